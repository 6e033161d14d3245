"""Which sites reach which buildings, in memory that follows the answer."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from aconfl_fast.arrays import Floats

from .network import Integers, Network

# The most distances that are held at once, unless one site alone needs more.
_BLOCK = 2**20
_BATCH = 128


def pairs_within(
    network: Network, sites: Integers, taps: Integers, drops: Floats, reach: float
) -> tuple[Integers, Integers, Floats]:
    """Site, building and metres for each pair in reach, by site and then by building.

    Building j joins the streets at node `taps[j]`, after `drops[j]` metres.
    """
    # Half a centimetre keeps a building at exactly the reach in, whatever the CRS.
    reach += 0.005
    by_node = np.argsort(taps, kind="stable")
    counts = np.bincount(taps, minlength=len(network.xy))
    stops = np.cumsum(counts)
    found = []
    for batch, nodes, distances in _searches(network, sites, reach):
        rows, columns = np.divmod(np.flatnonzero(distances <= reach), len(nodes))
        # One entry for each building at each node that is reached.
        repeats = counts[nodes[columns]]
        shift = np.repeat(stops[nodes[columns]] - np.cumsum(repeats), repeats)
        building = by_node[shift + np.arange(len(shift))]
        metres = np.repeat(distances[rows, columns], repeats) + drops[building]
        within = metres <= reach
        found.append((np.repeat(batch[rows], repeats)[within], building[within], metres[within]))
    site, building, metres = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(site * len(taps) + building)
    return site[order], building[order], metres[order]


def _searches(
    network: Network, sites: Integers, reach: float
) -> Iterator[tuple[Integers, Integers, Floats]]:
    """Some sites, the nodes around them, and the distances between the two, batch by batch."""
    everyone, num_nodes = np.arange(len(sites)), len(network.xy)
    if len(sites) * num_nodes <= _BLOCK:
        yield everyone, np.arange(num_nodes), dijkstra(network.graph, indices=sites, limit=reach)
        return
    tree = KDTree(network.xy, balanced_tree=False)
    for batch in _neighbourhoods(network.xy[sites], everyone, reach):
        xy = network.xy[sites[batch]]
        centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
        radius = np.ptp(xy, axis=0).max() / 2 + reach + 1
        nodes = np.array(tree.query_ball_point(centre, radius, p=np.inf, return_sorted=True))
        local = network.graph[nodes][:, nodes]
        for part in np.array_split(batch, min(len(batch), 1 + len(batch) * len(nodes) // _BLOCK)):
            starts = np.searchsorted(nodes, sites[part])
            yield part, nodes, dijkstra(local, indices=starts, limit=reach)


def _neighbourhoods(xy: Floats, members: Integers, reach: float) -> Iterator[Integers]:
    """Halve the points until each part is small in number, and in extent beside the reach."""
    extent = np.ptp(xy[members], axis=0)
    if len(members) <= _BATCH and extent.max() <= max(4 * reach, 1000):
        yield members
    else:
        ordered = members[np.argsort(xy[members, extent.argmax()], kind="stable")]
        for half in np.array_split(ordered, 2):
            yield from _neighbourhoods(xy, half, reach)
