"""Searches that add to a trade-off: under a limit on the unserved demand, or at a price on it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from aconfl_fast.core._native.local_search import LocalSearch
from aconfl_fast.core.problem import Solution

from ..bounds.base import Counters
from ..controls.options import Options
from ..controls.precision import ROUNDING
from ..engine.tree import Environment
from ..heuristics.construction import build_on
from ..heuristics.searches import NANOSECONDS_PER_STEP
from ..transform.normalise import Normalised
from .cheapest import Cheapest, TopSearch
from .pilot import Bearing
from .plans import ParetoPlan, slope
from .pruning import Pruning
from .regions import Region, sites_to_split_on
from .tradeoff import TradeOff

# Each amount of unserved demand gets this effort at first, and more in each later round.
FIRST_EFFORT, PER_VARIABLE, EFFORT_GROWTH = 3e8, 2e4, 4
# One target follows the lines alone for so many first efforts, or until they are within this gap.
LINES_EFFORT, LINES_GAP = 8, 0.001
# Of the first effort: that of a quick round before it, and what setting up a search takes.
SKETCH_SHARE, STEP_SHARE = 1 / 16, 0.015
# The first plan is built at so many times the high price.
SKETCH_PRICE = 100
# Of a round's effort, for a search of one amount by itself while the lines still rise.
OWN_SEARCH_SHARE = 0.25
# A search at a price may leave this share of the wanted gap, and this of the cost at most.
GAP_SHARE, MOST_GAP = 0.25, 0.002
# It also ends once its own gap is this share of what no line at its price can close. A region is
# split once the lines are within the second share of what no line at all can.
ROUGH_SHARE, SPLIT_SHARE = 0.4, 0.5
# Or once the plans' slope has moved away from its price. That loses about the square of the move,
# as a share of what the served demand is worth, and may lose this share of the search's gap.
DRIFT_SHARE = 0.35
# Or once its region's gap is this share of another's.
RIVAL_SHARE = 0.5
# Meanwhile its plans are fitted to the target, with up to this share of its effort.
FITTING_SHARE = 0.15
# Prices move by this factor, and then by its powers, within this factor of a high one.
PRICE_GROWTH, PRICE_RANGE = 1.3, 1e4
# A fitted plan takes customers up to so many times the price.
MOST_RATE = 1.5
# Of each local search.
STEPS_PER_VARIABLE = 100
FITTING_SECONDS, FITTING_SECONDS_PER_VARIABLE = 0.2, 3e-8


@dataclass
class Target:
    """To raise the lines at one amount of unserved demand."""

    most_unserved: float
    # Given the cost of the best plan there, the bound that is enough; 0 if that plan is.
    wanted: Callable[[float], float]
    report: Callable[[], None]
    # If this is given, the amount follows the widest plan that costs no more.
    most_cost: float = math.inf


class Explorer:
    _rough_share, _split_share = ROUGH_SHARE, SPLIT_SHARE

    def __init__(
        self, form: Normalised, options: Options, environment: Environment, counters: Counters
    ) -> None:
        self.known, problem = TradeOff(form), form.problem
        self._options, self._limits = options, environment.limits
        self._environment, self._counters = environment, counters
        self.first_effort: float = FIRST_EFFORT + PER_VARIABLE * problem.assignments.stop
        self.sketch_effort: float = SKETCH_SHARE * self.first_effort
        # After a limit, the last search's plan is still fitted to its target.
        variables = problem.assignments.stop
        self.fitting_time = FITTING_SECONDS + FITTING_SECONDS_PER_VARIABLE * variables
        # Of all that the searches so far have counted.
        self.effort = 0.0
        dearest = problem.assignment_cost[problem.customer_start[1:] - 1].sum()
        everything = float(problem.opening_cost.sum() + problem.arc_cost.sum() + dearest)
        # As a rule, nearly all demand is served at this price.
        self._high_price = everything / self.known.total if self.known.total else 0.0
        self._takes_prices = options.setting.presolve and self._high_price > 0
        self._last_effort = 0.0
        # The figures of each plan and target that it was fitted to, or improved for.
        self._fitted: set[tuple[float, ...]] = set()
        self._improved: set[tuple[float, ...]] = set()

    def begin_with_nobody(self) -> bool:
        """Takes the plan that serves no one, which needs no search. False if that is no plan."""
        form, problem = self.known.form, self.known.form.problem
        links = np.zeros(problem.num_links, np.bool_)
        links[problem.facilities][-1:] = True
        if problem.kind.decides_assignments:
            is_out = problem.assignment_facility == problem.num_facilities - 1
            links[problem.assignment_links] = is_out
        return self.known.total > 0 and self.known.add(form, form.solution_in(links)) is not None

    def begin(
        self, form: Normalised, starts: Sequence[ParetoPlan]
    ) -> tuple[Cheapest, Solution | None]:
        """What searches the form, and a first solution."""
        cheapest = Cheapest(form, self._options, self._environment, self._counters)
        first = cheapest.first_solution(*(plan.links(form.problem) for plan in starts))
        self.known.add(form, first)
        return cheapest, first

    def sketch(self, targets: Sequence[Target]) -> None:
        """A plan that serves nearly everyone, and its best part for each target."""
        known = self.known
        if not self._takes_prices or self._limits.reached():
            return
        if len(known.plans.each) < 3:
            price = SKETCH_PRICE * self._high_price
            self.begin(known.regions[0].form_at(known.form, price * known.demand), [])
        if not known.plans.each or (widest := known.plans.each[-1]).unserved >= known.total:
            return
        price = 3 * (widest.cost / (known.total - widest.unserved) or self._high_price)
        pruning = Pruning(known, [widest], known.region_of(widest), price)
        for target in targets:
            self._take(pruning, target)
            if self._limits.reached():
                return
        self._resketch(targets, widest, price)

    def _resketch(self, targets: Sequence[Target], widest: ParetoPlan, price: float) -> None:
        """Only a town's first plans are worth more work."""

    def _steer(self, target: Target, region: Region, effort: float) -> bool:
        """On a town, lets a pilot raise the region's lines. False if none is due."""
        return False

    def _bearing(self, region: Region, amount: float) -> Bearing | None:
        """That of a pilot at about this amount."""
        return None

    def improve(self, most_unserved: float, starts: Sequence[ParetoPlan]) -> ParetoPlan | None:
        """A local search from each plan, to one that leaves at most this. It gives the last."""
        if not self._options.setting.local_search or self._limits.reached():
            return None
        if (form := self.known.form.leaving(most_unserved)) is None:
            return None
        problem, search, found = form.problem, LocalSearch(form.graph, self._options.seed), None
        for plan in starts:
            if build_on(search, problem, plan.links(problem)):
                steps = search.improve(0, STEPS_PER_VARIABLE * problem.assignments.stop)
                self.effort += NANOSECONDS_PER_STEP * steps
                found = self.known.add(form, form.solution_in(search.links()))
        return found

    def refine(self, target: Target, effort: float) -> float:
        """Works toward the target. Gives the effort that a search of that one amount is now due."""
        last = self.effort + effort
        if not self._takes_prices:
            return effort
        while self._least_cost(target) < target.wanted(self._best_cost(target)):
            if self.effort > last or self._limits.reached():
                share = OWN_SEARCH_SHARE * effort
                return share if share > self.first_effort else 0.0
            if not self._step(target, max(effort, self.sketch_effort)):
                return effort
            target.report()
        return 0.0

    def _amount(self, target: Target) -> float:
        if target.most_cost < math.inf and (plan := self.known.plans.widest(target.most_cost)):
            target.most_unserved = plan.unserved
        return min(target.most_unserved, self.known.total)

    def _least_cost(self, target: Target) -> float:
        return self.known.least_cost(self._amount(target))

    def _best_cost(self, target: Target) -> float:
        """What the lines have to reach. A plan may fall short of its budget."""
        if target.most_cost < math.inf:
            return target.most_cost
        plan = self.known.plans.cheapest(target.most_unserved)
        return plan.cost if plan else math.inf

    def _fit(self, target: Target, plan: ParetoPlan | None, price: float) -> None:
        """Cuts the plan down to the target, or lets it grow along the wider ones."""
        known = self.known
        goal = target.most_cost if target.most_cost < math.inf else target.most_unserved
        if plan is None:
            return
        region = known.region_of(plan)
        figures = plan.cost, plan.unserved, goal, len(region.needed), float(region.closed.sum())
        if figures in self._fitted:
            return
        self._fitted.add(figures)
        wider = [each for _, each in region.plans.hull() if each.unserved < plan.unserved]
        spread = [each for k, each in enumerate(wider) if not k & (k + 1)]
        plans = [plan, *spread, known.plans.each[-1]]
        self._take(Pruning(known, plans, region, MOST_RATE * price), target)

    def _take(self, pruning: Pruning, target: Target) -> None:
        for plan in pruning.plans(target.most_unserved, target.most_cost):
            self.known.keep(plan)
        self.effort += pruning.effort
        pruning.effort = 0
        target.report()

    def _polish(self, target: Target, region: Region, price: float) -> bool:
        """A local search on the region's best plan for the target. False if it has had one."""
        amount = self._amount(target)
        plan = region.plans.cheapest(amount)
        if target.most_cost < math.inf and (plan := region.plans.widest(target.most_cost)):
            amount = plan.unserved * (1 + ROUNDING)
        if plan is None or (plan.cost, plan.unserved) in self._improved:
            return False
        self._improved.add((plan.cost, plan.unserved))
        self._fit(target, self.improve(amount, [plan]), price)
        for each in region.plans.neighbours(amount):
            self._improved.add((each.cost, each.unserved))
        return True

    def _step(self, target: Target, effort: float) -> bool:
        """Gives the lowest region a line, or splits it. False if neither can help."""
        known = self.known
        region = min(known.regions, key=lambda each: each.least_cost(self._amount(target)))
        if edge := region.plans.edge(self._amount(target)):
            self._fit(target, edge[1], slope(*edge))
        elif plans := region.plans.neighbours(self._amount(target)):
            self._fit(target, plans[0], region.best_price(self._amount(target), self._high_price))
        unserved, best, gap = self._amount(target), self._best_cost(target), 0.0
        if (least := region.least_cost(unserved)) >= target.wanted(best):
            return True
        if best < math.inf:
            gap = min(GAP_SHARE * (best - target.wanted(best)), MOST_GAP * best)

        if self._steer(target, region, effort):
            return True
        if (edge := region.plans.edge(unserved)) is None:
            price = self._price_beyond(region, unserved)
            if not 1 / PRICE_RANGE < price / self._high_price < PRICE_RANGE:
                return False
            self._try_price(target, region, price, gap, effort)
            return True

        cheaper, dearer = edge
        price = slope(cheaper, dearer)
        mixed = dearer.cost - price * (unserved - dearer.unserved)
        bearing = self._bearing(region, unserved)
        if bearing and region.tried.get(bearing.price, math.inf) > 2 * gap:
            price = bearing.price
        is_new = region.tried.get(price, math.inf) > 2 * gap
        if is_new and mixed - least > max(2 * gap, self._split_share * min(best - mixed, mixed)):
            self._try_price(target, region, price, gap, effort)
            return True
        if self._polish(target, region, price):
            return True
        for pair in (edge, edge[::-1]):
            if (sites := sites_to_split_on(known.form, known.demand, *pair)) is not None:
                known.split(region, sites)
                return True
        return False

    def _price_beyond(self, region: Region, unserved: float) -> float:
        """For a region whose plans all leave more than this, or all less."""
        near = region.best_price(unserved, self._high_price)
        factor = PRICE_GROWTH ** min(len(region.tried), 8)
        if region.plans.cheapest(unserved):
            return min(near, min(region.tried, default=near) / factor)
        return max(near, max(region.tried, default=near) * factor)

    def _try_price(
        self, target: Target, region: Region, price: float, gap: float, effort: float
    ) -> None:
        known, before = self.known, self.effort
        bearing = self._bearing(region, self._amount(target))
        home, keeps_the_price = (
            (bearing.town, price == bearing.price) if bearing else (known, False)
        )
        form = region.form_at(home.form, price * known.demand)
        rivals = [each for each in known.regions if each is not region]
        rival = min((each.least_cost(self._amount(target)) for each in rivals), default=None)
        fitted: Solution | None = None
        fitted_at = 0.0

        def line(search: TopSearch) -> float:
            return min(search.bound, search.precision.proven(search.best_cost)) * (1 - ROUNDING)

        def is_high_enough(search: TopSearch) -> bool:
            bound, best = line(search) - price * self._amount(target), self._best_cost(target)
            is_ahead = rival is not None and best - bound <= RIVAL_SHARE * (best - rival) < math.inf
            return is_ahead or bound >= target.wanted(best)

        def is_close_enough(search: TopSearch) -> bool:
            mixed = search.best_cost - price * self._amount(target)
            rough = self._rough_share * min(self._best_cost(target) - mixed, search.best_cost)
            amount, drift = self._amount(target), 0.0
            may_drift = not keeps_the_price and search.effort > 1.5 * self._last_effort
            if may_drift and (edge := region.plans.edge(amount)):
                drift = (
                    min(abs(slope(*edge) / price - 1), 0.5) ** 2 * price * (known.total - amount)
                )
            return search.best_cost - search.bound <= max(gap, rough, drift / DRIFT_SHARE)

        def fit(search: TopSearch) -> None:
            nonlocal fitted, fitted_at
            fitted, fitted_at = search.incumbent.solution, search.effort
            self._fit(target, home.add(form, fitted), price)

        def on_change(search: TopSearch) -> None:
            known.add_line(region, price, line(search))
            is_due = is_close_enough(search) or search.effort > 1.5 * fitted_at
            may_fit = self.effort - before <= FITTING_SHARE * search.effort
            if search.incumbent.solution is not fitted and is_due and may_fit:
                fit(search)
            is_fitted = search.incumbent.solution is fitted
            search.is_enough |= (is_fitted and is_close_enough(search)) or is_high_enough(search)
            target.report()

        cheapest = Cheapest(form, self._options, self._environment, self._counters)
        starts = sorted(region.plans, key=lambda plan: plan.cost + price * plan.unserved)
        starts = [bearing.town.reduced(plan) if bearing else plan for plan in starts[:1]]
        fitted = first = cheapest.first_solution(*(plan.links(form.problem) for plan in starts))
        home.add(form, first)
        start = bearing.start_at_the_price() if bearing else None
        search = cheapest.search(first or cheapest.ceiling, on_change, effort, flow_start=start)
        known.add_line(region, price, line(search))
        fit(search)
        self.effort += search.effort + STEP_SHARE * self.first_effort
        self._last_effort = search.effort
        if not is_high_enough(search) and search.effort <= effort:
            region.tried[price] = gap
        self._polish(target, region, price)
