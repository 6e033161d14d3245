"""The least unserved demand within a budget, by searches that each ask about one amount of it.

A plan within the budget lowers the objective, and a proof that there is none raises the bound.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aconfl_fast.model.instance.planning import demand_of
from aconfl_fast.model.instance.values import SLACK
from aconfl_fast.model.result import Result
from aconfl_fast.model.status import Status

from ..controls.options import Options
from ..controls.precision import ROUNDING, TOLERANCE, common_unit
from ..engine.origin import fingerprint
from ..engine.tree import Environment
from ..keeper import Keeper
from ..state import State
from ..transform.feasibility import beyond_the_budget, no_way_to_serve
from ..transform.normalise import Normalised
from ..transform.postsolve import describe, seconds_to_finish, without_a_plan
from ..transform.sizes import demand_unit
from .cheapest import TopSearch
from .explorer import EFFORT_GROWTH, LINES_EFFORT, LINES_GAP, Target
from .plans import ParetoPlan
from .proving import CertifiedSearch, Prover
from .reporter import Reporter
from .town_explorer import explorer_for
from .tradeoff import SavedTradeOff

# As fine as a bound can tell, so that no plan within the budget's slack is pruned.
COST_TOLERANCE = ROUNDING


class BudgetSolve:
    def __init__(
        self,
        form: Normalised,
        options: Options,
        environment: Environment,
        keeper: Keeper,
        prover: Prover | None = None,
    ) -> None:
        budget, demand = form.instance.budget, demand_of(form.instance)
        assert budget is not None
        earlier = keeper.earlier(
            lambda: fingerprint(form.problem, form.chooses_root, budget, demand)
        )
        self._keeper, options = keeper, keeper.reseeded(options)
        self._form, self._options, self._limits = form, options, environment.limits
        self._reporter = Reporter(options, self._limits)
        self._explorer = explorer_for(form, options, environment, self._reporter.counters)
        self._history, self._known = self._reporter.history, self._explorer.known
        self._most_cost = budget * (1 + SLACK)
        self._too_dear = math.nextafter(self._most_cost, math.inf)
        self._cost_to_beat = _just_above(self._most_cost, form)
        unit = demand_unit(self._known.demand)
        # Any two amounts of unserved demand differ by a multiple of this; 0 if too fine to tell.
        self._unit = unit if unit > TOLERANCE * self._known.total else 0.0
        self._root_bound: float | None = None
        self._effort, self._history.bound = self._explorer.sketch_effort, earlier.bound
        self._prover = prover
        if prover:
            prover.options, prover.counters = options, self._reporter.counters
            prover.adopt(earlier.certificate)
            self._history.bound = prover.best.bound
        if earlier.trade_off:
            self._known.resume(earlier.trade_off)
            self._effort = earlier.trade_off.effort

    @property
    def _best(self) -> ParetoPlan | None:
        return self._known.plans.widest(self._most_cost)

    def result(self) -> Result:
        result = self._solve()
        self._keeper.keep(self._state)
        return result

    def _state(self, earlier: State) -> State:
        saved = SavedTradeOff(self._known.plans, self._known.regions, self._effort)
        certificate = self._prover.saved() if self._prover else earlier.certificate
        bound = max(earlier.bound, self._history.bound)
        return replace(earlier, bound=bound, trade_off=saved, certificate=certificate)

    def _solve(self) -> Result:
        if not self._prover:
            self._history.raise_bound(self._form.least_unserved, math.inf)
        self._explorer.begin_with_nobody()
        self._take_start()
        if self._ask(math.inf, math.inf) is False:
            reason = beyond_the_budget(self._form.instance)
            if self._form.user_cuts:
                reason = no_way_to_serve(self._form.instance, self._form.user_cuts)
            return self._describe(Status.INFEASIBLE, [reason])
        if (best := self._best) is None:
            assert self._limits.status is not None
            return self._describe(self._limits.status)
        problem = self._form.problem
        seconds = seconds_to_finish(problem, best.solution(problem))
        self._limits.reserve(seconds + self._explorer.fitting_time)

        self._follow_the_lines()
        while self._status() is None:
            self._narrow(self._effort)
            if not self._limits.reached():
                self._effort *= EFFORT_GROWTH
        status = self._status()
        if not self._limits.reached():
            self._polish(max(self._explorer.effort / 4, self._explorer.first_effort))
        self._history.record(self._limits.seconds, self._objective)
        assert status is not None
        return self._describe(Status.OPTIMAL if self._is_proven() else status)

    @property
    def _objective(self) -> float:
        assert self._best is not None
        return self._best.unserved

    def _is_proven(self) -> bool:
        return self._history.bound > self._just_below(self._objective)

    def _status(self) -> Status | None:
        if self._is_proven():
            return Status.OPTIMAL
        if self._limits.reached():
            return self._limits.status
        return Status.GAP_LIMIT if self._reporter.is_within_the_gap(self._objective) else None

    def _take_start(self) -> None:
        if (start := self._options.start) is None:
            return
        plan = self._known.claimed(start)
        if form := self._form.leaving(self._with_room(plan.unserved)):
            self._explorer.begin(form, [plan])

    def _follow_the_lines(self) -> None:
        """All effort goes to the amount that the budget buys, and none to proofs of others."""

        def wanted(cost: float) -> float:
            return (1 - LINES_GAP) * cost if self._status() is None else 0.0

        explorer, target = self._explorer, Target(math.inf, wanted, self._report, self._most_cost)
        self._report()
        explorer.sketch([target])
        effort = explorer.sketch_effort if self._prover else LINES_EFFORT * explorer.first_effort
        explorer.refine(target, effort)
        self._report()

    def _narrow(self, effort: float) -> None:
        """Closes in from both sides on the amounts that this effort does not decide."""
        undecided: list[float] = []
        for amount in self._amounts(undecided):
            if self._ask(amount, effort) is None:
                undecided.append(amount)
            if self._status() is not None:
                return

    def _amounts(self, undecided: list[float]) -> Iterator[float]:
        while True:
            low, high = self._history.bound, self._just_below(self._objective)
            # An amount that stands for `high` may be rounded above it, and would be asked for ever.
            most = high + self._unit / 4
            undecided[:] = [amount for amount in undecided if low <= amount <= most]
            if not undecided:
                yield self._between(low, high)
                # Halving alone would never end where the demands have no unit.
                if self._history.bound > low:
                    yield self._just_below(self._objective)
                continue
            first, last = min(undecided), max(undecided)
            below, above = first - low, high - last
            if max(below, above) <= max((last - first) / 2, 0.75 * self._unit, TOLERANCE * high):
                return
            yield self._between(last, high) if above >= below else self._between(low, first)

    def _between(self, low: float, high: float) -> float:
        middle = (low + high) / 2
        return self._with_room(middle) if self._unit else middle

    def _with_room(self, amount: float) -> float:
        """A limit that lets just this much through, whatever the rounding of a sum."""
        if self._unit:
            return (math.floor(amount / self._unit + 1e-3) + 0.5) * self._unit
        return amount * (1 + ROUNDING)

    def _just_below(self, amount: float) -> float:
        if self._unit or not amount:
            return amount - (self._unit or 1) / 2
        return amount * (1 - TOLERANCE)

    def _ask(self, most_unserved: float, effort: float) -> bool | None:
        """Whether the budget pays for a plan that leaves at most this; None if that stays open."""

        def is_found() -> bool:
            return self._best is not None and self._best.unserved <= most_unserved

        known, explorer = self._known, self._explorer
        form, allowed = self._form.leaving(most_unserved), effort
        is_too_dear = form is None
        if form and effort < math.inf:
            explorer.improve(most_unserved, known.plans.neighbours(most_unserved))
            target = Target(
                most_unserved, lambda _: 0 if is_found() else self._too_dear, self._report
            )
            effort = explorer.refine(target, effort)
            self._report()
            is_too_dear = known.least_cost(most_unserved) >= self._too_dear
        if is_too_dear and not self._prover:
            return self._rule_out(most_unserved)
        # No rule of a certificate takes the lines' word, so a search has to show it again.
        effort = max(allowed, explorer.first_effort) if is_too_dear else effort
        if is_found() or not effort:
            return is_found() or None

        def on_change(search: TopSearch | CertifiedSearch) -> None:
            self._follow(form or self._form, search)
            search.is_enough = is_found()

        cost = self._cost_to_beat
        search: TopSearch | CertifiedSearch
        if form:
            cheapest, _ = explorer.begin(form, known.plans.neighbours(most_unserved))
            cost = min(cost, cheapest.ceiling)
        if is_found():
            return True
        if self._prover:
            search, is_too_dear = self._prover.rules_out(
                form, most_unserved, cost, on_change, effort
            )
        else:
            on_change(search := cheapest.search(cost, on_change, effort, COST_TOLERANCE))
            is_too_dear = search.bound >= search.best_cost
        explorer.effort += search.effort
        return is_found() or (self._rule_out(most_unserved) if is_too_dear else None)

    def _rule_out(self, most_unserved: float) -> bool:
        if most_unserved < math.inf:
            self._raise_bound(math.nextafter(most_unserved, math.inf))
            self._report()
        return False

    def _raise_bound(self, least: float) -> None:
        if self._prover:
            least = self._prover.best.bound
        elif self._unit:
            least = math.ceil(least / self._unit - 1e-3) * self._unit
        elif least > 0:
            demand = self._known.demand
            least = max(least, float(demand[demand > 0].min()))
        self._history.raise_bound(least, self._objective)

    def _polish(self, effort: float) -> None:
        """Looks for a cheaper plan that serves as much."""
        most_unserved = self._with_room(self._objective)
        form = self._form.leaving(most_unserved)
        assert form is not None

        def on_change(search: TopSearch) -> None:
            self._follow(form, search)
            search.is_enough = search.bound >= (1 - self._options.gap) * search.best_cost

        cheapest, first = self._explorer.begin(form, self._known.plans.neighbours(most_unserved))
        if first:
            self._follow(form, cheapest.search(first, on_change, effort))

    def _follow(self, form: Normalised, search: TopSearch | CertifiedSearch) -> None:
        self._known.add(form, search.incumbent.solution)
        if self._root_bound is None and search.root_bound is not None:
            self._root_bound = self._history.bound
        self._report()

    def _report(self) -> None:
        objective = None if self._best is None else self._objective
        if objective is not None:
            self._raise_bound(self._known.least_unserved(self._most_cost))
        self._keeper.keep_if_due(self._state)
        self._reporter.report(objective, lambda: self._describe(Status.RUNNING))

    def _describe(self, status: Status, reasons: list[str] | None = None) -> Result:
        form, best, bound = self._form, self._best, self._history.bound
        seconds, stats = self._limits.seconds, self._reporter.stats(self._root_bound)
        if best is None:
            return without_a_plan(form.instance, status, bound, seconds, stats, reasons or [])
        return describe(form, best.solution(form.problem), status, bound, seconds, stats)


def _just_above(most_cost: float, form: Normalised) -> float:
    """The least that a plan can cost and be too dear, as far as a search can tell."""
    costs = form.problem.cost
    unit = common_unit(costs)
    if unit > most_cost * (COST_TOLERANCE + 10 * ROUNDING):
        return (math.floor(most_cost / unit) + 1) * unit
    return max(most_cost, float(costs[costs > 0].min(initial=np.inf)))
