"""The whole numbers in which the browser gets its points."""

from typing import Any

import numpy as np

from aconfl_fast.arrays import Floats

from ...lines import Integers, is_known
from ...plane import to_degrees

# About a centimetre. The browser draws a unit as this many degrees, on the earth or not.
DEGREES_PER_UNIT = 1e-7
# Coordinates that have no place on the earth are drawn as large as a village.
_UNITS_ACROSS = 200_000
_LAST_LATITUDE = 85


class Frame:
    """Points count east and north from the middle of those given here."""

    def __init__(self, xy: Floats, crs: str | None) -> None:
        xy = xy[is_known(xy)]
        sample = xy[:: len(xy) // 100 + 1]
        lonlat = to_degrees(sample, crs) if crs else np.empty((0, 2))
        self.on_earth = bool(len(lonlat) and (np.abs(lonlat) <= (360, _LAST_LATITUDE)).all())
        if self.on_earth:
            self._origin, self._unit = lonlat[len(lonlat) // 2].round(3), DEGREES_PER_UNIT
        else:
            low, high = (xy.min(axis=0), xy.max(axis=0)) if len(xy) else np.zeros((2, 2))
            self._origin, self._unit = (low + high) / 2, ((high - low).max() or 1) / _UNITS_ACROSS

    def units(self, xy: Floats, crs: str | None) -> Integers:
        """A point that is unknown lies at the origin."""
        if self.on_earth and crs:
            away = np.nan_to_num(to_degrees(xy, crs) - self._origin, posinf=0, neginf=0)
            away[:, 0] = (away[:, 0] + 180) % 360 - 180
        else:
            away = np.nan_to_num(xy - self._origin)
        return np.asarray(np.rint(away / self._unit), np.intp)

    def to_dict(self) -> dict[str, Any]:
        return {"origin": self._origin.tolist(), "unit": self._unit, "onEarth": self.on_earth}


def in_turn(points: Integers) -> list[int]:
    """The x and the y of each point in turn."""
    return list(points.ravel().tolist())
