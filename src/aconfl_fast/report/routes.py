"""Where things are and how long they are, from an instance's coordinates and survey."""

import heapq
import math
from collections.abc import Iterable, Sequence
from itertools import count, pairwise

from aconfl_fast.arrays import Floats
from aconfl_fast.model.instance import Id, Instance
from aconfl_fast.model.survey import read_survey

from .plane import to_metres

Point = tuple[float, float]
Line = list[Point]


class Routes:
    """A length is the surveyed one, or else the straight distance, or else None."""

    def __init__(self, instance: Instance) -> None:
        self.survey = read_survey(instance)
        self.node_points = _points(instance.node_ids, instance.node_xy)
        self.customer_points = _points(instance.customer_ids, instance.customer_xy)
        self.projection = to_metres(instance)
        self._node_metres, self._customer_metres = (
            _points(ids, self.projection(xy)) if self.projection and xy is not None else {}
            for ids, xy in (
                (instance.node_ids, instance.node_xy),
                (instance.customer_ids, instance.customer_xy),
            )
        )
        self._drops = {customer: (node, metres) for customer, node, metres in self.survey["drops"]}
        self._streets: dict[Id, dict[Id, float]] = {}
        for tail, head, metres in self.survey["lengths"]:
            self._streets.setdefault(tail, {})[head] = metres
            self._streets.setdefault(head, {}).setdefault(tail, metres)
        self._measured = {(tail, head) for tail, head, _ in self.survey["lengths"]}
        self._bends: dict[tuple[Id, Id], Line] = {}
        for tail, head, x, y in self.survey["bends"]:
            self._bends.setdefault((tail, head), []).append((x, y))
        # Whether any length that was asked for had to be taken as the crow flies.
        self.used_straight_lines = False

    def line(self, nodes: Sequence[Id]) -> Line | None:
        if not all(node in self.node_points for node in nodes):
            return None
        line = [self.node_points[nodes[0]]]
        for pair in pairwise(nodes):
            if pair in self._bends or pair in self._measured:
                line += self._bends.get(pair, ())
            else:
                line += reversed(self._bends.get(pair[::-1], ()))
            line.append(self.node_points[pair[1]])
        return line

    def metres(self, nodes: Sequence[Id]) -> float | None:
        return total(
            self._streets[tail][head]
            if head in self._streets.get(tail, ())
            else self._straight(self._node_metres.get(tail), self._node_metres.get(head))
            for tail, head in pairwise(nodes)
        )

    def copper(self, site: Id, customers: Sequence[Id]) -> list[tuple[Line | None, float | None]]:
        """The route and the length from a site to each of these customers."""
        paths = self._shortest_paths(
            site, {self._drops[j][0] for j in customers if j in self._drops}
        )
        routes = []
        for customer in customers:
            tap, drop = self._drops.get(customer, (None, None))
            if tap in paths:
                line, metres = self.line(paths[tap]), total([self.metres(paths[tap]), drop])
            else:
                line = self.line([site])
                metres = self._straight(
                    self._node_metres.get(site), self._customer_metres.get(customer)
                )
            end = self.customer_points.get(customer)
            routes.append(([*line, end] if line and end else None, metres))
        return routes

    def _straight(self, first: Point | None, second: Point | None) -> float | None:
        if first is None or second is None:
            return None
        self.used_straight_lines = True
        return math.dist(first, second)

    def _shortest_paths(self, start: Id, goals: set[Id]) -> dict[Id | None, list[Id]]:
        parent: dict[Id, Id] = {}
        paths: dict[Id | None, list[Id]] = {}
        # The counter keeps the heap from comparing IDs of different types.
        ticket = count()
        heap = [(0.0, next(ticket), start, start)]
        while heap and len(paths) < len(goals):
            distance, _, node, previous = heapq.heappop(heap)
            if node in parent:
                continue
            parent[node] = previous
            if node in goals:
                path = [node]
                while path[-1] != start:
                    path.append(parent[path[-1]])
                paths[node] = path[::-1]
            for neighbour, metres in self._streets.get(node, {}).items():
                heapq.heappush(heap, (distance + metres, next(ticket), neighbour, node))
        return paths


def total(lengths: Iterable[float | None]) -> float | None:
    """The sum to the centimetre, or None if any length is unknown."""
    parts = list(lengths)
    known = [length for length in parts if length is not None]
    return round(math.fsum(known), 2) if len(known) == len(parts) else None


def _points(ids: Sequence[Id], xy: Floats | None) -> dict[Id, Point]:
    if xy is None:
        return {}
    pairs = zip(ids, xy.tolist(), strict=True)
    return {name: (x, y) for name, (x, y) in pairs if math.isfinite(x + y)}
