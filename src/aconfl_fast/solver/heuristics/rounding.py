"""Rounds the bounds' fractional points, and improves the solutions by local search."""

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.local_search import LocalSearch

from ..parameters.heuristics import RoundingParameters
from .allowance import Allowance
from .best_solution import BestSolution

NANOSECONDS_PER_STEP = 7


class Rounding:
    """The local search of one problem."""

    def __init__(
        self,
        graph: Graph,
        best: BestSolution,
        random: np.random.Generator,
        parameters: RoundingParameters,
    ) -> None:
        self._problem, self._random, self._offer = graph.problem, random, best.offer_at
        self._search = LocalSearch(graph, int(random.integers(2**63)))
        self._parameters = parameters
        self._allowance, self._most_steps = Allowance(parameters.share), parameters.most_steps

    def begin(self) -> None:
        """Search with no point to go by."""
        problem, search = self._problem, self._search
        if search.construct(np.zeros(problem.num_facilities), 1.0, problem.arc_cost):
            search.improve(0, self._most_steps)
            self._offer(search.cost, search.links())

    def round_plainly(self, point: Floats) -> None:
        """Open as many facilities as the point does in sum, and join them, with no search."""
        opening = point[self._problem.facilities]
        count = min(max(round(opening.sum()), 1), len(opening))
        if self._search.construct(opening, np.sort(opening)[-count], self._arc_weight(point)):
            self._offer(self._search.cost, self._search.links())

    def round(self, point: Floats, effort: int) -> None:
        """Spend a share of `effort` near the point, or save it up."""
        problem, random, search = self._problem, self._random, self._search
        allowance = self._allowance
        allowance.earn(effort)
        if allowance.credit < 0 or (
            not effort and problem.num_design > self._parameters.most_free_links
        ):
            return
        opening = point[problem.facilities] * random.uniform(0.8, 1.2, problem.num_facilities)
        steps = 5_000 + problem.assignments.stop
        if not search.construct(opening, random.uniform(0.3, 0.7), self._arc_weight(point)):
            allowance.spend(steps * NANOSECONDS_PER_STEP, found=False)
            return
        steps += search.improve(0, self._most_steps)
        spare = int(allowance.credit / NANOSECONDS_PER_STEP) - steps
        steps += search.improve(10**9, min(spare, self._most_steps))
        # A point that took no effort is a method's first, and is rounded for free if that is quick.
        spent = steps * NANOSECONDS_PER_STEP if effort else 0
        allowance.spend(spent, found=self._offer(search.cost, search.links()))

    def _arc_weight(self, point: Floats) -> Floats:
        problem = self._problem
        if len(point) < problem.arcs.stop:
            return problem.arc_cost
        return problem.arc_cost * (1.02 - np.clip(point[problem.arcs], 0, 1))
