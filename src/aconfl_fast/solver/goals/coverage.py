"""The least cost of a coverage on a town: by prices on the unserved, and then by the tree."""

from dataclasses import replace

from aconfl_fast.core.problem import Solution
from aconfl_fast.model.result import Result
from aconfl_fast.model.status import Status

from ..controls.options import Options
from ..engine.tree import Environment
from ..keeper import Keeper
from ..state import State
from ..transform.normalise import Normalised
from ..transform.postsolve import describe, seconds_to_finish
from ..transform.sizes import unserved_allowed
from .explorer import LINES_GAP, Target
from .least_cost import LeastCostSolve
from .proving import Prover
from .town_explorer import explorer_for
from .tradeoff import SavedTradeOff

# With fewer, the tree alone is sooner at a proof.
LEAST_CUSTOMERS = 3000
# So many first efforts go to prices, before the tree takes over.
PRICES_EFFORT = 4


def suits(form: Normalised, options: Options) -> bool:
    """No rule of a certificate takes the lines' word."""
    is_large = form.problem.num_customers >= LEAST_CUSTOMERS
    is_plain = options.setting.presolve and options.certificate is None
    if not (form.instance.coverage and (limits := form.problem.capacities) and is_large):
        return False
    # A price cannot stand for a customer that is too large to leave out.
    return is_plain and bool(limits.demand.max() <= limits.capacity[-1])


class CoverageSolve(LeastCostSolve):
    def __init__(
        self,
        form: Normalised,
        options: Options,
        environment: Environment,
        keeper: Keeper,
        prover: Prover | None = None,
    ) -> None:
        super().__init__(form, options, environment, keeper, prover)
        given = keeper.reseeded(options), environment, self._reporter.counters
        self._explorer = explorer_for(form.with_any_unserved(), *given)
        self._known = self._explorer.known
        self._most_unserved = unserved_allowed(form.instance, form.instance.coverage or 0)

    def _first_solution(self) -> Solution | None:
        form, earlier, explorer = self._form, self._earlier, self._explorer
        if earlier.stages is not None:
            return super()._first_solution()
        if earlier.trade_off:
            self._known.resume(earlier.trade_off)
        target = Target(self._most_unserved, lambda cost: (1 - LINES_GAP) * cost, self._follow)
        explorer.begin_with_nobody()
        explorer.sketch([target])
        if self._start is not None or earlier.links is not None or self._solution() is None:
            self._known.add(form, super()._first_solution())
        if solution := self._solution():
            self._limits.reserve(seconds_to_finish(form.problem, solution) + explorer.fitting_time)
            self._follow()
            explorer.refine(target, PRICES_EFFORT * explorer.first_effort)
            self._follow()
            self._keeper.keep(self._with_the_lines)
        return self._solution()

    def _solution(self) -> Solution | None:
        plan = self._known.plans.cheapest(self._most_unserved)
        return plan.solution(self._form.problem) if plan else None

    def _with_the_lines(self, earlier: State) -> State:
        saved = SavedTradeOff(self._known.plans, self._known.regions, 0.0)
        return replace(earlier, bound=max(earlier.bound, self._history.bound), trade_off=saved)

    def _follow(self) -> None:
        if (plan := self._known.plans.cheapest(self._most_unserved)) is None:
            return
        form, reporter = self._form, self._reporter

        def so_far() -> Result:
            figures = Status.RUNNING, self._history.bound, self._limits.seconds
            return describe(form, plan.solution(form.problem), *figures, reporter.stats(None))

        self._history.raise_bound(self._known.least_cost(self._most_unserved), plan.cost)
        self._keeper.keep_if_due(self._with_the_lines)
        if reporter.is_within_the_gap(plan.cost):
            self._limits.stop(Status.GAP_LIMIT)
        reporter.report(plan.cost, so_far)
