"""Runs the heuristics on each fractional point, as far as their allowances go."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ..bounds.base import Estimate
from ..engine.stage import Stage
from ..tasks.subproblem import Delegator
from .best_solution import BestSolution
from .refinement import Refinement
from .rounding import Rounding
from .support import SupportSearch
from .windows import SavedWindows, Windows

# Where windows do most of the work, the support search earns this part of its share.
BESIDE_WINDOWS = 0.2
# Both wait while an estimate of this effort gains the first share of the gap left, or the second
# if the windows have been gaining more slowly than the bound.
LEAST_EFFORT_TO_WAIT, RISING_SHARE, CONTESTED_SHARE = 3e7, 0.6, 0.12


class SavedPortfolio(NamedTuple):
    bounds: list[float]
    windows: SavedWindows


class Portfolio:
    """The heuristics of one stage. The support search, with its allowance, serves all stages."""

    def __init__(
        self, search: Delegator, stage: Stage, best: BestSolution, support: SupportSearch | None
    ) -> None:
        self._search, self._stage, self._best, self.support = search, stage, best, support
        self._bounds: list[float] = []
        self._last_estimate = -math.inf
        self._effort_to_wait = 0.0

    @cached_property
    def _rounding(self) -> Rounding:
        return Rounding(self._stage.graph, self._best, self._search.random)

    @cached_property
    def _refinement(self) -> Refinement:
        return Refinement(self._search, self._stage.graph, self._best)

    @cached_property
    def _windows(self) -> Windows:
        return Windows(self._search, self._stage.graph, self._best)

    def saved(self) -> SavedPortfolio:
        return SavedPortfolio(self._bounds, self._windows.saved())

    def resume(self, saved: SavedPortfolio) -> None:
        self._bounds = saved.bounds
        self._windows.resume(saved.windows)

    def begin(self) -> None:
        """Look for a solution with no point to go by."""
        search, pays = self._search, self._stage.problem.kind.searches_unguided
        if pays and search.options.setting.local_search and not search.should_stop():
            self._rounding.begin()

    def postpone(self, effort: float) -> None:
        """Follow no point until the bounds have taken this effort."""
        self._effort_to_wait = effort

    def follow(self, estimate: Estimate, bound: float, *, by_location: bool) -> None:
        """Look near the estimate's point, if it has one, at a node that has this bound."""
        point, effort = estimate.point, estimate.effort
        self._effort_to_wait -= effort
        if point is None or self._effort_to_wait > 0:
            return
        search, problem = self._search, self._stage.problem
        setting, has_arcs = search.options.setting, len(point) >= problem.arcs.stop
        is_rising = self._is_rising(estimate, bound)
        if has_arcs:
            self._best.offer(problem.of_links(point) > 0.5)
        # Under capacities a rounding costs as much as a run, and is wasted on an early point.
        if search.should_stop() or (is_rising and problem.kind.repairs_capacities):
            return
        gain = max(bound - self._bounds[-2:][0], 0.01 * (search.cutoff - bound))
        bound_rate = gain / effort if effort else math.inf
        if setting.local_search:
            self._rounding.round(point, effort)
            if problem.kind.repairs_capacities:
                self._refinement.follow(effort, bound_rate)
        elif has_arcs:
            self._rounding.round_plainly(point)
        search.report()
        if not has_arcs or is_rising:
            return
        if setting.windows:
            self._windows.follow(point, bound, effort, bound_rate)
        # Unless customers merge, the support has as many as the whole.
        if self.support and (problem.kind.merges_customers or not self._windows.have_run):
            part = BESIDE_WINDOWS if self._windows.have_run else 1
            self.support.allowance.earn(part * effort)
            while self.support.is_due and bound < search.cutoff and not search.should_stop():
                inner = replace(setting, ufl_bound=by_location)
                self.support.run(self._stage, self._best, point, inner)
                search.report()

    def _is_rising(self, estimate: Estimate, bound: float) -> bool:
        """Whether the bound is closing the gap faster than a search for solutions would."""
        self._bounds, effort = [*self._bounds[-2:], bound], estimate.effort
        leap, self._last_estimate = estimate.bound - self._last_estimate, estimate.bound
        if effort < LEAST_EFFORT_TO_WAIT:
            return False
        # The first run of a cold start only finds its feet, and the next may still be catching up.
        if len(self._bounds) < 3 or 0 < bound - estimate.bound < leap:
            return True
        gain, gap = bound - self._bounds[-2], self._search.cutoff - bound
        is_quicker = gain / effort > self._windows.gain_per_effort
        return gain > gap * (CONTESTED_SHARE if is_quicker else RISING_SHARE)
