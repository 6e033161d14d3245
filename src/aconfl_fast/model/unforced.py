"""An instance with forced trenches and assignments, as one that has only forced sites.

Forced trenches that touch form a *run*. Its trenches become free, and a forced facility that can
serve nobody hangs on it and costs what they did. So the run is connected and paid for. If the two
directions differ in cost, that facility has the cheapest way of digging the run, and each arc into
the run adds what it costs more to dig it from there.

A customer with a forced assignment drops out. Its line is added to its facility's opening cost,
which is forced open, and its demand comes off that one's sizes and off the coverage. Under a
span it leaves a stand-in.

Each plan of the instance is one of the other at the same cost, so a bound carries over. Each plan
of the other gives one of the instance that costs no more.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError

from .forced_lines import StandIns, forced_lines
from .instance import Id, Instance
from .instance.forcing import ANY, are_forced, has_forcing, only_customers, with_fields, with_leaves
from .instance.planning import demand_of, fitting_sizes
from .instance.values import SLACK, plain_numbers, show
from .routes import pair_keys

Arc = tuple[Id, Id]


def unforced(instance: Instance) -> Instance:
    return Unforced(instance).instance if has_forcing(instance) else instance


class Unforced:
    def __init__(self, whole: Instance) -> None:
        self._whole, ids = whole, whole.node_ids
        # The arc to each run's own facility.
        self._hangers: list[Arc] = []
        # The node of the facility, and of the drop if there is one, by customer.
        self._lines: dict[Id, tuple[Id, Id | None]] = {}
        self._load: dict[Id, float] = {}
        self._capacity_of: dict[tuple[Id, float], float] = {}
        self._trenches = [(ids[u], ids[v]) for u, v in whole.forced_trenches.tolist()]
        plain = replace(whole, forced_trenches=whole.forced_trenches[:0], forced_facility=None)
        if self._trenches:
            plain = self._without_trenches(plain)
        if (forced := are_forced(whole)).any():
            plain = only_customers(self._without_lines(plain), ~forced)
        self._stand_ins = StandIns(whole, plain)
        self.instance = replace(self._stand_ins.instance, survey=None, edits=())

    def whole_coverage(self, coverage: float) -> float:
        """The share of the whole that is served with this share of the other instance."""
        total, forced = _sum(demand_of(self._whole)), math.fsum(self._load.values())
        return min((forced + coverage * (total - forced)) / total, 1.0) if forced else coverage

    def _without_trenches(self, plain: Instance) -> Instance:
        whole, ids = self._whole, self._whole.node_ids
        if whole.root is None and not len(whole.office_node):
            raise InputError("forced_trenches need a root or offices")
        is_forced = np.isin(
            pair_keys(whole.arc_tail, whole.arc_head), pair_keys(*whole.forced_trenches.T)
        )
        arcs = list(
            zip(whole.arc_tail[is_forced].tolist(), whole.arc_head[is_forced].tolist(), strict=True)
        )
        price: dict[tuple[int, int], float] = {}
        for arc, amount in zip(arcs, whole.arc_cost[is_forced].tolist(), strict=True):
            price[arc] = min(amount, price.get(arc, math.inf))
        anchors, prices, surcharge = self._runs(price)
        cost = whole.arc_cost + surcharge[whole.arc_head]
        cost[is_forced] = whole.arc_cost[is_forced] - [price[arc] for arc in arcs]
        count, far = len(anchors), 0.0
        plain = with_fields(plain, arc_cost=cost)
        if whole.arc_length is not None:
            # Out of reach of every drop. With no reach given, this one binds no real route.
            reach = whole.reach if whole.reach is not None else _sum(whole.arc_length)
            plain, far = replace(plain, reach=reach), 1.001 * reach + 1
        plain = with_leaves(plain, anchors, "the forced trench at", np.full(count, far))
        self._hangers = list(
            zip((ids[v] for v in anchors), plain.node_ids[len(ids) :], strict=True)
        )
        own = np.arange(len(ids), len(ids) + count, dtype=np.int32)
        arrays = {
            "office_cost": whole.office_cost + surcharge[whole.office_node],
            "facility_node": np.append(whole.facility_node, own),
            "opening_cost": np.append(whole.opening_cost, prices),
            "forced_open": np.append(whole.forced_open, np.ones(count, np.bool_)),
            "forced_closed": np.append(whole.forced_closed, np.zeros(count, np.bool_)),
        }
        # A quota on all facilities does not count those of the runs.
        sites = tuple(range(len(whole.facility_node)))
        quotas = (q._replace(facilities=sites) if q.facilities is None else q for q in plain.quotas)
        return with_fields(plain, quotas=tuple(quotas), **arrays)

    def _runs(self, price: dict[tuple[int, int], float]) -> tuple[list[int], list[float], Floats]:
        """A node of each run and its least cost; and by node, the rest if it is entered there."""
        whole, ids = self._whole, self._whole.node_ids
        for u, v in whole.forced_trenches.tolist():
            if u == v or not {(u, v), (v, u)} <= price.keys():
                pair = show([ids[u], ids[v]])
                raise InputError(f"forced_trenches: {pair} is no edge, with an arc each way")
        neighbours = _neighbours(whole.forced_trenches.tolist())
        anchors, prices, surcharge = [], [], np.zeros(len(ids))
        for first in list(neighbours):
            if first not in neighbours:
                continue
            # What it costs more to dig the run from each node than from the first.
            more, costs, stack = {first: 0.0}, [], [first]
            while stack:
                for other in neighbours.pop(node := stack.pop()):
                    if other not in more:
                        more[other] = more[node] + price[other, node] - price[node, other]
                        stack.append(other)
                    elif other not in neighbours:
                        continue
                    elif not whole.has_drops:
                        raise InputError(
                            f"forced_trenches close a ring at {show(ids[other])}, "
                            "but a plan with assignments is a tree"
                        )
                    costs.append(price[node, other])
            least = more[whole.root] if whole.root in more else min(more.values())
            surcharge[list(more)] = np.maximum(np.array(list(more.values())) - least, 0)
            anchors.append(first)
            prices.append(max(math.fsum([*costs, least]), 0.0))
        return anchors, prices, surcharge

    def _without_lines(self, plain: Instance) -> Instance:
        whole, ids = self._whole, self._whole.node_ids
        assert whole.forced_facility is not None
        customers = np.flatnonzero(whole.forced_facility != ANY)
        site, demand = whole.forced_facility[customers], demand_of(whole)
        cost, drop = (each[customers] for each in forced_lines(whole))
        for j, i, node, price in zip(
            customers.tolist(), site.tolist(), drop.tolist(), cost.tolist(), strict=True
        ):
            name, host = whole.customer_ids[j], ids[whole.facility_node[i]]
            if price == math.inf or whole.forced_closed[i]:
                lacking = "no route in forced_trenches" if whole.has_drops else "no assignment"
                cause = "a facility that is forced closed" if whole.forced_closed[i] else lacking
                raise InputError(f"forced_assignments: {show([host, name])} has {cause}")
            self._lines[name] = host, None if node == ANY else ids[node]
        count = len(plain.facility_node)
        load = np.bincount(site, demand[customers], count).astype(float)
        self._load = {ids[whole.facility_node[i]]: float(load[i]) for i in np.unique(site).tolist()}

        rows, full = fitting_sizes(plain, load)
        if full:
            host = show(ids[whole.facility_node[full[0]]])
            raise InputError(f"forced_assignments: no size of {host} holds all of its customers")
        room = np.maximum(plain.size_capacity - load[plain.size_facility], 0)
        changed = np.flatnonzero(rows & (load[plain.size_facility] > 0))
        for k in changed[np.argsort(-plain.size_cost[changed])].tolist():
            host = ids[whole.facility_node[plain.size_facility[k]]]
            self._capacity_of[host, room[k]] = plain_numbers(plain.size_capacity[k : k + 1])[0]
        arrays = {
            "opening_cost": plain.opening_cost + np.bincount(site, cost, count),
            "forced_open": plain.forced_open | (np.bincount(site, minlength=count) > 0),
            "size_facility": plain.size_facility[rows],
            "size_capacity": room[rows],
            "size_cost": plain.size_cost[rows],
        }
        if (coverage := whole.coverage) is not None:
            # The tolerance is that of the whole, or a rounding error could ask for a customer.
            wanted = coverage * _sum(demand) - _sum(load) / (1 - SLACK)
            rest = _sum(demand[whole.forced_facility == ANY])
            coverage = min(wanted / rest, 1.0) if wanted > 0 and rest > 0 else 0.0
        return with_fields(plain, coverage=coverage, **arrays)

    def start(self, claim: Mapping[str, Any]) -> dict[str, Any]:
        """A result's data for the whole, as a start for the other instance."""
        start, lines = dict(claim), self._lines
        start["open"] = [*claim.get("open", ()), *(name for _, name in self._hangers)]
        start["arcs"] = [*claim.get("arcs", ()), *self._hangers, *self._stand_ins.dead_ends]
        sizes = claim.get("sizes", ())
        start["sizes"] = [(i, max(room - self._load.get(i, 0), 0)) for i, room in sizes]
        for key in ("assignment", "drops"):
            start[key] = [pair for pair in claim.get(key, ()) if pair[1] not in lines]
        joins = {name: node for node, name in claim.get("drops", ())}
        for name, drops in self._stand_ins.drops.items():
            end = next((end for end in drops if drops[end] == joins.get(name)), next(iter(drops)))
            start["assignment"].append((lines[name][0], name))
            start["drops"].append((end, name))
        start["unserved"] = [name for name in claim.get("unserved", ()) if name not in lines]
        return start

    def restored(self, plan: Mapping[str, Any]) -> dict[str, Any]:
        """The lists of the whole's plan, from those of a plan of the other instance."""
        whole, lines, stand_ins = self._whole, dict(self._lines), self._stand_ins
        own = {name for _, name in (*self._hangers, *stand_ins.dead_ends)}
        for end, name in plan["drops"]:
            if name in stand_ins.drops:
                lines[name] = lines[name][0], stand_ins.drops[name][end]
        opened = [site for site in plan["open"] if site not in own]
        roots, arcs = plan["roots"], [arc for arc in plan["arcs"] if own.isdisjoint(arc)]
        if whole.has_drops:
            dug = set(map(frozenset, arcs))
            arcs += [arc for arc in self._trenches if frozenset(arc) not in dug]
        elif self._trenches:
            roots, arcs = self._tree(roots, arcs, opened)
        number = {name: k for k, name in enumerate(whole.customer_ids)} if self._lines else {}

        def with_forced(key: str, column: int) -> list[Any]:
            forced = [(at[column], j) for j, at in lines.items() if at[column] is not None]
            free = (pair for pair in plan[key] if pair[1] not in lines)
            return sorted([*free, *forced], key=lambda pair: number.get(pair[1], 0))

        return {
            "roots": roots,
            "open": opened,
            "sizes": [(i, self._capacity_of.get((i, room), room)) for i, room in plan["sizes"]],
            "arcs": arcs,
            "assignment": with_forced("assignment", 0),
            "drops": with_forced("drops", 1),
            "unserved": plan["unserved"],
        }

    def _tree(
        self, roots: list[Id], arcs: list[Arc], opened: list[Id]
    ) -> tuple[list[Id], list[Arc]]:
        """Each run is dug whole, from where the plan first comes to it."""
        forced, leaving = _neighbours(self._trenches), defaultdict(list)
        for tail, head in arcs:
            leaving[tail].append(head)
        parent: dict[Id, Id | None] = {}
        waiting: list[Id] = []

        def enter(node: Id, before: Id | None) -> None:
            stack = [(node, before)]
            while stack:
                node, before = stack.pop()
                if node not in parent:
                    parent[node] = before
                    waiting.append(node)
                    stack += [(other, node) for other in forced.get(node, ())]

        for root in roots:
            enter(root, None)
        while waiting:
            for head in leaving[tail := waiting.pop()]:
                enter(head, tail)
        # A second way into a run now leads to nothing.
        needed: set[Id | None] = {*opened, *forced}
        for node in reversed(parent):
            if node in needed:
                needed.add(parent[node])
        tree = [(tail, head) for head, tail in parent.items() if head in needed]
        return [r for r in roots if parent[r] is None], [(u, v) for u, v in tree if u is not None]


def _neighbours(edges: Any) -> dict[Any, list[Any]]:
    neighbours: dict[Any, list[Any]] = {}
    for one, other in edges:
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
    return neighbours


def _sum(values: Floats) -> float:
    return math.fsum(values.tolist())
