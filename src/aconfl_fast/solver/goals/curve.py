"""Cost against coverage: searches at prices bound all points at once, then each gets its own."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Integral
from typing import Any

from aconfl_fast.errors import InputError, SolverError
from aconfl_fast.model.instance import Id, Instance
from aconfl_fast.model.instance.forcing import has_forcing
from aconfl_fast.model.instance.planning import has_target, planning_keys
from aconfl_fast.model.result import Result
from aconfl_fast.model.status import Status
from aconfl_fast.model.unforced import Unforced
from aconfl_fast.notes import note

from ..bounds.base import Counters
from ..controls.limits import Limits
from ..controls.options import Options, check_number, threads_or_all
from ..controls.precision import TOLERANCE
from ..driver import checked, run
from ..engine.tree import Environment
from ..home.curve import HomeCurve, most_coverage
from ..ledger.audit import Audit
from ..tasks.executor import executor
from ..transform.feasibility import UndecidedError, no_way_to_serve
from ..transform.normalise import Normalised, normalise
from ..transform.postsolve import describe, seconds_to_finish, without_a_plan
from ..transform.shortage import share_served
from ..transform.sizes import unserved_allowed
from .cheapest import TopSearch
from .explorer import Target
from .forcing import restored
from .plans import ParetoPlan
from .reporter import SECONDS_BETWEEN_REPORTS
from .town_explorer import explorer_for

MOST_POINTS = 1000
# A point's turn is so many times as long as all its earlier ones.
TURN_GROWTH = 2

# Called with the number of points that are settled, and of all points.
CurveCallback = Callable[[int, int], object]


def curve(
    instance: Instance,
    *,
    points: int = 20,
    gap: float = 0.005,
    penalty: float | Mapping[Id, float] | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    callback: CurveCallback | None = None,
) -> list[Result]:
    """The cheapest plans at evenly spaced coverages, each within `gap` of a true bound.

    A result's `instance` has its coverage, in place of any coverage or budget that was given.
    Its penalties are set aside, unless `penalty` is given, as for `what_if`. Where not all demand
    can be served, the last point is at the most that can. `time_limit` is for the whole curve.
    `callback` gets the number of settled points and of all points now and then, and stops the run
    by returning true; so does Ctrl-C.

    >>> instance = Instance.from_lists(
    ...     root=0, edges=[(0, 1, 5)], facilities=[(1, 10)], assignments=[(1, "a", 3), (1, "b", 9)]
    ... )
    >>> [(each.instance.coverage, each.objective) for each in curve(instance, points=2)]
    [(0.5, 18), (1.0, 27)]
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"curve takes an Instance, as `read` gives, not a {type(instance).__name__}"
        )
    check_number("points", points, Integral, 1, MOST_POINTS)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")
    options = Options(gap=gap, time_limit=time_limit, threads=threads_or_all(threads), seed=seed)
    if has_target(instance):
        note(f"the curve sets aside the instance's own {planning_keys(instance)[-1]}")
    return run_curve(instance.what_if(coverage=0, penalty=penalty), points, options, callback)


def run_curve(
    instance: Instance,
    points: int,
    options: Options,
    callback: CurveCallback | None = None,
    audit: Audit | None = None,
) -> list[Result]:
    """`curve` with any setting, and optionally under audit."""
    limits, instance = Limits(options), replace(instance, coverage=0.0, budget=None)
    if has_forcing(instance):
        other, points_of_whole = Unforced(instance), []
        for found in run_curve(other.instance, points, options, callback, audit):
            share = other.whole_coverage((found.instance and found.instance.coverage) or 0)
            points_of_whole.append(
                checked(restored(other, replace(instance, coverage=share), found))
            )
        return points_of_whole
    with limits.in_force(), executor(options, limits, audit) as solve_each:
        environment = Environment(limits, solve_each, audit)
        solve = _with_drops if instance.has_drops else _with_assignments
        if (results := solve(instance, points, options, environment, callback)) is None:
            return [run(instance, options, limits=limits)]
    return [checked(result) for result in results]


def _with_assignments(
    instance: Instance,
    points: int,
    options: Options,
    environment: Environment,
    callback: CurveCallback | None,
) -> list[Result] | None:
    try:
        form = normalise(instance, environment.limits.reached)
    except UndecidedError:
        return None
    if not isinstance(form, Normalised):
        return None
    return _CurveSolve(form, points, options, environment, callback).results()


def _with_drops(
    instance: Instance,
    points: int,
    options: Options,
    environment: Environment,
    callback: CurveCallback | None,
) -> list[Result] | None:
    if (most := most_coverage(instance)) is None:
        return None
    coverages = _coverages(points, most)

    def report(settled: int) -> None:
        if callback is not None and callback(settled, len(coverages)):
            environment.limits.stop(Status.INTERRUPTED)

    return HomeCurve(instance, coverages, options, environment, report).results()


def _coverages(count: int, most: float) -> list[float]:
    shares = (math.floor(1e6 * k / count + 1e-6) / 1e6 for k in range(1, count + 1))
    return sorted({min(share, most) for share in shares})


@dataclass
class _Coverage:
    coverage: float
    most_unserved: float
    # From its own searches; infinite if it has no plan.
    bound: float = 0.0
    effort: float = 0.0


class _CurveSolve:
    def __init__(
        self,
        form: Normalised,
        count: int,
        options: Options,
        environment: Environment,
        callback: CurveCallback | None,
    ) -> None:
        self._form, self._limits, self._callback = form, environment.limits, callback
        self._gap, self._counters, self._due = options.gap, Counters(), 0.0
        self._explorer = explorer_for(form, options, environment, self._counters)
        self._known = self._explorer.known
        most = share_served(self._known.total, form.least_unserved)
        coverages = _coverages(count, most)
        self._points = [
            _Coverage(each, unserved_allowed(form.instance, each)) for each in coverages
        ]

    def results(self) -> list[Result]:
        explorer, problem = self._explorer, self._form.problem
        if not explorer.begin_with_nobody():
            explorer.begin(self._form, [])
        explorer.sketch(list(map(self._target, self._points)))
        if self._plan(self._points[-1]) is None:
            self._search(self._points[-1], 0)
        if plans := self._known.plans.each:
            seconds = len(self._points) * seconds_to_finish(problem, plans[-1].solution(problem))
            self._limits.reserve(seconds + explorer.fitting_time)
        while (unsettled := self._unsettled()) and not self._limits.reached():
            point, before = max(_coarse_to_fine(unsettled), key=self._urgency), explorer.effort
            effort = TURN_GROWTH * point.effort + explorer.sketch_effort
            if own_effort := explorer.refine(self._target(point), effort):
                self._search(point, max(own_effort, explorer.first_effort))
            point.effort += max(explorer.effort - before, effort)
        self._due = 0.0
        self._report()
        return [self._describe(point) for point in self._points]

    def _bound(self, point: _Coverage) -> float:
        """No plan is cheaper for serving more."""
        lower = (each.bound for each in self._points if each.coverage <= point.coverage)
        return max(self._known.least_cost(point.most_unserved), *lower)

    def _plan(self, point: _Coverage) -> ParetoPlan | None:
        return self._known.plans.cheapest(point.most_unserved)

    def _is_within(self, point: _Coverage, gap: float) -> bool:
        if (plan := self._plan(point)) is None:
            return self._bound(point) == math.inf
        return self._bound(point) >= (1 - max(gap, TOLERANCE)) * plan.cost

    def _unsettled(self) -> list[_Coverage]:
        return [point for point in self._points if not self._is_within(point, self._gap)]

    def _urgency(self, point: _Coverage) -> float:
        plan = self._plan(point)
        gap = 1 - self._bound(point) / plan.cost if plan else 1.0
        return gap / (point.effort + self._explorer.sketch_effort)

    def _target(self, point: _Coverage) -> Target:
        share = 1 - max(self._gap, TOLERANCE)
        return Target(point.most_unserved, lambda cost: share * cost, self._report)

    def _search(self, point: _Coverage, effort: float) -> None:
        """With no effort it only builds a plan."""
        if self._is_within(point, self._gap) or self._limits.reached():
            return
        if (form := self._form.leaving(point.most_unserved)) is None:
            point.bound = math.inf
            return

        def on_change(search: TopSearch) -> None:
            self._known.add(form, search.incumbent.solution)
            is_hopeless = search.incumbent.solution is None and search.bound >= search.best_cost
            point.bound = math.inf if is_hopeless else max(point.bound, search.bound)
            search.is_enough = self._is_within(point, self._gap)
            self._report()

        cheapest, first = self._explorer.begin(
            form, self._known.plans.neighbours(point.most_unserved)
        )
        self._report()
        if effort:
            on_change(search := cheapest.search(first or cheapest.ceiling, on_change, effort))
            self._explorer.effort += search.effort

    def _report(self) -> None:
        if self._callback is not None and self._limits.seconds >= self._due:
            self._due = self._limits.seconds + SECONDS_BETWEEN_REPORTS
            if self._callback(len(self._points) - len(self._unsettled()), len(self._points)):
                self._limits.stop(Status.INTERRUPTED)

    def _describe(self, point: _Coverage) -> Result:
        instance = replace(self._form.instance, coverage=point.coverage)
        plan, bound, seconds = self._plan(point), self._bound(point), self._limits.seconds
        status = self._limits.status
        if self._is_within(point, 0):
            status = Status.OPTIMAL if plan else Status.INFEASIBLE
        elif self._is_within(point, self._gap):
            status = Status.GAP_LIMIT
        if status is None:
            raise SolverError("a point of the curve was left with no proof and at no limit")
        stats: dict[str, Any] = asdict(self._counters) | {"root_bound": None, "history": []}
        if plan is None:
            reasons = [no_way_to_serve(instance)] if status is Status.INFEASIBLE else []
            return without_a_plan(instance, status, bound, seconds, stats, reasons)
        form = replace(self._form, instance=instance)
        return describe(form, plan.solution(form.problem), status, bound, seconds, stats)


def _coarse_to_fine(points: list[_Coverage]) -> list[_Coverage]:
    """The last, then every sixteenth from there, every eighth, and so on."""
    steps = sorted(range(len(points)), key=lambda k: -(k & -k or len(points)))
    return [points[-1 - k] for k in steps]
