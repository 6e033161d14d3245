"""A result in a planner's terms: cabinets, trenches and buildings, with lengths and costs."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from aconfl_fast.arrays import Floats, Indices
from aconfl_fast.errors import InputError
from aconfl_fast.model.instance import Id
from aconfl_fast.model.result import Result

from .chains import chains
from .routes import Line, Point, Routes, total

# In each kind of record, the fields before `shape` are the columns that users get.


class Cabinet(NamedTuple):
    cabinet: Id
    buildings: int
    homes: float
    cost: float
    copper_cost: float
    copper_m: float | None
    longest_copper_m: float | None
    fibre_from_office_m: float | None
    shape: Point | None


class Trench(NamedTuple):
    trench: int
    from_node: Id
    to_node: Id
    length_m: float | None
    cost: float
    shape: Line | None


class Link(NamedTuple):
    customer: Id
    cabinet: Id
    homes: float
    length_m: float | None
    cost: float
    shape: Line | None


class Customer(NamedTuple):
    customer: Id
    # served, unserved (at its penalty), unservable, unreached (by any site), or unplanned
    status: str
    cabinet: Id | None
    homes: float
    length_m: float | None
    cost: float | None
    shape: Point | None


class Item(NamedTuple):
    """A line of the bill of materials."""

    item: str
    quantity: float | None
    unit: str | None
    cost: float | None


class Plan:
    def __init__(self, result: Result) -> None:
        if result.instance is None:
            raise InputError("a result read from a file needs its instance")
        self.result, self.instance = result, result.instance
        self.routes = Routes(self.instance)
        self.credit: str = self.routes.survey["credit"]
        self.notes: list[str] = [text for (text,) in self.routes.survey["notes"]]
        self.office = None if result.root is None else self.routes.node_points.get(result.root)
        if result.root is None and self.instance.root is not None:
            self.office = self.routes.node_points.get(self.instance.node_ids[self.instance.root])
        self._homes = dict(self.routes.survey["homes"])
        self._node = {node: index for index, node in enumerate(self.instance.node_ids)}
        self.trenches = self._trenches()
        self.links = self._links()
        self.cabinets = self._cabinets()
        self.customers = self._customers()

    def _trenches(self) -> list[Trench]:
        instance, arcs = self.instance, [(tail, head) for tail, head in self.result.arcs]
        wanted = [(self._node[tail], self._node[head]) for tail, head in arcs]
        costs = _cheapest(instance.arc_tail, instance.arc_head, instance.arc_cost, wanted)
        cost_of = dict(zip(arcs, costs, strict=True))
        return [
            Trench(
                number,
                run[0],
                run[-1],
                self.routes.metres(run),
                math.fsum(cost_of[arc] for arc in pairwise(run)),
                self.routes.line(run),
            )
            for number, run in enumerate(chains(arcs, set(self.result.open)), 1)
        ]

    def _links(self) -> list[Link]:
        instance, pairs = self.instance, self.result.assignment
        index = {customer: k for k, customer in enumerate(instance.customer_ids)}
        costs = _cheapest(
            instance.facility_node[instance.assignment_facility],
            instance.assignment_customer,
            instance.assignment_cost,
            [(self._node[site], index[customer]) for site, customer in pairs],
        )
        served: dict[Id, dict[Id, float]] = {}
        for (site, customer), cost in zip(pairs, costs, strict=True):
            served.setdefault(site, {})[customer] = cost
        links = []
        for site, cost_of in served.items():
            routes = self.routes.copper(site, list(cost_of))
            for (customer, cost), (line, metres) in zip(cost_of.items(), routes, strict=True):
                homes = self._homes.get(customer, 1)
                links.append(Link(customer, site, homes, total([metres]), cost, line))
        return links

    def _cabinets(self) -> list[Cabinet]:
        instance = self.instance
        opening = dict(zip(instance.facility_node.tolist(), instance.opening_cost, strict=True))
        fibre: dict[Id | None, float | None] = {self.result.root: 0.0}
        for trench in self.trenches:
            fibre[trench.to_node] = total([fibre.get(trench.from_node), trench.length_m])
        links: dict[Id, list[Link]] = {site: [] for site in self.result.open}
        for link in self.links:
            links[link.cabinet].append(link)
        cabinets = []
        for site, own in links.items():
            copper = _copper_metres(own)
            longest = max((link.length_m or 0 for link in own), default=0)
            cabinets.append(
                Cabinet(
                    site,
                    len(own),
                    sum(link.homes for link in own),
                    float(opening[self._node[site]]),
                    math.fsum(link.cost for link in own),
                    copper,
                    None if copper is None else longest,
                    fibre.get(site),
                    self.routes.node_points.get(site),
                )
            )
        return cabinets

    def _customers(self) -> list[Customer]:
        links = {link.customer: link for link in self.links}
        status = dict.fromkeys(self.result.unserved, "unserved")
        status |= dict.fromkeys(self.result.unservable, "unservable")
        customers = []
        for name, penalty in zip(self.instance.customer_ids, self.instance.penalty, strict=True):
            homes, point = self._homes.get(name, 1), self.routes.customer_points.get(name)
            if link := links.get(name):
                row = Customer(name, "served", link.cabinet, homes, link.length_m, link.cost, point)
            else:
                cost = float(penalty) if status.get(name) == "unserved" else None
                row = Customer(name, status.get(name, "unplanned"), None, homes, None, cost, point)
            customers.append(row)
        for name, homes, x, y in self.routes.survey["unreached"]:
            customers.append(Customer(name, "unreached", None, homes, None, None, (x, y)))
        return customers

    def bill(self) -> list[Item]:
        """What the plan costs, by kind and in total; nothing if there is no plan."""
        if self.result.objective is None:
            return []
        costs = self.result.costs
        items = [
            Item(
                "Trenches", total(trench.length_m for trench in self.trenches), "m", costs["core"]
            ),
            Item("Cabinets", len(self.cabinets), "each", costs["opening"]),
            Item("Copper", _copper_metres(self.links), "m", costs["assignment"]),
        ]
        if self.result.unserved:
            items.append(Item("Penalties", len(self.result.unserved), "each", costs["penalty"]))
        return [*items, Item("Total", None, None, self.result.objective)]

    def coverage(self) -> dict[str, tuple[int, float]]:
        """Buildings and homes, for each status that occurs."""
        counts: dict[str, tuple[int, float]] = {}
        for customer in self.customers:
            buildings, homes = counts.get(customer.status, (0, 0))
            counts[customer.status] = buildings + 1, homes + customer.homes
        return dict(sorted(counts.items()))


def columns(record: Any) -> tuple[str, ...]:
    return tuple(record._fields[:-1])


def _copper_metres(links: Iterable[Link]) -> float | None:
    """Each home has a line of its own."""
    return total(None if link.length_m is None else link.length_m * link.homes for link in links)


def _cheapest(
    first: Indices, second: Indices, cost: Floats, wanted: Sequence[tuple[int, int]]
) -> list[float]:
    """The least cost of each wanted pair."""
    keys = first.astype(np.int64) << 32 | second
    least = dict.fromkeys((a << 32 | b for a, b in wanted), math.inf)
    rows = np.isin(keys, list(least))
    for key, value in zip(keys[rows].tolist(), cost[rows].tolist(), strict=True):
        least[key] = min(least[key], value)
    return [least[a << 32 | b] for a, b in wanted]
