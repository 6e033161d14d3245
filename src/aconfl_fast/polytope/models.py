"""The integer points of the model under each family of cuts alone."""

from collections import Counter
from math import comb

import numpy as np

from aconfl_fast.errors import InputError

from .parts import mask_of, parent_maps

CUT_FAMILIES = ("yCuts", "zCuts", "aCuts")


def count_integer_points(
    facilities: int, customers: int, others: int, required: int, cuts: str, linked: bool
) -> int:
    """At an integer point, a family says that the root reaches what is used, open or serving."""
    if cuts not in CUT_FAMILIES:
        raise InputError(f"cuts must be one of {', '.join(CUT_FAMILIES)}, not {cuts!r}")
    parents, used, reached = parent_maps(facilities + others)
    keep = used & required == required
    if cuts == "yCuts":
        keep &= used == reached
    if linked:
        for node, parent in enumerate(parents, 1):
            keep &= (parent == node) | (used >> parent & 1 == 1)
    sites = mask_of(range(1, facilities + 1))
    joined = np.bitwise_count(reached[keep] & sites).tolist()
    detached = np.bitwise_count((used & ~reached)[keep] & sites).tolist()
    return sum(
        graphs
        * sum(comb(near, k) * k**customers for k in range(1, near + 1))
        * (2**far if cuts == "aCuts" else 1)
        for (near, far), graphs in Counter(zip(joined, detached, strict=True)).items()
    )
