"""Checks a result against its instance, with no code from the solver."""

import math
import random
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from .claimed_plan import ClaimedPlan
from .instance import Instance
from .instance.values import show
from .result import Result
from .status import Status

STATUSES = tuple(Status)
_TOLERANCE = 1e-9
_SOLUTION_LISTS = ("open", "arcs", "assignment", "unserved")


def verify(instance: Instance, result: Result | Mapping[str, Any]) -> list[str]:
    """The faults of a result, each as a sentence; none if it holds.

    This proves that the solution is feasible and costs what it says, or that the instance is
    infeasible. The bound is only checked against the objective and the status.
    """
    claim = vars(result) | {"gap": result.gap} if isinstance(result, Result) else result
    if faults := shape_faults(claim):
        return faults
    if claim.get("objective") is None:
        return _faults_without_solution(instance, claim)
    plan = ClaimedPlan(instance, claim)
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
        and set(map(type, chain.from_iterable(rows))) <= {int, str}
    )


def _reached(starts: list[int], successors: Mapping[int, list[int]]) -> set[int]:
    reached, stack = set(starts), list(starts)
    while stack:
        for node in successors.get(stack.pop(), ()):
            if node not in reached:
                reached.add(node)
                stack.append(node)
    return reached


def _figure_faults(claim: Mapping[str, Any], costs: dict[str, float]) -> list[str]:
    total = math.fsum(costs.values())
    # Wrong by a whole unit is wrong, even on a total so large that this is within the tolerance.
    slack = min(_TOLERANCE * total, max(0.5, 1e-13 * total))
    status, objective, bound = claim["status"], claim["objective"], claim.get("bound")
    faults = []
    if status == Status.INFEASIBLE:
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
    if status == Status.OPTIMAL and gap > _TOLERANCE * (1 + 1e-6):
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
    if claim["status"] in (Status.OPTIMAL, Status.GAP_LIMIT):
        faults.append(f"the status is {claim['status']}, but there is no solution")
    if claim["status"] == Status.INFEASIBLE and _is_feasible(instance):
        faults.append("the status is infeasible, but the instance has a solution")
    return faults


def _is_feasible(instance: Instance) -> bool:
    """Whether from some root, opening every site within reach does all that is required."""
    required = np.isinf(instance.penalty)
    if not required.any() and not instance.forced_open.any():
        return True
    successors: dict[int, list[int]] = {}
    predecessors: dict[int, list[int]] = {}
    for tail, head in zip(instance.arc_tail.tolist(), instance.arc_head.tolist(), strict=True):
        successors.setdefault(tail, []).append(head)
        predecessors.setdefault(head, []).append(tail)
    roots = instance.root_candidates.tolist() if instance.root is None else [instance.root]
    # A root that fails rules out those that it reaches, and those that miss what it misses. In a
    # random order few are left to try.
    random.Random(0).shuffle(roots)
    while roots:
        reached = _reached([roots[0]], successors)
        usable = np.isin(instance.facility_node, list(reached)) & ~instance.forced_closed
        served = np.zeros_like(required)
        served[instance.assignment_customer[usable[instance.assignment_facility]]] = True
        if len(missed := np.flatnonzero(instance.forced_open & ~usable)):
            sites = missed[:1]
        elif len(missed := np.flatnonzero(required & ~served)):
            sites = instance.assignment_facility[instance.assignment_customer == missed[0]]
        else:
            return True
        hopeful = _reached(instance.facility_node[sites].tolist(), predecessors) - reached
        roots = [root for root in roots if root in hopeful]
    return False
