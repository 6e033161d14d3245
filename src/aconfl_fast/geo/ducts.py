"""Matches existing ducts to the streets that they run along.

Each duct is followed from end to end by a shortest path that may use the duct's own line or the
streets near it. A street is cheaper the closer it lies, and stepping across costs extra. So the
path takes one of several parallel streets and keeps to it, passes over those that only cross the
duct, and leaves the streets where the duct does.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError

from .layers import Layer
from .network import DUCT, Integers, Network, distances, simple_parts
from .plane import TownPlane

# Streets and ducts are cut into steps of at most this many metres.
_STEP = 2.0
# Per metre. A street costs from 1 on the duct's line to 2 at the tolerance.
_ACROSS, _OFF_STREET = 3.0, 4.0
_ALIGNED = np.cos(np.radians(30))


def match_ducts(
    network: Network, layer: Layer, plane: TownPlane, tolerance: float
) -> tuple[Network, float]:
    """The network with its ducts marked, and the metres of duct that were drawn."""
    parts = simple_parts(plane.shapes(layer))[0]
    lines = parts[(shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)]
    if not len(lines):
        raise InputError(f"{layer.place}: it has no lines; is this the layer of ducts?")
    runs = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    drawn = float(shapely.length(runs).sum())
    run, segment = shapely.STRtree(network.shapes()).query(runs, "dwithin", tolerance)
    if not len(run):
        return network, drawn

    steps = _in_steps(network, np.unique(segment))
    middles, pairs = KDTree(steps.middles), []
    for line in runs[np.unique(run)]:
        for points in _open_stretches(_samples(line), tolerance):
            pairs.append(_follow(steps, middles, points, tolerance))
    used = np.isin(steps.pair, np.concatenate(pairs))

    # The stretches of each segment that are all used or all unused.
    starts = np.flatnonzero((np.diff(steps.line, prepend=-1) != 0) | np.diff(used, prepend=False))
    parent, metres = steps.line[starts], np.add.reduceat(steps.lengths, starts)
    # A duct that is drawn off its street also ends a little before the corner, or past it.
    scrap, share = tolerance / 2 + _STEP, np.bincount(parent, metres * used[starts])[parent]
    is_overshoot = (share <= scrap) & (2 * share < network.lengths[parent])
    has_duct = (used[starts] | (metres <= scrap)) & ~is_overshoot
    is_cut = (np.diff(parent, prepend=-1) == 0) & np.diff(has_duct, prepend=False)

    first_or_cut = is_cut | (np.diff(parent, prepend=-1) != 0)
    numbered, cuts = replace(network, line=np.arange(len(network.line))).with_nodes(
        steps.xy[steps.ends[starts[is_cut], 0]]
    )
    split = numbered.split(parent[is_cut], cuts)
    ducted = np.zeros(len(split.line), dtype=bool)
    ducted[np.isin(split.line, parent)] = has_duct[first_or_cut]
    return replace(split, line=network.line[split.line]).marked(ducted, DUCT), drawn


def _in_steps(network: Network, segments: Integers) -> Network:
    """These segments in short steps. `line` is the segment that each is part of."""
    near = replace(network.subset(segments), line=segments)
    inner = np.ceil(near.lengths / _STEP).astype(int).clip(1) - 1
    owner = np.repeat(np.arange(len(segments)), inner)
    share = (np.arange(len(owner)) - (np.cumsum(inner) - inner)[owner] + 1) / (inner[owner] + 1)
    start, stop = (near.xy[near.ends[owner, side]] for side in (0, 1))
    near, added = near.with_nodes(start + share[:, None] * (stop - start))
    return near.split(owner, added)


def _samples(line: Any) -> Floats:
    return np.asarray(shapely.get_coordinates(shapely.segmentize(shapely.normalize(line), _STEP)))


def _open_stretches(points: Floats, tolerance: float) -> Iterator[Floats]:
    """Halve a duct that comes back close to itself, or the path would take a short cut."""
    along = np.concatenate([[0], np.cumsum(distances(points[1:], points[:-1]))])
    # Any loop has two points that are close on the ground and far apart along the duct.
    first, second = KDTree(points).query_pairs(2 * tolerance, output_type="ndarray").T
    if len(points) > 3 and (along[second] - along[first] > 6 * tolerance + 2 * _STEP).any():
        yield from _open_stretches(points[: len(points) // 2 + 1], tolerance)
        yield from _open_stretches(points[len(points) // 2 :], tolerance)
    else:
        yield points


def _follow(steps: Network, middles: Any, points: Floats, tolerance: float) -> Integers:
    """The `pair` of each step of street on the path along these points of a duct."""
    duct = KDTree(points)
    near = np.unique(duct.sparse_distance_matrix(middles, tolerance, output_type="ndarray")["j"])
    near = near[np.unique(steps.pair[near], return_index=True)[1]]
    if not len(near):
        return near
    nodes, ends = np.unique(steps.ends[near], return_inverse=True)
    ends = ends.reshape(-1, 2) + len(points)
    away = duct.query(steps.middles[near])[0] / tolerance
    across = duct.sparse_distance_matrix(KDTree(steps.xy[nodes]), tolerance, output_type="ndarray")
    chain = np.arange(len(points))
    tails = np.concatenate([chain[:-1], across["i"], ends[:, 0]]).astype(np.int32)
    heads = np.concatenate([chain[1:], across["j"] + len(points), ends[:, 1]]).astype(np.int32)
    costs = np.concatenate(
        [
            _OFF_STREET * distances(points[1:], points[:-1]),
            # Never free, or a duct that only touches a street would take a step of it.
            _ACROSS * (across["v"] + _STEP / 2),
            steps.lengths[near] * (1 + away**2),
        ]
    )
    graph = csr_array((costs, (tails, heads)), (len(points) + len(nodes),) * 2)
    before = dijkstra(graph, directed=False, indices=0, return_predecessors=True)[1].tolist()
    path = [len(points) - 1]
    while path[-1]:
        path.append(before[path[-1]])
    hops = np.sort(np.column_stack([path[:-1], path[1:]])) - len(points)
    on_street = hops[:, 0] >= 0
    low, high = nodes[hops[on_street]].T

    # A duct that crosses a street aslant is near it for a short run, but points another way.
    run, along = np.cumsum(~on_street)[on_street], steps.xy[high] - steps.xy[low]
    heading = np.gradient(points, axis=0)[duct.query(steps.xy[low])[1]]
    advance = np.abs((along * heading).sum(axis=1)) / np.hypot(*heading.T).clip(1e-9)
    metres, advanced = (np.bincount(run, each)[run] for each in (np.hypot(*along.T), advance))
    kept = (metres > 3 * tolerance) | (advanced >= _ALIGNED * metres)
    return np.asarray(low[kept] * len(steps.xy) + high[kept])
