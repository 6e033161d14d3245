"""Checks a result against its instance, with no code from the solver."""

import math
import os
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from aconfl_fast.errors import InputError

from .claimed_homes import ClaimedHomes
from .claimed_plan import ClaimedPlan
from .existence import has_solution
from .instance import Instance
from .instance.scenario import as_solved
from .instance.sense import all_penalties
from .instance.values import show
from .places import places_fault
from .result import COST_KINDS, Result, relative_gap
from .status import Status
from .unforced import unforced

STATUSES = tuple(Status)
_TOLERANCE = 1e-9
# A bound such as 0.3 is no double, and neither are the costs that add up to it.
_LAST_DIGITS = 1e-13
_SOLUTION_LISTS = ("roots", "open", "sizes", "arcs", "assignment", "drops", "unserved")
_MAY_LACK_A_SOLUTION = (
    *(Status.TIME_LIMIT, Status.NODE_LIMIT, Status.MEMORY_LIMIT),
    *(Status.INTERRUPTED, Status.RUNNING),
)
NO_SOLUTION = "the result holds no solution"
UNDECIDED = (
    "a short search finds no solution, but cannot rule one out; "
    "a certificate from solve can prove that there is none"
)


def verify(
    instance: Instance,
    result: Result | Mapping[str, Any],
    *,
    certificate: str | os.PathLike[str] | None = None,
) -> list[str]:
    """The faults of a result, each as a sentence; none if it holds.

    This proves that the solution is feasible and costs what it says, or that the instance is
    infeasible. With sizes, quotas or a budget that can be too hard to tell without a certificate,
    and the list then says so. The bound is only checked against the objective and the status,
    unless `certificate` names the file that `solve` wrote: then that has to prove it.
    """
    verdict = judge(instance, result, certificate)
    return [UNDECIDED] if verdict.unchecked == UNDECIDED else verdict.faults


class Verdict(NamedTuple):
    # What is shown to be wrong.
    faults: list[str]
    # Why a result with no fault is still not verified.
    unchecked: str | None = None
    # As in `Finding`, and None with no certificate.
    proven_bound: float | None = None

    @property
    def is_verified(self) -> bool:
        return not self.faults and self.unchecked is None


def judge(
    instance: Instance,
    result: Result | Mapping[str, Any],
    certificate: str | os.PathLike[str] | None = None,
) -> Verdict:
    """`verify`, with what is wrong kept apart from what could not be checked."""
    claim: Mapping[str, Any] = (
        vars(result) | {"gap": result.gap} if isinstance(result, Result) else result
    )
    if faults := shape_faults(claim):
        return Verdict(faults)
    if (sense := claim.get("sense") or "min") != instance.sense:
        return Verdict([f"the result's sense is {sense}, but the instance's is {instance.sense}"])
    proven, of_proof = (None, []) if certificate is None else examine(instance, claim, certificate)
    instance, unchecked = as_solved(instance, claim.get("costs")), None
    if claim.get("objective") is not None:
        plan = claimed_plan(instance, claim)
        if instance.sense == "max":
            faults = plan.faults or _weight_faults(claim, plan, all_penalties(instance))
        else:
            faults = plan.faults or _figure_faults(claim, plan, instance.budget is not None)
    else:
        faults = _faults_without_solution(claim)
        if claim["status"] != Status.INFEASIBLE:
            unchecked = NO_SOLUTION
        elif proven != math.inf and (exists := has_solution(instance)):
            faults.append("the status is infeasible, but the instance has a solution")
        elif proven != math.inf and exists is None:
            unchecked = UNDECIDED
    faults += _obstacle_faults(instance, claim) + of_proof
    return Verdict(faults, None if faults else unchecked, proven)


def claimed_plan(instance: Instance, claim: Mapping[str, Any]) -> ClaimedPlan:
    return (ClaimedHomes if instance.has_drops else ClaimedPlan)(instance, claim)


class Finding(NamedTuple):
    """What a certificate proves: infinite if there is no plan, and None if it is refused."""

    bound: float | None
    faults: list[str]


def examine(
    instance: Instance, claim: Mapping[str, Any], certificate: str | os.PathLike[str]
) -> Finding:
    """Checks a certificate, and whether it bears out the claim's bound and status."""
    from aconfl_fast import checker

    try:
        with Path(certificate).open("rb") as file:
            exact = checker.check(unforced(as_solved(instance, claim.get("costs"))), file)
    except OSError as error:
        raise InputError(f"cannot read {certificate}: {error.strerror or error}") from None
    except checker.RefusedError as error:
        return Finding(None, [f"the certificate {certificate} is refused: {error}"])
    if exact is None:
        return Finding(math.inf, [])
    proven, status = checker.objective_bound(instance, exact), claim["status"]
    if status == Status.INFEASIBLE:
        return Finding(proven, ["the certificate does not prove that there is no solution"])
    stated = claim.get("bound") or 0
    is_short = proven < stated * (1 - _LAST_DIGITS)
    if status == Status.OPTIMAL:
        stated = claim.get("objective") or 0
        is_short = proven < stated - _TOLERANCE * stated
    if instance.sense == "max":
        is_short = proven > stated + _weight_slack(stated, all_penalties(instance))
    fault = f"the certificate proves a bound of {proven!r}, but the result claims {stated!r}"
    return Finding(proven, [fault] * is_short)


def shape_faults(claim: object) -> list[str]:
    """The faults that make a value no result at all, whatever the instance."""
    if not isinstance(claim, Mapping):
        return [f"a result is an object, not {show(claim)}"]
    faults = []
    if claim.get("status") not in STATUSES:
        faults.append(f"the status {show(claim.get('status'))} is none of {', '.join(STATUSES)}")
    if claim.get("sense") not in (None, "min", "max"):
        faults.append(f"sense must be min or max, not {show(claim['sense'])}")
    for key in ("objective", "bound", "gap", "seconds"):
        if claim.get(key) is not None and not _is_number(claim[key]):
            faults.append(f"{key} must be a finite number or null, not {show(claim[key])}")
    if _is_number(claim.get("seconds")) and claim["seconds"] < 0:
        faults.append(f"seconds must not be negative, as {claim['seconds']!r} is")
    if claim.get("root") is not None and not _are_ids([claim["root"]]):
        faults.append(f"root must be an ID or null, not {show(claim['root'])}")
    for key in ("roots", "nodes", "open", "unserved", "unservable", "unreachable"):
        if not _are_ids(claim.get(key, [])):
            faults.append(f"{key} must be a list of IDs")
    for key in ("arcs", "assignment", "drops"):
        if not _are_pairs(claim.get(key, [])):
            faults.append(f"{key} must be a list of pairs of IDs")
    if not _are_sizes(claim.get("sizes", [])):
        faults.append("sizes must be a list of [facility, capacity]")
    if not _are_sizes(claim.get("cut_off", [])):
        faults.append("cut_off must be a list of [building, homes]")
    costs = claim.get("costs")
    if costs is not None and not (
        isinstance(costs, Mapping) and all(map(_is_number, costs.values()))
    ):
        faults.append("costs must give a finite number for each kind")
    edits = claim.get("edits", [])
    if not isinstance(edits, list | tuple) or not all(isinstance(e, Mapping) for e in edits):
        faults.append("edits must be a list of objects")
    what_if = claim.get("what_if", {})
    if not isinstance(what_if, Mapping) or not all(_is_flag(*each) for each in what_if.items()):
        faults.append("what_if must give the values of what-if flags, such as coverage")
    if claim.get("places") is not None and (fault := places_fault(claim["places"])):
        faults.append(fault)
    return faults


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def _are_ids(values: object) -> bool:
    return isinstance(values, list | tuple) and set(map(type, values)) <= {int, str}


def _is_flag(key: str, value: object) -> bool:
    if key in ("force_open", "force_closed"):
        return _are_ids(value)
    return key in ("penalty", "coverage", "budget", "max_open") and _is_number(value)


def _are_pairs(rows: object) -> bool:
    return (
        isinstance(rows, list | tuple)
        and set(map(type, rows)) <= {list, tuple}
        and set(map(len, rows)) <= {2}
        and set(map(type, chain.from_iterable(rows))) <= {int, str}
    )


def _are_sizes(rows: object) -> bool:
    return isinstance(rows, list | tuple) and all(
        isinstance(row, list | tuple) and len(row) == 2 and _are_ids(row[:1]) and _is_number(row[1])
        for row in rows
    )


def _slack(total: float) -> float:
    # Wrong by a whole unit is wrong, even on a total so large that this is within the tolerance.
    return min(_TOLERANCE * total, max(0.5, 1e-13 * total))


def _figure_faults(claim: Mapping[str, Any], plan: ClaimedPlan, has_budget: bool) -> list[str]:
    total, slack = plan.objective, _slack(plan.objective)
    does, figure = ("leaves unserved", "unserved demand") if has_budget else ("costs", "cost")
    status, objective, bound = claim["status"], claim["objective"], claim.get("bound")
    faults = []
    if status == Status.INFEASIBLE:
        faults.append("the status is infeasible, but there is a solution")
    if abs(objective - total) > slack:
        faults.append(f"the objective is {objective!r}, but the solution {does} {total!r}")
    faults += _cost_faults(claim, plan.costs)
    if bound is None:
        return [*faults, "there is a solution, but no bound"]
    if bound > total + slack:
        faults.append(f"the bound {bound!r} is above the solution's {figure} {total!r}")
    gap = (objective - bound) / objective if objective else 0.0
    if status == Status.OPTIMAL and gap > _TOLERANCE * (1 + 1e-6):
        faults.append(f"the status is optimal, but the bound {bound!r} is below the objective")
    if (stated := claim.get("gap", gap)) is None or abs(stated - gap) > _TOLERANCE:
        faults.append(f"the gap is given as {show(stated)}, but is {gap!r}")
    return faults


def _weight_slack(weight: float, ceiling: float) -> float:
    """A weight is the ceiling less a cost, and is no more exact than that cost."""
    return _TOLERANCE * abs(ceiling - weight) + _LAST_DIGITS * ceiling


def _weight_faults(claim: Mapping[str, Any], plan: ClaimedPlan, ceiling: float) -> list[str]:
    weight, slack = ceiling - plan.objective, _slack(plan.objective) + _LAST_DIGITS * ceiling
    status, objective, bound = claim["status"], claim["objective"], claim.get("bound")
    faults = _cost_faults(claim, plan.costs)
    if status == Status.INFEASIBLE:
        faults.append("the status is infeasible, but there is a solution")
    if abs(objective - weight) > slack:
        faults.append(f"the objective is {objective!r}, but the solution weighs {weight!r}")
    tree = {*(claim.get("roots") or [claim["root"]]), *chain.from_iterable(claim.get("arcs", []))}
    if set(claim.get("nodes", tree)) != tree:
        faults.append("nodes are not those that the root and the arcs give")
    if bound is None:
        return [*faults, "there is a solution, but no bound"]
    if bound < weight - slack:
        faults.append(f"the bound {bound!r} is below the solution's weight {weight!r}")
    if status == Status.OPTIMAL and bound > objective + _weight_slack(objective, ceiling):
        faults.append(f"the status is optimal, but the bound {bound!r} is above the objective")
    gap = relative_gap(objective, bound)
    if (stated := claim.get("gap", gap)) is None or abs(stated - gap) > _TOLERANCE:
        faults.append(f"the gap is given as {show(stated)}, but is {gap!r}")
    return faults


def _cost_faults(claim: Mapping[str, Any], costs: Mapping[str, float]) -> list[str]:
    """A result need not split its cost by kind, but one that does must give every part."""
    if "costs" not in claim:
        return []
    stated, slack, faults = claim["costs"] or {}, _slack(math.fsum(costs.values())), []
    for kind in dict.fromkeys([*COST_KINDS, *costs, *stated]):
        cost = costs.get(kind, 0)
        if kind not in (*COST_KINDS, "offices", "drops"):
            faults.append(f"costs has {show(kind)}, which is no kind of cost")
        elif kind not in stated and (cost or kind in COST_KINDS):
            faults.append(f"the {kind} cost is not given, but is {cost!r}")
        elif abs(stated.get(kind, 0) - cost) > slack:
            faults.append(f"the {kind} cost is given as {stated[kind]!r}, but is {cost!r}")
    return faults


def _faults_without_solution(claim: Mapping[str, Any]) -> list[str]:
    given = [f"{key} is not empty" for key in _SOLUTION_LISTS if claim.get(key)]
    given += [f"{key} is not null" for key in ("root", "gap") if claim.get(key) is not None]
    faults = [f"there is no objective, but {what}" for what in given] + _cost_faults(claim, {})
    if claim["status"] not in (*_MAY_LACK_A_SOLUTION, Status.INFEASIBLE):
        faults.append(f"the status is {claim['status']}, but there is no solution")
    if claim["status"] == Status.INFEASIBLE and claim.get("bound") is not None:
        faults.append("the status is infeasible, but the bound is not null")
    return faults


def _obstacle_faults(instance: Instance, claim: Mapping[str, Any]) -> list[str]:
    """Of the customers and the sites that are said to make the instance infeasible."""
    if not (keys := [key for key in ("unservable", "unreachable") if claim.get(key)]):
        return []
    if claim["status"] != Status.INFEASIBLE:
        return [f"the status is {claim['status']}, but {key} is not empty" for key in keys]
    forced = instance.facility_node[instance.forced_open].tolist()
    known = {
        "unservable": (set(instance.customer_ids), "a customer"),
        "unreachable": ({instance.node_ids[node] for node in forced}, "a forced-open facility"),
    }
    return [
        f"{show(name)} is {key}, but is not {known[key][1]}"
        for key in keys
        for name in claim[key]
        if name not in known[key][0]
    ]
