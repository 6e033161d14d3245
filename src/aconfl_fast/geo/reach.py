"""Which sites reach which buildings, in memory that follows the answer."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from aconfl_fast.arrays import Floats, Indices

from .network import Integers, Network

# The most distances that are held at once, unless one site alone needs more.
_BLOCK = 2**20
_BATCH = 128


def pairs_within(
    network: Network, sites: Integers, ends: Integers, leads: Floats, reach: float
) -> tuple[Indices, Indices, Floats]:
    """Site, building and metres for each pair in reach, by site and then by building.

    Building j comes to either node of `ends[j]`, after the matching `leads[j]` metres.
    """
    # Half a centimetre keeps a building at exactly the reach in, whatever the CRS.
    reach += 0.005
    found = []
    for batch, nodes, distances in _searches(network, sites, reach):
        reached = np.flatnonzero(distances.min(axis=0) <= reach)
        # One more row stands for every node that is out of reach.
        table = np.vstack([distances.T[reached], np.full(len(batch), np.inf)])
        row = np.full(len(network.xy), len(reached))
        row[nodes[reached]] = np.arange(len(reached))
        near = np.flatnonzero((row[ends] < len(reached)).any(axis=1)).astype(np.int32)
        for part in np.array_split(near, 1 + 8 * len(near) * len(batch) // _BLOCK):
            first, second = (table[row[ends[part, k]]] + leads[part, k, None] for k in (0, 1))
            metres = np.minimum(first, second, out=first).T
            rows, columns = np.nonzero(metres <= reach)
            found.append((batch[rows].astype(np.int32), part[columns], metres[rows, columns]))
    site, building, metres = map(np.concatenate, zip(*found, strict=True))
    # Each site's buildings are in order already.
    order = np.argsort(site, kind="stable")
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
