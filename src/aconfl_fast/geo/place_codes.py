"""IDs that follow from a place: plus codes (Open Location Code), which many maps can look up."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from aconfl_fast.arrays import Floats

_DIGITS = np.frombuffer(b"23456789CFGHJMPQRVWX", dtype=np.uint8)
# A cell of 11 digits is about 3 m wide, one of 12 under 1 m, and one of 14 a few centimetres.
SITE_DIGITS, NODE_DIGITS, _MOST_DIGITS = 11, 12, 14


def plus_codes(lonlat: Floats) -> list[str]:
    """Each point's code of 15 digits. Its start is the code of a larger cell."""
    # In whole numbers: surveyed points often lie just on the edge of a cell.
    east, north = (np.rint(lonlat * 1e9).astype(np.int64) + np.array([180, 90]) * 10**9).T
    east, north = east % (360 * 10**9) * 8_192 // 10**6, north // 40
    digits = []
    for _ in range(5):
        digits.append(north % 5 * 4 + east % 4)
        north, east = north // 5, east // 4
    for _ in range(5):
        digits += [east % 20, north % 20]
        north, east = north // 20, east // 20
    letters = np.insert(_DIGITS[np.column_stack(digits[::-1])], 8, ord("+"), axis=1)
    return list(np.ascontiguousarray(letters).view("S16").ravel().astype(str).tolist())


def place_ids(lonlat: Floats, digits: int, taken: Collection[object] = ()) -> list[str]:
    """Distinct IDs. Points that share a cell all get longer ones, so none takes another's name."""
    codes = plus_codes(lonlat)
    sharing = Counter(code[: digits + 1] for code in codes)
    ids, seen = [], Counter[str]()
    for code in codes:
        name = code[: digits + 1]
        if sharing[name] > 1 or name in taken:
            name = stem = code[: _MOST_DIGITS + 1]
            while seen[name] or name in taken:
                seen[stem] += 1
                name = f"{stem}-{seen[stem]}"
            seen[name] += 1
        ids.append(name)
    return ids
