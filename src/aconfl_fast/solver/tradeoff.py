"""Cost against unserved demand: the plans that the searches of a budget or a curve share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from aconfl_fast.arrays import Flags, Indices
from aconfl_fast.core.problem import Problem, Solution
from aconfl_fast.model.instance.planning import demand_of
from aconfl_fast.model.result import Result

from .transform.normalise import Infeasible, Normalised, normalise
from .transform.postsolve import start_links


@dataclass(frozen=True, eq=False)
class Plan:
    """A solution under any limit on the unserved, since such limits change only assignments."""

    cost: float
    unserved: float
    facilities: Indices
    arcs: Indices
    # Each customer's facility.
    server: Indices

    def solution(self, problem: Problem) -> Solution:
        chosen = np.flatnonzero(self._assigned(problem)).astype(np.int32)
        return Solution(self.cost, self.facilities, self.arcs, chosen)

    def links(self, problem: Problem) -> Flags:
        links = Solution(self.cost, self.facilities, self.arcs).links(problem)
        if problem.capacities:
            links[problem.assignment_links] = self._assigned(problem)
        return links

    def _assigned(self, problem: Problem) -> Flags:
        return np.asarray(problem.assignment_facility == self.server[problem.assignment_customer])


class TradeOff:
    """`form` is of an instance with a target, and lets any demand stay unserved."""

    def __init__(self, form: Normalised) -> None:
        self.form, self.demand = form, demand_of(form.instance)
        self.total = math.fsum(self.demand.tolist())
        # None is both dearer than another and leaves more unserved. The cheapest comes first.
        self.plans: list[Plan] = []
        self._last: Solution | None = None

    def leaving(self, most_unserved: float) -> Normalised | None:
        """The form in which at most this stays unserved, unless it plainly has no solution."""
        form = normalise(self.form.instance, most_unserved=most_unserved)
        return None if isinstance(form, Infeasible) else form

    def claimed(self, start: Result | Mapping[str, Any]) -> Plan:
        """What the form has of an earlier result. It need not be a solution, and has no cost."""
        problem = self.form.problem
        links = start_links(self.form, start, with_assignments=True)
        facilities, arcs = (
            np.flatnonzero(links[part]).astype(np.int32)
            for part in (problem.facilities, problem.arc_links)
        )
        assigned = links[problem.num_design :] & links[problem.assignment_facility]
        server = np.full(problem.num_customers, problem.num_facilities - 1, np.int32)
        server[problem.assignment_customer[assigned]] = problem.assignment_facility[assigned]
        return Plan(math.inf, self._unserved(server), facilities, arcs, server)

    def _unserved(self, server: Indices) -> float:
        left = self.form.facility_source[server[: len(self.demand)]] < 0
        return math.fsum(self.demand[left].tolist())

    def add(self, problem: Problem, solution: Solution) -> None:
        if solution is self._last:
            return
        self._last, server = solution, problem.assignment_facility[solution.assignments(problem)]
        unserved = self._unserved(server)
        new = Plan(solution.cost, unserved, solution.facilities, solution.arcs, server)
        if not any(plan.cost <= new.cost and plan.unserved <= unserved for plan in self.plans):
            kept = [plan for plan in self.plans if plan.cost < new.cost or plan.unserved < unserved]
            self.plans = sorted([*kept, new], key=lambda plan: plan.cost)

    def cheapest(self, most_unserved: float) -> Plan | None:
        return next((plan for plan in self.plans if plan.unserved <= most_unserved), None)

    def widest(self, most_cost: float) -> Plan | None:
        return next((plan for plan in reversed(self.plans) if plan.cost <= most_cost), None)

    def starts(self, problem: Problem, most_unserved: float) -> list[Flags]:
        """The links of the plans on either side of a limit."""
        short = sum(plan.unserved > most_unserved for plan in self.plans)
        return [plan.links(problem) for plan in self.plans[max(short - 1, 0) : short + 1]]
