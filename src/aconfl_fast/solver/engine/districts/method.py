"""Hands over from the flow bound to the districts, at the first node of a stage that suits them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from aconfl_fast.core._native.graph import label_parts
from aconfl_fast.core.problem import Domain
from aconfl_fast.solver.bounds.base import Estimate
from aconfl_fast.solver.bounds.flow import FlowBound
from aconfl_fast.solver.engine.stage import Stage
from aconfl_fast.solver.heuristics.best_solution import BestSolution
from aconfl_fast.solver.tasks.subproblem import Delegator

from .narrowing import SurveyedRounds
from .rounds import SavedDistricts

# A stage that is in one piece needs so many open facilities, or fewer where no customers merge.
LEAST_OPEN, LEAST_OPEN_UNMERGED = 100, 40
# The districts take over once so many runs of the flow bound closed less than this of the gap. Its
# first runs only catch up with dual ascent.
STALL_RUNS, STALL_SHARE, LEAST_RUNS = 2, 0.02, 6


class DistrictBound:
    """The flow bound and then the districts, as one BoundingMethod."""

    def __init__(
        self, stage: Stage, search: Delegator, best: BestSolution, flow: FlowBound
    ) -> None:
        self._stage, self._search, self._best, self._flow = stage, search, best, flow
        self._graph = stage.graph
        # The flow bound's best after each estimate, until the districts have taken over.
        self.flow_bounds: list[float] = []
        self.saved: SavedDistricts | None = None

    def bound(self, domain: Domain, state: Any, depth: int) -> Iterator[Estimate]:
        if depth:
            yield from self._flow.bound(domain, state, depth)
            return
        search, runs, bounds = self._search, STALL_RUNS, self.flow_bounds
        point, if_one, hands_over = None, None, False
        bounds[:] = bounds or [-math.inf] * runs
        for estimate in self._flow.bound(domain, state, depth):
            hands_over = estimate.hands_over
            if estimate.point is not None:
                point, if_one = estimate.point, estimate.if_one
            yield estimate
            if self.saved:
                break
            # The first estimate of a resumed flow bound is one that it has given before.
            if estimate.effort or len(bounds) == runs:
                bounds.append(max(bounds[-1], estimate.bound))
            gain, gap = bounds[-1] - bounds[-1 - runs], search.cutoff - bounds[-1]
            has_caught_up = len(bounds) > runs + LEAST_RUNS and bounds[-1] > bounds[runs]
            if has_caught_up and gain < STALL_SHARE * gap and self._suits():
                break
        if point is None or search.should_stop() or not (self.saved or self._suits()):
            return
        # The flow bound's reduced costs fix more whenever a better solution is found.
        pause = Estimate(-math.inf, if_one=if_one, effort=0, has_stalled=True)
        yield pause
        self.saved = saved = self.saved or SavedDistricts(
            domain=domain.copy(),
            links=self._best.links(),
            start=self._flow.exported(),
            point=point,
            hands_over=hands_over,
        )
        for estimate in SurveyedRounds(self._stage, search, self._best, saved).run():
            yield estimate
            if estimate.point is not None:
                yield pause
        # The tree goes on as it would have after the flow bound.
        point = None if saved.hands_over else saved.point
        yield Estimate(-math.inf, point=point, effort=0, hands_over=saved.hands_over)

    def _suits(self) -> bool:
        problem = self._graph.problem
        opened = int(np.count_nonzero(self._best.links()[problem.facilities]))
        if self._graph.trim(self._best.links()) is None:
            return False
        least = LEAST_OPEN if problem.kind.merges_customers else LEAST_OPEN_UNMERGED
        # Where only the tree is in doubt, branching closes the gap sooner.
        has_choices = len(problem.assignment_cost) > problem.num_customers
        return (opened >= least and has_choices) or label_parts(problem).number > 1
