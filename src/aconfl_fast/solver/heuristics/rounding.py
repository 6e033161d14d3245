"""Rounds the bounds' fractional points, and improves the solutions by local search."""

import math

import numpy as np

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.core._native.graph import Graph

from .allowance import Allowance
from .best_solution import BestSolution
from .searches import NANOSECONDS_PER_STEP, Searches, most_steps

# The allowances without capacities, with them, and in groups, where a new start seldom catches up.
SHARE, REPAIRING_SHARE, GROUPED_SHARE = (0.03, 0.2), (0.03, 0.4), (0.02, 0.1)
MOST_FREE_LINKS = 15_000


class Rounding:
    """The local search of one problem."""

    def __init__(self, graph: Graph, best: BestSolution, random: np.random.Generator) -> None:
        self._problem, self._random, self._offer = graph.problem, random, best.offer_at
        self._searches = Searches(graph, int(random.integers(2**63)))
        repairs = graph.problem.kind.repairs_capacities
        share = GROUPED_SHARE if self._searches.are_grouped else REPAIRING_SHARE
        self._allowance = Allowance(*(share if repairs else SHARE))
        self._most_steps = most_steps(graph.problem)

    def begin(self) -> None:
        """Search with no point to go by."""
        problem, search = self._problem, self._searches.next()
        if search.construct(np.zeros(problem.num_facilities), 1.0, problem.arc_cost):
            search.improve(0, self._most_steps)
            if search.cost < math.inf:
                self._offer(search.cost, search.links())

    def round_plainly(self, point: Floats) -> None:
        """Open as many facilities as the point does in sum, and join them, with no search."""
        opening = point[self._problem.facilities]
        count = min(max(round(opening.sum()), 1), len(opening))
        guides = self._arc_weight(point), self._assigned(point)
        if (search := self._searches.whole()).construct(opening, np.sort(opening)[-count], *guides):
            self._offer(search.cost, search.links())

    def round(self, point: Floats, effort: int) -> None:
        """Spend a share of `effort` near the point, or save it up."""
        problem, random, allowance = self._problem, self._random, self._allowance
        allowance.earn(effort)
        if allowance.credit < 0 or (not effort and problem.num_links > MOST_FREE_LINKS):
            return
        opening = point[problem.facilities] * random.uniform(0.8, 1.2, problem.num_facilities)
        steps = 5_000 + problem.assignments.stop
        threshold, search = self._threshold(opening), self._searches.next()
        if not search.construct(opening, threshold, self._arc_weight(point), self._assigned(point)):
            allowance.spend(steps * NANOSECONDS_PER_STEP, found=False)
            return
        steps += search.improve(0, self._most_steps)
        if not self._searches.are_grouped:
            spare = int(allowance.credit / NANOSECONDS_PER_STEP) - steps
            steps += search.improve(10**9, min(spare, self._most_steps))
        # A point that took no effort is a method's first, and is rounded for free if that is quick.
        spent = steps * NANOSECONDS_PER_STEP if effort else 0
        found = search.cost < math.inf and self._offer(search.cost, search.links())
        allowance.spend(spent, found=found)

    def _threshold(self, opening: Floats) -> float:
        threshold = self._random.uniform(0.3, 0.7)
        if (capacities := self._problem.capacities) is None:
            return threshold
        # Too few ports are far harder to mend than too many, and a point may be spread thin.
        values = -np.sort(-np.bincount(capacities.site, opening))
        return float(
            np.clip(values[min(int(1.15 * values.sum()), len(values) - 1)], 0.1, threshold)
        )

    def _assigned(self, point: Floats) -> Flags | None:
        problem = self._problem
        if not problem.kind.decides_assignments or len(point) < problem.assignments.stop:
            return None
        return point[problem.assignments] > 0.9

    def _arc_weight(self, point: Floats) -> Floats:
        problem = self._problem
        if len(point) < problem.arcs.stop:
            return problem.arc_cost
        return problem.arc_cost * (1.02 - np.clip(point[problem.arcs], 0, 1))
