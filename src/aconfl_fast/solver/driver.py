"""Puts a solve together: the plain form, a first solution, the search, and the checked answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from aconfl_fast.arrays import Flags
from aconfl_fast.core._native.flow import MOST_KERNEL_THREADS
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core.problem import Solution
from aconfl_fast.errors import InputError, SolverError
from aconfl_fast.model.instance import Instance
from aconfl_fast.model.instance.values import plain_numbers
from aconfl_fast.model.renaming import start_for
from aconfl_fast.model.result import Progress, Result, relative_gap
from aconfl_fast.model.status import Status
from aconfl_fast.model.verification import verify
from aconfl_fast.notes import note

from .audit import Audit
from .bounds.base import Counters
from .heuristics.construction import ceiling, complete
from .history import History
from .limits import Limits
from .lp.user_cuts import UserSeparator, adapt
from .options import Options, setting_named
from .precision import Precision, common_unit
from .search.incumbent import Incumbent
from .search.tree import Environment, Search
from .transform import root_price
from .transform.feasibility import UndecidedError
from .transform.normalise import Infeasible, Normalised, normalise
from .transform.postsolve import describe, seconds_to_finish, start_links
from .workers.executor import SolveEach, executor


def solve(
    instance: Instance,
    *,
    setting: str = "auto",
    time_limit: float | None = None,
    gap: float = 0.0,
    node_limit: int | None = None,
    memory_limit: float | None = None,
    threads: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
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
    Parts of the search run side by side on `threads`, or on Dask: on so many local `workers`, or
    on those of the `scheduler` at that address.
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
        workers=workers,
        scheduler=scheduler,
        seed=seed,
        start=None if start is None else start_for(instance, start),
        callback=callback,
        cuts=cuts,
        injective=injective,
        separators=separators,
    )
    if threads > MOST_KERNEL_THREADS:
        note(f"the flow bound uses {MOST_KERNEL_THREADS} of the {threads} threads at most")
    if options.separators:
        options = replace(options, setting=options.setting.on_the_given_model())
    return run(instance, options)


def run(
    instance: Instance,
    options: Options,
    audit: Audit | None = None,
    limits: Limits | None = None,
    wrap: Callable[[SolveEach], SolveEach] = lambda solve_each: solve_each,
) -> Result:
    """`solve` with any setting and parameters, and optionally under audit.

    `wrap` stands between the top search and whatever solves its subproblems.
    """
    limits = limits or Limits(options)
    with limits.in_force():
        with executor(options, limits, audit) as solve_each:
            result = _answer(instance, options, Environment(limits, wrap(solve_each), audit))
        if faults := verify(instance, result):
            raise SolverError(f"the solver's answer failed its check: {faults[0]}")
    return replace(result, seconds=limits.seconds)


def _answer(instance: Instance, options: Options, environment: Environment) -> Result:
    limits = environment.limits
    stats: dict[str, Any] = {**asdict(Counters()), "root_bound": None, "history": []}
    nothing = Result(
        status="", objective=None, bound=None, seconds=0, stats=stats, instance=instance
    )
    try:
        form = normalise(instance, limits.reached)
    except UndecidedError:
        return replace(nothing, status=str(limits.status), bound=0)
    if isinstance(form, Infeasible):
        return replace(nothing, status=Status.INFEASIBLE.value, **asdict(form.obstacles))
    return _Solve(form, options, environment).result()


def _without_a_plan(
    instance: Instance, status: Status, bound: float, seconds: float, stats: dict[str, Any]
) -> Result:
    result = Result(
        status=status.value,
        objective=None,
        bound=plain_numbers(np.array([bound]))[0],
        seconds=seconds,
        stats=stats,
        instance=instance,
    )
    if status is not Status.INFEASIBLE:
        return result
    reasons = ["no choice of sizes and assignments keeps to the capacities and the coverage"]
    return replace(result, bound=None, reasons=reasons, stats=stats | {"root_bound": None})


class _RestartError(Exception):
    """A solution is so much cheaper than the last that the search must start again from it."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution


class _Solve:
    """The search of one instance, with its reports."""

    def __init__(self, form: Normalised, options: Options, environment: Environment) -> None:
        separators = [adapt(separator, form) for separator in options.separators]
        self._form, self._environment, self._limits = form, environment, environment.limits
        self._options = replace(options, separators=separators)
        self._counters, self._history = Counters(), History()
        self._unit, self._price = common_unit(form.problem.cost), 0.0

    def result(self) -> Result:
        problem, solution = self._form.problem, self._first_solution()
        if solution:
            self._limits.reserve(seconds_to_finish(problem, solution))
        while True:
            try:
                search = self._search(solution or ceiling(problem, self._unit))
                break
            except _RestartError as restart:
                solution = restart.solution
        self._history.raise_bound(search.bound, search.best_cost)
        status = self._limits.status
        if self._history.bound >= search.best_cost:
            status = Status.OPTIMAL if search.incumbent.solution else Status.INFEASIBLE
        if search.incumbent.solution:
            self._history.record(self._limits.seconds, search.best_cost)
        if status is None:
            raise SolverError("the search ended with no proof and at no limit")
        return self._describe(search, status)

    def _first_solution(self) -> Solution | None:
        form, start = self._form, self._options.start
        nothing = np.zeros(form.problem.num_links, np.bool_)
        first = complete(form.graph, nothing, form.feasible_root if form.chooses_root else None)
        if start is None:
            return first
        cost = first.cost if first else ceiling(form.problem, self._unit)
        started = complete(self._priced(cost), start_links(form, start))
        held = started and form.solution_in(started.links(form.problem))
        return held if held and held.cost < cost else first

    def _priced(self, best_cost: float) -> Graph:
        """The problem to search, given the cost to beat."""
        form = self._form
        if not form.chooses_root:
            return form.graph
        self._price = root_price.price_for(form.problem, best_cost, self._unit)
        return Graph(root_price.priced(form.problem, self._price))

    def _search(self, best: Solution | float) -> Search:
        graph = self._priced(best.cost if isinstance(best, Solution) else best)
        incumbent = Incumbent(self._solution_in, Precision(self._unit, self._price), best)
        search = Search(self._options, incumbent, self._environment, self._counters, self._report)
        try:
            self._report(search)
            search.run(graph)
        except MemoryError:
            self._limits.stop(Status.MEMORY_LIMIT)
        return search

    def _solution_in(self, links: Flags) -> Solution | None:
        """This restarts before a cutoff is set that the priced bounds are too coarse for."""
        solution = self._form.solution_in(links)
        if solution and self._price:
            fitting = root_price.price_for(self._form.problem, solution.cost, self._unit)
            if self._price > root_price.MOST_EXCESS * fitting:
                raise _RestartError(solution)
        return solution

    def _report(self, search: Search) -> None:
        limits, history, cost = self._limits, self._history, search.best_cost
        history.raise_bound(search.bound, cost)
        if search.incumbent.solution is None:
            return
        if 0 < self._options.gap >= (relative_gap(cost, history.bound) or 0):
            limits.stop(Status.GAP_LIMIT)
        improved, now = history.is_improved_by(cost), limits.seconds
        if not (improved or history.is_due(now)):
            return
        seconds, objective, bound = history.record(now, cost)
        if self._options.callback is None:
            return
        progress = Progress(
            seconds=seconds,
            nodes=self._counters.nodes,
            objective=objective,
            bound=bound,
            improved=improved,
            result=lambda: self._describe(search, Status.RUNNING),
        )
        if self._options.callback(progress):
            limits.status = Status.INTERRUPTED

    def _describe(self, search: Search, status: Status) -> Result:
        bound, solution = self._history.bound, search.incumbent.solution
        root_bound = bound if search.root_bound is None else min(search.root_bound, bound)
        stats = asdict(self._counters)
        stats["cuts"] = dict.fromkeys(self._options.setting.families, 0) | stats["cuts"]
        stats["root_bound"] = plain_numbers(np.array([root_bound]))[0]
        stats["history"] = self._history.rows()
        if solution is None:
            return _without_a_plan(self._form.instance, status, bound, self._limits.seconds, stats)
        return describe(self._form, solution, status, bound, self._limits.seconds, stats)
