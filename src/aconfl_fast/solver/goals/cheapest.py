"""The search for the cheapest solution of an instance in plain form."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from aconfl_fast.arrays import Flags
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core.flow_start import FlowStart
from aconfl_fast.core.problem import Solution
from aconfl_fast.model.status import Status

from ..bounds.base import Counters
from ..controls.options import Options
from ..controls.precision import TOLERANCE, Precision, common_unit
from ..engine.incumbent import Incumbent
from ..engine.tree import Environment, Search
from ..heuristics.construction import ceiling, complete
from ..state import State
from ..transform import root_price
from ..transform.normalise import Normalised
from ..transform.root_cases import RootCases, root_cases


class TopSearch(Search):
    """One that its caller can end, short of any limit."""

    is_enough = False

    def should_stop(self) -> bool:
        return super().should_stop() or self.is_enough


class _RestartError(Exception):
    """A solution is so much cheaper than the last that the search must start again from it."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution


class Cheapest:
    def __init__(
        self, form: Normalised, options: Options, environment: Environment, counters: Counters
    ) -> None:
        separators = [form.user_rows.separate] if form.user_rows else []
        self._form, self._environment, self._counters = form, environment, counters
        self._options = replace(options, separators=separators)
        self._unit, self._price = common_unit(form.problem.cost), 0.0
        self.ceiling = ceiling(form.problem, self._unit)

    @cached_property
    def _rooted(self) -> RootCases | None:
        return root_cases(self._form) if self._options.setting.presolve else None

    def first_solution(self, *starts: Flags) -> Solution | None:
        """The best of one that is built from nothing, and one on each set of links."""
        form = self._form
        nothing = np.zeros(form.problem.num_links, np.bool_)
        root = form.feasible_root if form.chooses_root else None
        best = self._rooted.solution if self._rooted else complete(form.graph, nothing, root)
        if best and (form.user_cuts or form.problem.quotas):
            best = form.solution_in(best.links(form.problem))
        for links in starts:
            cost = best.cost if best else self.ceiling
            self._set_price(cost)
            started = complete(self._at_the_price(), links)
            held = started and form.solution_in(started.links(form.problem))
            if held and held.cost < cost:
                best = held
        return best

    def search(
        self,
        best: Solution | float,
        on_change: Callable[[TopSearch], None],
        effort_limit: float = math.inf,
        tolerance: float = TOLERANCE,
        earlier: State | None = None,
        flow_start: FlowStart | None = None,
    ) -> TopSearch:
        """`best` is a solution, or a cost to beat. It is no worse than the `earlier` one."""

        def report(_: Search) -> None:
            on_change(search)

        while True:
            self._set_price(best.cost if isinstance(best, Solution) else best)
            stages = cases = None
            if earlier and earlier.stages is not None and self._suits(earlier.root_price):
                self._price, stages = earlier.root_price, earlier.stages
            elif self._rooted and self._rooted.cases is not None:
                self._price, cases = 0.0, self._rooted.cases
            precision = Precision(self._unit, self._price, tolerance)
            incumbent = Incumbent(self._solution_in, precision, best)
            search = TopSearch(
                self._options, incumbent, self._environment, self._counters, report, effort_limit
            )
            search.keeps_its_start = flow_start is not None
            try:
                search.report()
                search.run(self._at_the_price(), flow_start, stages=stages, cases=cases)
            except MemoryError:
                self._environment.limits.stop(Status.MEMORY_LIMIT)
            except _RestartError as restart:
                best = restart.solution
                continue
            return search

    def _set_price(self, best_cost: float) -> None:
        if self._form.chooses_root:
            self._price = root_price.price_for(self._form.problem, best_cost, self._unit)

    def _at_the_price(self) -> Graph:
        form = self._form
        if not self._price:
            return form.graph
        return Graph(root_price.priced(form.problem, self._price))

    def _suits(self, price: float) -> bool:
        """Whether a price for a dearer solution will do in place of the present one."""
        return price <= root_price.MOST_EXCESS * self._price

    def _solution_in(self, links: Flags) -> Solution | None:
        """This restarts before a cutoff is set that the priced bounds are too coarse for."""
        solution = self._form.solution_in(links)
        if solution and self._price:
            fitting = root_price.price_for(self._form.problem, solution.cost, self._unit)
            if self._price > root_price.MOST_EXCESS * fitting:
                raise _RestartError(solution)
        return solution
