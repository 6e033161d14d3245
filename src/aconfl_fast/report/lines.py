"""Many lines in two arrays."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aconfl_fast.arrays import Flags, Floats

Integers = NDArray[np.intp]


class Lines(NamedTuple):
    """Line k has the points from `starts[k]` up to `starts[k + 1]`. An unknown point is NaN."""

    xy: Floats
    starts: Integers

    @classmethod
    def of_sizes(cls, xy: Floats, sizes: ArrayLike) -> "Lines":
        return cls(xy, np.append(0, np.cumsum(sizes, dtype=np.intp)))

    @classmethod
    def even(cls, coordinates: ArrayLike, size: int) -> "Lines":
        """Lines of `size` points each."""
        xy = np.asarray(coordinates, dtype=float).reshape(-1, 2)
        return cls(xy, np.arange(0, len(xy) + 1, size))

    def owners(self) -> Integers:
        """Each point's line."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def are_known(self) -> Flags:
        known = np.ones(len(self.starts) - 1, dtype=bool)
        known[self.owners()[~is_known(self.xy)]] = False
        return known

    def lists(self) -> list[list[list[float]]]:
        points = self.xy.tolist()
        return [points[start:stop] for start, stop in pairwise(self.starts.tolist())]

    def segments(self) -> tuple[Floats, Integers]:
        """The two ends of each straight piece that is known, and its line."""
        owner, known = self.owners(), is_known(self.xy)
        first = np.flatnonzero((owner[:-1] == owner[1:]) & known[:-1] & known[1:])
        return np.stack([self.xy[first], self.xy[first + 1]], axis=1), owner[first]


def is_known(xy: Floats) -> Flags:
    return np.isfinite(xy[:, 0] + xy[:, 1])
