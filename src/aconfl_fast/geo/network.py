"""Lines to a street graph in which every vertex is a node. All coordinates are in metres."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from aconfl_fast.arrays import Flags, Floats

Integers = NDArray[np.intp]

# Vertices this close are one, so that rounding in a change of CRS splits nothing.
SAME_PLACE = 0.01


@dataclass(frozen=True)
class Network:
    xy: Floats
    # One row per straight segment, in the direction in which its line was drawn.
    ends: Integers
    line: Integers

    @cached_property
    def lengths(self) -> Floats:
        return _distances(self.xy[self.ends[:, 0]], self.xy[self.ends[:, 1]])

    @cached_property
    def distinct(self) -> Integers:
        """One segment for each pair of neighbours; a street may be drawn twice."""
        key = self.ends.min(axis=1) * len(self.xy) + self.ends.max(axis=1)
        return np.sort(np.unique(key, return_index=True)[1])

    @cached_property
    def degree(self) -> Integers:
        return np.bincount(self.ends[self.distinct].ravel(), minlength=len(self.xy))

    @cached_property
    def graph(self) -> Any:
        """The lengths as a symmetric sparse matrix."""
        # Before 1.15, SciPy's searches take only 32-bit indices.
        first, second = self.ends[self.distinct].astype(np.int32).T
        entries = np.concatenate([first, second]), np.concatenate([second, first])
        return csr_array((np.tile(self.lengths[self.distinct], 2), entries), (len(self.xy),) * 2)

    def pieces(self) -> Integers:
        """The connected piece that each segment is in."""
        labels: Integers = connected_components(self.graph, connection="strong")[1]
        return labels[self.ends[:, 0]]

    def only(self, segments: Flags) -> "Network":
        used, ends = np.unique(self.ends[segments], return_inverse=True)
        return Network(self.xy[used], ends.reshape(-1, 2), self.line[segments])

    def project(self, points: Floats, segments: Any = slice(None)) -> tuple[Floats, Floats]:
        """The point of each segment that is nearest to the matching point, and its distance."""
        start, stop = self.xy[self.ends[segments, 0]], self.xy[self.ends[segments, 1]]
        along = stop - start
        share = ((points - start) * along).sum(axis=1) / (along**2).sum(axis=1).clip(1e-18)
        foot = start + share.clip(0, 1)[:, None] * along
        return foot, _distances(foot, points)

    def split(self, segments: Integers, nodes: Integers) -> "Network":
        """Lead each of these segments through the matching node."""
        count = len(self.ends)
        segment = np.concatenate([np.arange(count), segments, np.arange(count)])
        node = np.concatenate([self.ends[:, 0], nodes, self.ends[:, 1]])
        offset = _distances(self.xy[nodes], self.xy[self.ends[segments, 0]])
        position = np.concatenate([np.full(count, -1.0), offset, np.full(count, np.inf)])
        order = np.lexsort((position, segment))
        return _chain(self.xy, node[order], segment[order], self.line[segment[order]])

    def with_nodes(self, xy: Floats) -> tuple["Network", Integers]:
        added = np.arange(len(self.xy), len(self.xy) + len(xy))
        return replace(self, xy=np.concatenate([self.xy, xy])), added

    def tap(self, points: Floats, segments: Integers, snap: float) -> tuple["Network", Integers]:
        """A node on each segment, as near as can be to the matching point."""
        foot, _ = self.project(points, segments)
        ends = self.ends[segments]
        gaps = np.column_stack([_distances(self.xy[ends[:, side]], foot) for side in (0, 1)])
        nodes = ends[np.arange(len(ends)), gaps.argmin(axis=1)]
        new = gaps.min(axis=1) > max(snap, SAME_PLACE)
        network, nodes[new] = self.with_nodes(foot[new])
        return network.split(segments[new], nodes[new]), nodes

    def nearest_segments(self, points: Floats) -> Integers:
        tree = shapely.STRtree(shapely.linestrings(self.xy[self.ends]))
        return np.asarray(tree.nearest(shapely.points(points)), dtype=np.intp)


def join_lines(xy: Floats, line: Integers, snap: float) -> tuple[Network, int]:
    """The network of these vertices, given line by line, and the number of gaps closed.

    Lines that cross with no vertex there stay apart, as a bridge does.
    """
    pairs = KDTree(xy, balanced_tree=False).query_pairs(SAME_PLACE, output_type="ndarray")
    same = csr_array((np.ones(len(pairs)), tuple(pairs.T)), (len(xy),) * 2)
    _, first, node = np.unique(
        connected_components(same, directed=False)[1], return_index=True, return_inverse=True
    )
    network = _chain(xy[first], node, line, line)
    if snap <= SAME_PLACE or not len(network.ends):
        return network, 0

    loose = np.flatnonzero(network.degree == 1)
    target = _merge_targets(network, snap)
    merged = _chain(network.xy, target[node], line, line)
    if not len(merged.ends):
        return merged, 0
    segments, ends = _ends_beside_lines(merged, np.unique(target[loose]), snap)
    gaps = np.count_nonzero(target != np.arange(len(target))) + len(ends)
    return merged.split(segments, ends), int(gaps)


def _merge_targets(network: Network, snap: float) -> Integers:
    """Where each node goes when near misses between vertices are closed.

    Nodes gather round a leader, so a finely drawn curve cannot collapse by a chain of merges.
    """
    pairs = KDTree(network.xy, balanced_tree=False).query_pairs(snap, output_type="ndarray")
    target = np.arange(len(network.xy))
    if not len(pairs):
        return target
    lines = _lines_at(network)
    share_line = (lines[pairs[:, 0]] * lines[pairs[:, 1]]).sum(axis=1) > 0
    is_ring = (network.degree[pairs] == 1).all(axis=1)
    near: dict[int, list[int]] = {}
    for first, second in pairs[~share_line | is_ring].tolist():
        near.setdefault(first, []).append(second)
        near.setdefault(second, []).append(first)

    taken: set[int] = set()
    for leader in sorted(near, key=lambda node: (network.degree[node] != 1, node)):
        if leader not in taken:
            group = [node for node in (leader, *near[leader]) if node not in taken]
            target[group] = max(sorted(group), key=lambda node: network.degree[node])
            taken.update(group)
    return target


def _lines_at(network: Network) -> Any:
    """A sparse node × line matrix that is positive where the line passes through the node."""
    entries = network.ends.ravel(), np.repeat(network.line, 2)
    return csr_array((np.ones(network.ends.size), entries), (len(network.xy), entries[1].max() + 1))


def _ends_beside_lines(network: Network, loose: Integers, snap: float) -> tuple[Integers, Integers]:
    """For each loose end, the nearest segment of each other line within the tolerance."""
    start, stop = network.xy[network.ends[:, 0]], network.xy[network.ends[:, 1]]
    found = KDTree(network.xy[loose]).query_ball_point(
        (start + stop) / 2, network.lengths / 2 + snap, return_sorted=False
    )
    segment = np.repeat(np.arange(len(found)), np.fromiter(map(len, found), np.intp, len(found)))
    end = loose[np.array([index for indices in found for index in indices], dtype=np.intp)]
    _, gap = network.project(network.xy[end], segment)
    close = np.flatnonzero(gap <= snap)
    close = close[np.argsort(gap[close], kind="stable")]
    if len(close):
        close = close[_lines_at(network)[end[close], network.line[segment[close]]] == 0]
    key = end[close] * (network.line.max() + 1) + network.line[segment[close]]
    nearest = close[np.unique(key, return_index=True)[1]]
    return segment[nearest], end[nearest]


def _chain(xy: Floats, node: Integers, group: Integers, line: Integers) -> Network:
    """Segments between consecutive, different nodes of the same group."""
    linked = (group[1:] == group[:-1]) & (node[1:] != node[:-1])
    return Network(xy, np.column_stack([node[:-1], node[1:]])[linked], line[1:][linked])


def _distances(first: Floats, second: Floats) -> Floats:
    step = first - second
    return np.hypot(step[:, 0], step[:, 1])
