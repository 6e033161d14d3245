"""Checks a result against its instance, with no code from the solver."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from aconfl_fast.arrays import Floats, Indices

from .instance import Id, Instance
from .instance.values import show
from .result import Result

STATUSES = (
    "optimal",
    "gap_limit",
    "time_limit",
    "node_limit",
    "memory_limit",
    "interrupted",
    "infeasible",
    "running",
)
_TOLERANCE = 1e-9
_SOLUTION_LISTS = ("open", "arcs", "assignment", "unserved")


def verify(instance: Instance, result: Result | Mapping[str, Any]) -> list[str]:
    """The faults of a result, each as a sentence; none if it holds.

    This proves that the solution is feasible and costs what it says, or that the instance is
    infeasible. The bound is only checked against the objective and the status.
    """
    claim = result.to_dict() if isinstance(result, Result) else result
    if faults := shape_faults(claim):
        return faults
    if claim.get("objective") is None:
        return _faults_without_solution(instance, claim)
    plan = _Plan(instance, claim)
    return plan.faults or _figure_faults(claim, plan.costs)


def shape_faults(claim: object) -> list[str]:
    """The faults that make a value no result at all, whatever the instance."""
    if not isinstance(claim, Mapping):
        return [f"a result is an object, not {show(claim)}"]
    faults = []
    if claim.get("status") not in STATUSES:
        faults.append(f"the status {show(claim.get('status'))} is none of {', '.join(STATUSES)}")
    for key in ("objective", "bound", "gap", "seconds"):
        if claim.get(key) is not None and not _is_number(claim[key]):
            faults.append(f"{key} must be a finite number or null, not {show(claim[key])}")
    if claim.get("root") is not None and not _are_ids([claim["root"]]):
        faults.append(f"root must be an ID or null, not {show(claim['root'])}")
    for key in ("open", "unserved", "unservable", "unreachable"):
        if not _are_ids(claim.get(key, [])):
            faults.append(f"{key} must be a list of IDs")
    for key in ("arcs", "assignment"):
        if not _are_pairs(claim.get(key, [])):
            faults.append(f"{key} must be a list of pairs of IDs")
    costs = claim.get("costs")
    if costs is not None and not (
        isinstance(costs, Mapping) and all(map(_is_number, costs.values()))
    ):
        faults.append("costs must give a finite number for each kind")
    return faults


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def _are_ids(values: object) -> bool:
    return isinstance(values, list | tuple) and set(map(type, values)) <= {int, str}


def _are_pairs(rows: object) -> bool:
    return (
        isinstance(rows, list | tuple)
        and set(map(type, rows)) <= {list, tuple}
        and set(map(len, rows)) <= {2}
        and _are_ids([end for row in rows for end in row])
    )


def _positions(ids: Iterable[Id]) -> dict[Id, int]:
    return {name: position for position, name in enumerate(ids)}


def _cheapest(
    chosen: Sequence[int], tail: Indices, head: Indices, cost: Floats
) -> dict[int, float]:
    """By head, the least cost of the rows that run from `chosen[head]` to it."""
    rows = np.flatnonzero(np.array(chosen, dtype=np.int32).take(head) == tail)
    least: dict[int, float] = {}
    for end, price in zip(head[rows].tolist(), cost[rows].tolist(), strict=True):
        least[end] = min(price, least.get(end, math.inf))
    return least


def _reached(root: int, successors: Mapping[int, list[int]]) -> set[int]:
    reached, stack = {root}, [root]
    while stack:
        for node in successors.get(stack.pop(), ()):
            if node not in reached:
                reached.add(node)
                stack.append(node)
    return reached


class _Plan:
    """A claimed solution, with its faults and what it really costs."""

    def __init__(self, instance: Instance, claim: Mapping[str, Any]) -> None:
        self._instance = instance
        self._nodes = _positions(instance.node_ids)
        self._sites = _positions(instance.node_ids[v] for v in instance.facility_node.tolist())
        self.faults: list[str] = []
        self.costs: dict[str, float] = {}
        connected = self._check_tree(claim.get("root"), claim.get("arcs", []))
        self._check_sites(claim.get("open", []), connected)
        self._check_service(
            claim.get("assignment", []), claim.get("unserved", []), set(claim.get("open", []))
        )

    def _check_root(self, name: Id | None) -> int:
        instance, root = self._instance, -1 if name is None else self._nodes.get(name, -1)
        if instance.root is not None and root != instance.root:
            self.faults.append(
                f"the root is {show(instance.node_ids[instance.root])}, not {show(name)}"
            )
        if instance.root is None and name is not None and root not in instance.root_candidates:
            self.faults.append(f"the root {show(name)} is not a root candidate")
        return root

    def _check_tree(self, root_name: Id | None, arcs: Sequence[Sequence[Id]]) -> set[int]:
        instance, nodes = self._instance, self._nodes
        root = self._check_root(root_name)
        parent = [-1] * len(nodes)
        children: dict[int, list[int]] = {}
        for tail, head in arcs:
            if tail not in nodes or head not in nodes:
                self.faults.append(f"arc {show([tail, head])} is not in the instance")
            elif nodes[head] == root:
                self.faults.append(f"arc {show([tail, head])} enters the root")
            elif parent[nodes[head]] >= 0:
                self.faults.append(f"node {show(head)} is entered by more than one arc")
            else:
                parent[nodes[head]] = nodes[tail]
                children.setdefault(nodes[tail], []).append(nodes[head])

        price = _cheapest(parent, instance.arc_tail, instance.arc_head, instance.arc_cost)
        connected = _reached(root, children)
        for start, ends in children.items():
            for end in ends:
                if end not in price or end not in connected:
                    arc = show([instance.node_ids[start], instance.node_ids[end]])
                    cause = "connected to the root" if end in price else "in the instance"
                    self.faults.append(f"arc {arc} is not {cause}")
        self.costs["core"] = math.fsum(price.values())
        return connected

    def _check_sites(self, names: Sequence[Id], connected: set[int]) -> None:
        instance = self._instance
        opened = np.zeros(len(self._sites), dtype=np.bool_)
        for name in names:
            site = self._sites.get(name)
            if site is None:
                self.faults.append(f"{show(name)} is open, but is not a facility")
                continue
            if opened[site]:
                self.faults.append(f"facility {show(name)} is opened twice")
            if instance.forced_closed[site]:
                self.faults.append(f"facility {show(name)} is open, but is forced closed")
            if self._nodes[name] not in connected:
                self.faults.append(f"facility {show(name)} is not connected to the root")
            opened[site] = True
        for node in instance.facility_node[instance.forced_open & ~opened].tolist():
            self.faults.append(
                f"facility {show(instance.node_ids[node])} is forced open, but is not open"
            )
        self.costs["opening"] = math.fsum(instance.opening_cost[opened].tolist())

    def _check_service(
        self, pairs: Sequence[Sequence[Id]], unserved: Sequence[Id], opened: set[Id]
    ) -> None:
        instance = self._instance
        customers = _positions(instance.customer_ids)
        server = [-1] * len(customers)
        mentions = [0] * len(customers)
        for name in [*(customer for _, customer in pairs), *unserved]:
            if name in customers:
                mentions[customers[name]] += 1
            else:
                self.faults.append(f"customer {show(name)} is not in the instance")
        for name, count in zip(customers, mentions, strict=True):
            if count != 1:
                cause = "is listed more than once" if count else "is not served"
                self.faults.append(f"customer {show(name)} {cause}")

        pairs = [pair for pair in pairs if pair[1] in customers]
        for site, name in pairs:
            server[customers[name]] = self._sites.get(site, -1)
        price = _cheapest(
            server,
            instance.assignment_facility,
            instance.assignment_customer,
            instance.assignment_cost,
        )
        for site, name in pairs:
            if customers[name] not in price:
                self.faults.append(f"assignment {show([site, name])} is not in the instance")
            elif site not in opened:
                self.faults.append(f"customer {show(name)} is served by {show(site)}, not open")
        self.costs["assignment"] = math.fsum(price.values())

        paid = {name: instance.penalty[customers[name]] for name in unserved if name in customers}
        for name, penalty in paid.items():
            if math.isinf(penalty):
                self.faults.append(f"customer {show(name)} is unserved, but has no penalty")
        self.costs["penalty"] = math.fsum(paid.values())


def _figure_faults(claim: Mapping[str, Any], costs: dict[str, float]) -> list[str]:
    total = math.fsum(costs.values())
    # Wrong by a whole unit is wrong, even on a total so large that this is within the tolerance.
    slack = min(_TOLERANCE * total, max(0.5, 1e-13 * total))
    status, objective, bound = claim["status"], claim["objective"], claim.get("bound")
    faults = []
    if status == "infeasible":
        faults.append("the status is infeasible, but there is a solution")
    if abs(objective - total) > slack:
        faults.append(f"the objective is {objective!r}, but the solution costs {total!r}")
    for kind, stated in (claim.get("costs") or {}).items():
        if kind in costs and abs(stated - costs[kind]) > slack:
            faults.append(f"the {kind} cost is given as {stated!r}, but is {costs[kind]!r}")
    if bound is None:
        return [*faults, "there is a solution, but no bound"]
    if bound > total + slack:
        faults.append(f"the bound {bound!r} is above the solution's cost {total!r}")
    gap = (objective - bound) / objective if objective else 0.0
    if status == "optimal" and gap > _TOLERANCE * (1 + 1e-6):
        faults.append(f"the status is optimal, but the bound {bound!r} is below the objective")
    if claim.get("gap") is not None and abs(claim["gap"] - gap) > _TOLERANCE:
        faults.append(f"the gap is given as {claim['gap']!r}, but is {gap!r}")
    return faults


def _faults_without_solution(instance: Instance, claim: Mapping[str, Any]) -> list[str]:
    faults = [
        f"there is no objective, but {key} is not empty"
        for key in _SOLUTION_LISTS
        if claim.get(key)
    ]
    if claim["status"] in ("optimal", "gap_limit"):
        faults.append(f"the status is {claim['status']}, but there is no solution")
    if claim["status"] == "infeasible" and _is_feasible(instance):
        faults.append("the status is infeasible, but the instance has a solution")
    return faults


def _is_feasible(instance: Instance) -> bool:
    """Whether from some root, opening every site within reach does all that is required."""
    required = np.isinf(instance.penalty)
    if not required.any() and not instance.forced_open.any():
        return True
    successors: dict[int, list[int]] = {}
    for tail, head in zip(instance.arc_tail.tolist(), instance.arc_head.tolist(), strict=True):
        successors.setdefault(tail, []).append(head)
    # A root that a failed root reaches can reach no more than that one did.
    failed: set[int] = set()
    for root in instance.root_candidates.tolist() if instance.root is None else [instance.root]:
        if root in failed:
            continue
        reached = _reached(root, successors)
        usable = np.isin(instance.facility_node, list(reached)) & ~instance.forced_closed
        served = np.zeros_like(required)
        served[instance.assignment_customer[usable[instance.assignment_facility]]] = True
        if usable[instance.forced_open].all() and served[required].all():
            return True
        failed |= reached
    return False
