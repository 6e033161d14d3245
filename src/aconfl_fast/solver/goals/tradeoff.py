"""Cost against unserved demand: what the searches of a budget or a curve know in common."""

import math
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from aconfl_fast.arrays import Flags, Indices
from aconfl_fast.core.problem import Solution
from aconfl_fast.model.instance.planning import demand_of
from aconfl_fast.model.result import Result

from ..transform.normalise import Normalised
from ..transform.postsolve import start_links
from .plans import ParetoFront, ParetoPlan, assigned
from .regions import Region


class SavedTradeOff(NamedTuple):
    plans: ParetoFront
    regions: list[Region]
    # That which each amount of unserved demand was to get next.
    effort: float


class TradeOff:
    """`form` is of an instance with a target, and lets any demand stay unserved."""

    def __init__(self, form: Normalised) -> None:
        self.form, self.demand = form, demand_of(form.instance)
        self.total = math.fsum(self.demand.tolist())
        self.plans = ParetoFront()
        # Every plan lies in one of them.
        self.regions = [Region(np.zeros(form.problem.num_facilities, np.bool_))]
        # What was asked of the lines since the last one came.
        self._least_costs: dict[float, float] = {}
        self._least_unserved: dict[float, float] = {}
        self._last: Solution | None = None

    def resume(self, saved: SavedTradeOff) -> None:
        self.plans, self.regions, _ = deepcopy(saved)

    def claimed(self, start: Result | Mapping[str, Any]) -> ParetoPlan:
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
        return ParetoPlan(math.inf, self.unserved(server), facilities, arcs, server)

    def unserved(self, server: Indices) -> float:
        left = self.form.facility_source[server[: len(self.demand)]] < 0
        return math.fsum(self.demand[left].tolist())

    def add(self, form: Normalised, solution: Solution | None) -> ParetoPlan | None:
        """Gives its plan, unless that is the one that it took last."""
        if solution is None or solution is self._last:
            return None
        self._last, own = solution, self.form.problem
        server = form.problem.assignment_facility[solution.assignments(form.problem)]
        # A pilot's form has a second facility for the unserved.
        server = server[: own.num_customers].clip(max=own.num_facilities - 1)
        opened = np.unique(solution.facilities.clip(max=own.num_facilities - 1))
        paid = [
            own.opening_cost[opened],
            own.arc_cost[solution.arcs],
            own.assignment_cost[assigned(own, server)],
        ]
        cost, unserved = float(np.concatenate(paid).sum()), self.unserved(server)
        self.keep(plan := ParetoPlan(cost, unserved, opened, solution.arcs, server))
        return plan

    def keep(self, plan: ParetoPlan) -> None:
        self.plans.add(plan)
        self.region_of(plan).plans.add(plan)

    def region_of(self, plan: ParetoPlan) -> Region:
        return next(region for region in self.regions if region.holds(plan))

    def add_line(self, region: Region, price: float, bound: float) -> None:
        region.lines[price] = max(region.lines.get(price, 0.0), bound)
        self._least_costs.clear()
        self._least_unserved.clear()

    def split(self, region: Region, sites: Flags) -> None:
        self.regions.remove(region)
        self.regions += region.split(sites)

    def least_cost(self, most_unserved: float) -> float:
        """By the lines, of a plan that leaves at most this."""
        if (unserved := min(most_unserved, self.total)) not in self._least_costs:
            self._least_costs[unserved] = min(each.least_cost(unserved) for each in self.regions)
        return self._least_costs[unserved]

    def least_unserved(self, most_cost: float) -> float:
        """By the lines, of a plan that costs at most this."""
        if most_cost not in self._least_unserved:
            least = min(region.least_unserved(most_cost) for region in self.regions)
            self._least_unserved[most_cost] = max(least, self.form.least_unserved)
        return self._least_unserved[most_cost]
