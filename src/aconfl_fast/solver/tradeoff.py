"""Cost against unserved demand: what the searches of a budget or a curve know in common."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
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
    """A solution under any limit or price on the unserved, as these change only assignments."""

    cost: float
    unserved: float
    facilities: Indices
    arcs: Indices
    # Each customer's facility.
    server: Indices

    def solution(self, problem: Problem) -> Solution:
        chosen = np.flatnonzero(_assigned(problem, self.server)).astype(np.int32)
        return Solution(self.cost, self.facilities, self.arcs, chosen)

    def links(self, problem: Problem) -> Flags:
        links = Solution(self.cost, self.facilities, self.arcs).links(problem)
        if problem.capacities:
            links[problem.assignment_links] = _assigned(problem, self.server)
        return links


def _assigned(problem: Problem, server: Indices) -> Flags:
    return np.asarray(problem.assignment_facility == server[problem.assignment_customer])


class TradeOff:
    """`form` is of an instance with a target, and lets any demand stay unserved."""

    def __init__(self, form: Normalised) -> None:
        self.form, self.demand = form, demand_of(form.instance)
        self.total = math.fsum(self.demand.tolist())
        # None is both dearer than another and leaves more unserved. The cheapest comes first.
        self.plans: list[Plan] = []
        # By price, a bound on any plan's cost plus that price for each unit left unserved.
        self.lines: dict[float, float] = {}
        self._last: Solution | None = None

    def leaving(self, most_unserved: float) -> Normalised | None:
        """The form in which at most this stays unserved, unless it plainly has no solution."""
        form = normalise(self.form.instance, most_unserved=most_unserved)
        return None if isinstance(form, Infeasible) else form

    def at_the_price(self, price: float) -> Normalised:
        """The form in which each unit of unserved demand costs this on top of its penalty."""
        instance = self.form.instance
        penalty = np.where(instance.penalty < np.inf, instance.penalty, 0) + price * self.demand
        form = normalise(replace(instance, penalty=penalty), most_unserved=math.inf)
        assert isinstance(form, Normalised)
        return form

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

    def add(self, form: Normalised, solution: Solution | None) -> None:
        if solution is None or solution is self._last:
            return
        self._last, own = solution, self.form.problem
        server = form.problem.assignment_facility[solution.assignments(form.problem)]
        paid = [
            own.opening_cost[solution.facilities],
            own.arc_cost[solution.arcs],
            own.assignment_cost[_assigned(own, server)],
        ]
        cost, unserved = math.fsum(np.concatenate(paid).tolist()), self._unserved(server)
        if not any(plan.cost <= cost and plan.unserved <= unserved for plan in self.plans):
            kept = [plan for plan in self.plans if plan.cost < cost or plan.unserved < unserved]
            new = Plan(cost, unserved, solution.facilities, solution.arcs, server)
            self.plans = sorted([*kept, new], key=lambda plan: plan.cost)

    def cheapest(self, most_unserved: float) -> Plan | None:
        return next((plan for plan in self.plans if plan.unserved <= most_unserved), None)

    def widest(self, most_cost: float) -> Plan | None:
        return next((plan for plan in reversed(self.plans) if plan.cost <= most_cost), None)

    def neighbours(self, most_unserved: float) -> list[Plan]:
        """The plans on either side of a limit."""
        short = sum(plan.unserved > most_unserved for plan in self.plans)
        return self.plans[max(short - 1, 0) : short + 1]

    def hull(self) -> list[tuple[Plan, Plan]]:
        """The edges of the plans' lower convex hull, from the cheap end."""
        corners: list[Plan] = []
        for plan in self.plans:
            while len(corners) > 1 and slope(*corners[-2:]) >= slope(corners[-1], plan):
                corners.pop()
            corners.append(plan)
        return list(pairwise(corners))

    def least_cost(self, most_unserved: float) -> float:
        """By the lines, of a plan that leaves at most this."""
        unserved = min(most_unserved, self.total)
        return max([0.0, *(bound - price * unserved for price, bound in self.lines.items())])

    def least_unserved(self, most_cost: float) -> float:
        """By the lines, of a plan that costs at most this."""
        amounts = ((bound - most_cost) / price for price, bound in self.lines.items())
        return max([self.form.least_unserved, *amounts])


def slope(cheaper: Plan, dearer: Plan) -> float:
    """What each further unit of demand costs to serve."""
    return (dearer.cost - cheaper.cost) / (cheaper.unserved - dearer.unserved)
