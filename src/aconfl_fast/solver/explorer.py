"""Searches that add to a trade-off: under a limit on the unserved demand, or at a price on it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from aconfl_fast.core.problem import Solution

from .bounds.base import Counters
from .cheapest import Cheapest, TopSearch
from .options import Options
from .precision import ROUNDING
from .search.tree import Environment
from .tradeoff import Plan, TradeOff
from .transform.normalise import Normalised

# A search gets this effort at first, and so many times more in each later round.
FIRST_EFFORT, FIRST_EFFORT_PER_VARIABLE, EFFORT_GROWTH = 3e8, 2e4, 4


class Explorer:
    def __init__(
        self, form: Normalised, options: Options, environment: Environment, counters: Counters
    ) -> None:
        self.known = TradeOff(form)
        self._options, self._environment, self._counters = options, environment, counters
        self.first_effort = FIRST_EFFORT + FIRST_EFFORT_PER_VARIABLE * form.problem.assignments.stop

    def begin(self, form: Normalised, starts: Sequence[Plan]) -> tuple[Cheapest, Solution | None]:
        """What searches the form, and a first solution."""
        # The location bound is chosen by a first plan, and here that may well be empty.
        setting = self._options.setting
        setting = replace(setting, ufl_bound=setting.ufl_bound and not setting.flow_bound)
        options = replace(self._options, setting=setting)
        cheapest = Cheapest(form, options, self._environment, self._counters)
        first = cheapest.first_solution(*(plan.links(form.problem) for plan in starts))
        self.known.add(form, first)
        return cheapest, first

    def try_price(
        self, price: float, excess: float, effort: float, report: Callable[[], None]
    ) -> None:
        """Adds a line, which is at most `excess` below a plan unless the effort runs out."""
        known, form = self.known, self.known.at_the_price(price)

        def on_change(search: TopSearch) -> None:
            known.add(form, search.incumbent.solution)
            search.is_enough = search.best_cost - search.bound <= excess
            report()

        best = min(known.plans, key=lambda plan: plan.cost + price * plan.unserved)
        cheapest, first = self.begin(form, [best])
        search = cheapest.search(first or cheapest.ceiling, on_change, effort)
        on_change(search)
        bound = min(search.bound, search.precision.proven(search.best_cost))
        known.lines[price] = max(known.lines.get(price, 0.0), bound * (1 - ROUNDING))

    def price_of_everything(self) -> float:
        """So high that a plan serves nearly all that can be served."""
        problem, known = self.known.form.problem, self.known
        dearest = problem.assignment_cost[problem.customer_start[1:] - 1].sum()
        return (
            float(problem.opening_cost.sum() + problem.arc_cost.sum() + dearest or 1) / known.total
        )
