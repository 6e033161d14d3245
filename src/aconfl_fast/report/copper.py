"""The routes of the copper: from each cabinet, a tree of shortest ways to its buildings."""

import math
from heapq import heappop, heappush

import numpy as np

from aconfl_fast.arrays import Floats

from .lines import Integers, Lines
from .streets import NONE, Streets, figure


class Copper:
    """Link k runs from the node `sites[cabinet[k]]` to `customer[k]`, and is `metres[k]` long.

    Links share their waypoints. Each has its place in `xy`, its `parent`, and its cabinet as
    `owner`. Link k ends at the waypoint `last[k]`. A link with no surveyed way is straight.
    """

    def __init__(
        self, streets: Streets, sites: Integers, cabinet: Integers, customer: Integers
    ) -> None:
        self._streets = streets
        ends, leads, drop = _joins(streets, customer)
        self._nodes: list[int] = []
        self._parents: list[int] = []
        self._owners: list[int] = []
        self._bends: list[list[float]] = []
        self._steps: list[tuple[int, int]] = []
        entry, side, along_streets = self._route(sites, cabinet, ends, leads)

        self.metres = along_streets + drop
        if len(rest := np.flatnonzero(np.isnan(self.metres))):
            self.metres[rest] = streets.straight(
                streets.flat_nodes[sites[cabinet[rest]]], streets.flat_customers[customer[rest]]
            )
        self.metres = self.metres.round(2)

        taps = np.flatnonzero((ends[:, 0] != ends[:, 1]) & (side != NONE))
        self.parent = np.concatenate([np.array(self._parents, np.intp), entry[taps], entry])
        self.last = len(self._nodes) + len(taps) + np.arange(len(customer))
        self.parent[self.last[taps]] = len(self._nodes) + np.arange(len(taps))
        self.owner = np.concatenate([np.array(self._owners, np.intp), cabinet[taps], cabinet])
        on_streets = np.concatenate([streets.node_xy, np.reshape(self._bends, (-1, 2))])
        at_taps = self._tap_points(ends[taps], leads[taps])
        self.xy = np.concatenate([on_streets[self._nodes], at_taps, streets.customer_xy[customer]])

        # The routes that the copper needs, each counted once.
        self.street_metres = self.drop_metres = None
        if len(customer) and not len(rest):
            self.street_metres = figure(self._used_metres(ends[taps], leads[taps], side[taps]))
            self.drop_metres = figure(drop.sum())

    def _route(
        self, sites: Integers, cabinet: Integers, ends: Integers, leads: Floats
    ) -> tuple[Integers, Integers, Floats]:
        """Each link's last waypoint at a node, which of its ends that is, and its metres."""
        ways = self._streets.copper_ways()
        order = np.argsort(cabinet, kind="stable")
        groups = np.split(order, np.searchsorted(cabinet[order], np.arange(1, len(sites))))
        entry, side = np.full((2, len(cabinet)), NONE)
        metres = np.full(len(cabinet), np.nan)
        for number, (site, links) in enumerate(zip(sites.tolist(), groups, strict=False)):
            nodes = ends[links].ravel().tolist()
            distance, previous = _shortest_ways(*ways, site, set(nodes) - {NONE})
            to_ends = np.array([distance.get(node, math.inf) for node in nodes]).reshape(-1, 2)
            by_end = to_ends + leads[links]
            nearer, least = by_end.argmin(axis=1), by_end.min(axis=1)
            found = np.isfinite(least)
            goals = np.where(found, ends[links, nearer], site).tolist()
            waypoint = self._add_tree(number, site, goals, previous)
            entry[links] = [waypoint[goal] for goal in goals]
            side[links[found]], metres[links[found]] = nearer[found], least[found]
        return entry, side, metres

    def _add_tree(
        self, owner: int, site: int, goals: list[int], previous: dict[int, int]
    ) -> dict[int, int]:
        """Add the ways to the goals, and give the waypoint at each node."""
        nodes, parents, bends = self._nodes, self._parents, self._streets.bends
        waypoint = {site: len(nodes)}
        nodes.append(site)
        parents.append(NONE)
        for node in dict.fromkeys(goals):
            way = []
            while node not in waypoint:
                way.append((previous[node], node))
                node = previous[node]
            self._steps += way
            for step in reversed(way):
                parents.append(waypoint[step[0]])
                for point in bends.get(step, ()):
                    parents.append(len(nodes))
                    nodes.append(len(self._streets.node_xy) + len(self._bends))
                    self._bends.append(point)
                waypoint[step[1]] = len(nodes)
                nodes.append(step[1])
        self._owners += [owner] * (len(nodes) - len(self._owners))
        return waypoint

    def _tap_points(self, ends: Integers, leads: Floats) -> Floats:
        if not len(ends):
            return np.empty((0, 2))
        # On the flat map, since a segment may cross the antimeridian.
        first, second = self._streets.flat_nodes[ends.T]
        share = leads[:, :1] / np.maximum(leads.sum(axis=1, keepdims=True), 1e-9)
        return self._streets.plane.unflatten(first + share * (second - first))

    def _used_metres(self, tap_ends: Integers, leads: Floats, side: Integers) -> float:
        streets = self._streets
        # How far each segment is used from its lower node, and from its higher one.
        used = np.zeros((len(streets.length), 2))
        used[streets.find(*np.sort(np.array(self._steps, np.intp).reshape(-1, 2)).T)] = np.inf
        taps = np.arange(len(side))
        is_higher = (tap_ends[taps, side] > tap_ends[taps, 1 - side]).astype(np.intp)
        np.maximum.at(used, (streets.find(*np.sort(tap_ends).T), is_higher), leads[taps, side])
        return float(np.minimum(used.sum(axis=1), streets.length)[:NONE].sum())

    def _way_up(self) -> list[tuple[Integers, Integers]]:
        """Step by step from the buildings: the links that go on, and their waypoints."""
        steps, links, at = [], np.arange(len(self.last)), self.last
        while len(links):
            steps.append((links, at))
            at = self.parent[at]
            links, at = links[at != NONE], at[at != NONE]
        return steps

    def lines(self) -> Lines:
        """Each link, from its cabinet to its building."""
        steps, sizes = self._way_up(), np.zeros(len(self.last), np.intp)
        for links, _ in steps:
            sizes[links] += 1
        lines = Lines.of_sizes(np.empty((sizes.sum(), 2)), sizes)
        for from_end, (links, at) in enumerate(steps, 1):
            lines.xy[lines.starts[links + 1] - from_end] = self.xy[at]
        return lines


def _joins(streets: Streets, customers: Integers) -> tuple[Integers, Floats, Floats]:
    """The two nodes beside each one's place on the street, the metres to those, and its drop."""
    size = len(streets.customer_xy)
    ends, leads, drop = np.full((size, 2), NONE), np.zeros((size, 2)), np.full(size, np.nan)
    names, nodes, metres = streets.columns("drops")
    rows = streets.customers(names)
    ends[rows], drop[rows] = streets.nodes(nodes)[:, None], metres
    names, tails, heads, along, metres = streets.columns("taps")
    rows = streets.customers(names)
    ends[rows], drop[rows] = np.column_stack([streets.nodes(tails), streets.nodes(heads)]), metres
    rest = np.fmax(streets.metres(*ends[rows].T) - along, 0)
    leads[rows] = np.column_stack([along, rest])
    return ends[customers], leads[customers], drop[customers]


def _shortest_ways(
    starts: list[int], ways: list[tuple[int, float]], start: int, goals: set[int]
) -> tuple[dict[int, float], dict[int, int]]:
    """The distance of each goal that has one, and for each node on the way the one before it."""
    distance, previous, heap = {start: 0.0}, {}, [(0.0, start)]
    while heap and goals:
        here, node = heappop(heap)
        if here > distance[node]:
            continue
        goals.discard(node)
        for neighbour, metres in ways[starts[node] : starts[node + 1]]:
            if (there := here + metres) < distance.get(neighbour, math.inf):
                distance[neighbour], previous[neighbour] = there, node
                heappush(heap, (there, neighbour))
    return distance, previous
