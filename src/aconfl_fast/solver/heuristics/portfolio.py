"""Runs the heuristics on each fractional point, as far as their allowances go."""

from dataclasses import replace
from functools import cached_property

from aconfl_fast.arrays import Floats

from ..stage import Stage
from ..subproblem import Delegator
from .best_solution import BestSolution
from .rounding import Rounding
from .support import SupportSearch


class Portfolio:
    """The heuristics of one stage. The support search, with its allowance, serves all stages."""

    def __init__(
        self, search: Delegator, stage: Stage, best: BestSolution, support: SupportSearch | None
    ) -> None:
        self._search, self._stage, self._best, self.support = search, stage, best, support

    @cached_property
    def _rounding(self) -> Rounding:
        search = self._search
        parameters = search.options.parameters.rounding
        return Rounding(self._stage.graph, self._best, search.random, parameters)

    def begin(self) -> None:
        """Look for a solution with no point to go by."""
        if self._search.options.setting.local_search and not self._search.should_stop():
            self._rounding.begin()

    def follow(self, point: Floats, bound: float, effort: int, *, by_location: bool) -> None:
        """Look near the point of a node that has this bound, and took this effort."""
        search, problem = self._search, self._stage.problem
        setting, has_arcs = search.options.setting, len(point) >= problem.arcs.stop
        if has_arcs:
            self._best.offer(problem.of_links(point) > 0.5)
        if search.should_stop():
            return
        if setting.local_search:
            self._rounding.round(point, effort)
        elif has_arcs:
            self._rounding.round_plainly(point)
        search.report()
        if self.support and has_arcs:
            self.support.allowance.earn(effort)
            while self.support.is_due and bound < search.cutoff and not search.should_stop():
                inner = replace(setting, ufl_bound=by_location)
                self.support.run(self._stage, self._best, point, inner)
                search.report()
