"""Goes on with the best solution, which under capacities gains more than a new start."""

import math

from aconfl_fast.core._native.graph import Graph

from ..tasks.subproblem import Delegator
from .allowance import Allowance
from .best_solution import BestSolution
from .construction import build_on
from .searches import NANOSECONDS_PER_STEP, Searches, most_steps

SHARE = 0.02, 0.4, 0.6
LEAST_STEPS_PER_ASSIGNMENT = 20
# A search on groups takes a few times what grouping and the way back do. Its steps are quicker.
GROUPED_STEPS_PER_ASSIGNMENT, NANOSECONDS_PER_GROUPED_STEP = 90, 4


class Refinement:
    def __init__(self, search: Delegator, graph: Graph, best: BestSolution) -> None:
        self._search, self._problem, self._best = search, graph.problem, best
        self._searches = Searches(graph, int(search.random.integers(2**63)))
        self._allowance, self._cost = Allowance(*SHARE), math.inf
        self._gain_per_effort = 0.0

    def follow(self, effort: int, bound_rate: float) -> None:
        """Spend a share of `effort`, or save it up."""
        self._allowance.earn(effort)
        if self._best.cost == math.inf:
            return
        if self._searches.are_grouped:
            self._refine_in_groups(bound_rate)
            return
        spare = int(self._allowance.credit / NANOSECONDS_PER_STEP)
        least = LEAST_STEPS_PER_ASSIGNMENT * len(self._problem.assignment_cost)
        if spare > least:
            steps, found = self._refine(min(spare, most_steps(self._problem)))
            self._allowance.spend(max(steps, least) * NANOSECONDS_PER_STEP, found=found)

    def _refine_in_groups(self, bound_rate: float) -> None:
        """It also goes on, for nothing, while it gains more for its effort than the bound."""
        allowance, best = self._allowance, self._best
        most = GROUPED_STEPS_PER_ASSIGNMENT * len(self._problem.assignment_cost)
        while allowance.credit > 0 or self._gain_per_effort > bound_rate:
            if self._search.should_stop():
                return
            before = best.cost
            steps, found = self._refine(most)
            effort = max(steps, most) * NANOSECONDS_PER_GROUPED_STEP
            allowance.spend(effort if allowance.credit > 0 else 0, found=found)
            self._gain_per_effort = (self._gain_per_effort + (before - best.cost) / effort) / 2
            self._search.report()

    def _refine(self, most: int) -> tuple[int, bool]:
        """The steps that it took, and whether it found a new incumbent."""
        problem, best, search = self._problem, self._best, self._searches.next()
        is_stale = problem.is_large or best.cost < self._cost
        if is_stale and not build_on(search, problem, best.links()):
            self._cost = math.inf
            return 0, False
        steps = search.improve(10**9, most)
        found = search.cost < best.cost and best.offer_at(search.cost, search.links())
        self._cost = best.cost
        return steps, found
