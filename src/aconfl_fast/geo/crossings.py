"""Streets that cross on one level, with no shared vertex."""

import numpy as np
import shapely

from aconfl_fast.arrays import Floats

from .network import Integers, Network, in_order_of_place

# Lines at a smaller angle, in radians, run along each other.
_PARALLEL = 1e-3


def find_crossings(network: Network, level: Integers) -> tuple[Integers, Floats]:
    """The two segments of each crossing, and its point. `level` has an entry per line."""
    shapes = network.shapes()
    first, second = shapely.STRtree(shapes).query(shapes)
    kept = (first < second) & (level[network.line[first]] == level[network.line[second]])
    pairs = np.column_stack([first[kept], second[kept]])
    ends = network.ends[pairs]
    pairs = pairs[(ends[:, 0, :, None] != ends[:, 1, None, :]).all(axis=(1, 2))]

    start, stop = (network.xy[network.ends[pairs, side]] for side in (0, 1))
    along, offset = stop - start, start[:, 1] - start[:, 0]
    area = _cross(along[:, 0], along[:, 1])
    area[np.abs(area) <= _PARALLEL * network.lengths[pairs].prod(axis=1)] = np.nan
    shares = np.column_stack([_cross(offset, along[:, side]) / area for side in (1, 0)])
    meet = (np.abs(shares - 0.5) <= 0.5 + 1e-6).all(axis=1)
    points = (start[:, 0] + shares[:, :1] * along[:, 0])[meet]
    order = in_order_of_place(points)
    return pairs[meet][order], points[order]


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
