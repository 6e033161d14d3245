"""Puts a solve together: the plain form, a first solution, the search, and the checked answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from aconfl_fast.core.problem import Solution
from aconfl_fast.errors import InputError, SolverError
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.instance.values import plain_numbers
from aconfl_fast.model.result import Progress, Result, relative_gap
from aconfl_fast.model.verification import verify

from .audit import Audit, Witness
from .bounds import location
from .bounds.base import Counters
from .heuristics.construction import complete
from .lp.user_cuts import UserSeparator, adapt
from .options import Options, setting_named
from .search.incumbent import Incumbent
from .search.limits import Limits
from .search.stage import Stage
from .search.tree import Search
from .transform.normalise import Infeasible, Normalised, normalise
from .transform.postsolve import describe, start_links

SECONDS_BETWEEN_CALLBACKS = 0.1
# The search starts again when the price on the root's arcs is this many times the best cost.
HIGHEST_ROOT_PRICE = 8
_REPRICE = "reprice"


def solve(
    instance: Instance,
    *,
    setting: str = "auto",
    time_limit: float | None = None,
    gap: float = 0.0,
    node_limit: int | None = None,
    memory_limit: float | None = None,
    threads: int = 1,
    seed: int = 0,
    start: Result | Mapping[str, Any] | None = None,
    callback: Callable[[Progress], object] | None = None,
    cuts: Sequence[str] = (),
    injective: bool = False,
    separators: Sequence[UserSeparator] = (),
) -> Result:
    """Find a cheapest solution and prove it, or stop at a limit with the best one and a true bound.

    `setting` is "auto", or one of the published "yCuts", "aCuts", "y+aCuts" and "zCuts".
    `time_limit` is in seconds, `gap` a fraction, and `memory_limit` in MB for the whole process.
    `start` is an earlier result, which may be from other prices. `callback` gets a `Progress` at
    each better solution and now and then, and stops the run by returning true; so does Ctrl-C.
    `cuts` adds any of the families "4d", "7" and "8", with `injective` maps only if asked, and
    `separators` adds the caller's own.

    >>> instance = Instance.from_lists(
    ...     root=0, edges=[(0, 1, 5)], facilities=[(1, 10)], assignments=[(1, "farm", 3)]
    ... )
    >>> solve(instance).objective
    18
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"solve takes an Instance, as `read` gives, not a {type(instance).__name__}"
        )
    options = Options(
        setting=setting_named(setting),
        time_limit=time_limit,
        gap=gap,
        node_limit=node_limit,
        memory_limit=memory_limit,
        threads=threads,
        seed=seed,
        start=start,
        callback=callback,
        cuts=cuts,
        injective=injective,
        separators=separators,
    )
    if options.separators:
        options = replace(options, setting=options.setting.on_the_given_model())
    return run(instance, options)


def run(instance: Instance, options: Options, audit: Audit | None = None) -> Result:
    """`solve` with any setting, and optionally under audit."""
    limits = Limits(options)
    with limits.in_force():
        form = normalise(instance)
        if isinstance(form, Infeasible):
            stats: dict[str, Any] = {**asdict(Counters()), "root_bound": None, "history": []}
            nothing = Result(
                status="infeasible", objective=None, bound=None, seconds=0, stats=stats
            )
            result = replace(nothing, instance=instance, **asdict(form.obstacles))
        else:
            result = _Solve(form, options, limits, audit).result()
        if faults := verify(instance, result):
            raise SolverError(f"the solver's answer failed its check: {faults[0]}")
    return replace(result, seconds=limits.seconds)


class _Solve:
    """The search of one feasible instance, with its reports."""

    def __init__(
        self, form: Normalised, options: Options, limits: Limits, audit: Audit | None
    ) -> None:
        self._form, self._options, self._limits, self._audit = form, options, limits, audit
        self._counters = Counters()
        self._history: list[list[float]] = []
        self._bound, self._next_report = 0.0, 0.0

    def result(self) -> Result:
        form = self._form
        nothing = np.zeros(form.problem.num_links, np.bool_)
        solution = complete(form.graph, nothing, form.feasible_root if form.chooses_root else None)
        while True:
            search = self._search(solution)
            solution = search.incumbent.solution
            if self._limits.status != _REPRICE:
                break
            self._limits.status = None
        self._record(search)
        proven = self._bound >= solution.cost
        return self._describe(search, "optimal" if proven else str(self._limits.status))

    def _search(self, solution: Solution) -> Search:
        if self._form.chooses_root:
            self._form = self._form.with_root_price(2 * solution.cost or 1.0)
        form = self._form
        separators = [adapt(separator, form) for separator in self._options.separators]
        options = replace(self._options, separators=separators)
        incumbent = Incumbent(form.graph, solution)
        if options.start is not None and not self._history:
            started = complete(form.graph, start_links(form, options.start))
            incumbent.offer(started.links(form.problem))
        search = Search(options, incumbent, self._limits, self._counters, self._report)
        try:
            self._report(search)
            if not search.should_stop() and incumbent.cost > 0:
                search.run(self._first_stage(search))
        except MemoryError:
            self._limits.stop("memory_limit")
        return search

    def _first_stage(self, search: Search) -> Stage:
        graph, setting = self._form.graph, self._options.setting
        stage = Stage(search, graph, Witness(self._audit, graph) if self._audit else None)
        if setting.presolve:
            presolved = stage.shrunk(stage.domain)
            if presolved is None:
                raise SolverError("presolve lost every solution of a feasible problem")
            stage = presolved
        if setting.local_search and not search.should_stop():
            stage.rounding.begin()
        # With no other bound but the LP, the location bound is wanted whatever the instance.
        suits = location.suits(graph.problem, search.incumbent.solution) or not setting.flow_bound
        stage.by_location = setting.ufl_bound and suits
        return stage

    def _report(self, search: Search) -> None:
        limits, cost = self._limits, search.incumbent.cost
        self._bound = max(self._bound, search.bound)
        if 0 < self._options.gap >= (relative_gap(cost, self._bound) or 0):
            limits.stop("gap_limit")
        if self._form.root_price > HIGHEST_ROOT_PRICE * cost > 0:
            limits.stop(_REPRICE)
        improved = not self._history or cost < self._history[-1][1]
        if not improved and limits.seconds < self._next_report:
            return
        self._next_report = limits.seconds + SECONDS_BETWEEN_CALLBACKS
        self._record(search)
        if self._options.callback is None:
            return
        seconds, objective, bound = self._history[-1]
        progress = Progress(
            seconds=seconds,
            nodes=self._counters.nodes,
            objective=objective,
            bound=bound,
            improved=improved,
            result=lambda: self._describe(search, "running"),
        )
        if self._options.callback(progress):
            limits.status = "interrupted"

    def _record(self, search: Search) -> None:
        cost, history = search.incumbent.cost, self._history
        self._bound = min(max(self._bound, search.bound), cost)
        # Rows in which only the bound moves thin out as the run grows long.
        if len(history) > 2 and history[-2][1] == cost and history[-1][0] < 1.02 * history[-2][0]:
            history.pop()
        history.append([self._limits.seconds, *plain_numbers(np.array([cost, self._bound]))])

    def _describe(self, search: Search, status: str) -> Result:
        root_bound = self._bound if search.root_bound is None else search.root_bound
        stats = asdict(self._counters)
        stats["cuts"] = dict.fromkeys(self._options.setting.families, 0) | stats["cuts"]
        stats["root_bound"] = plain_numbers(np.array([root_bound]))[0]
        # A bound that was rounded up to a fractional unit may be an ulp above the final cost.
        last = self._history[-1][1]
        stats["history"] = [[at, cost, min(bound, last)] for at, cost, bound in self._history]
        solution, seconds = search.incumbent.solution, self._limits.seconds
        return describe(self._form, solution, status, self._bound, seconds, stats)
