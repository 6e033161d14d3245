"""The explorer of a town, where one search at a price takes too long to try several."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from aconfl_fast.model.status import Status

from ..bounds.base import Counters
from ..controls.options import Options
from ..engine.tree import BYTES_PER_ASSIGNMENT, Environment
from ..heuristics.construction import build_on
from ..heuristics.searches import NANOSECONDS_PER_STEP, Searches
from ..transform.normalise import Normalised
from .explorer import (
    FITTING_SHARE,
    PRICE_RANGE,
    RIVAL_SHARE,
    STEP_SHARE,
    STEPS_PER_VARIABLE,
    Explorer,
    Target,
)
from .pilot import LEAST_RUNS, Bearing, Pilot
from .plans import ParetoPlan, slope
from .regions import Region
from .town import Town

LEAST_CUSTOMERS = 3000
# The first plans are made at prices that fall by this factor.
PRICE_FALL, MOST_PRICES = 0.7, 12
# A pilot serves for the amounts within this share of their leeway, and gives a start
# to those within the second. Each bearing holds a flow bound's state.
SAME_AMOUNT, NEAR_AMOUNT, MOST_BEARINGS = 0.03, 0.08, 12
# Of the plan that a new pilot starts from. Its flows are slow to leave the wrong villages.
ANNEALINGS = 3
# A region whose plan is dearer than the best by this share gets only one. It may soon be ruled out.
BEHIND = 0.05
# A plan that is only so far above the hull may just be a poor one, which a pilot mends.
SLIGHT_BEND = 0.03
MOST_STEPS, STEPS_PER_CUSTOMER = 80_000_000, 2000


def explorer_for(
    form: Normalised, options: Options, environment: Environment, counters: Counters
) -> Explorer:
    problem, setting = form.problem, options.setting
    is_plain = not (form.chooses_root or form.user_cuts or problem.quotas)
    has_the_parts = setting.presolve and setting.flow_bound and setting.local_search
    is_town = is_plain and has_the_parts and problem.num_customers >= LEAST_CUSTOMERS
    return (TownExplorer if is_town else Explorer)(form, options, environment, counters)


class TownExplorer(Explorer):
    # Both parts of a region start cold, so what its own lines gain beyond this is lost work.
    _rough_share, _split_share = 0.9, 1.0

    def __init__(
        self, form: Normalised, options: Options, environment: Environment, counters: Counters
    ) -> None:
        super().__init__(form, options, environment, counters)
        self._random = np.random.default_rng(options.seed)
        self._bearings: list[Bearing] = []

    @cached_property
    def _town(self) -> Town:
        return Town(self.known)

    def _has_room(self) -> bool:
        assignments = len(self.known.form.problem.assignment_cost)
        return self._limits.spare_bytes() >= BYTES_PER_ASSIGNMENT * assignments

    def _resketch(self, targets: Sequence[Target], widest: ParetoPlan, price: float) -> None:
        """Cabinets stand elsewhere once the far homes are left out. Each plan starts the next."""
        plan: ParetoPlan | None = widest
        for _ in range(MOST_PRICES):
            edges = [(each, self.known.plans.edge(self._amount(each))) for each in targets]
            cheaper = [each for each, edge in edges if edge and slope(*edge) < price]
            if plan is None or not cheaper or self._limits.reached() or not self._has_room():
                return
            plan = self._searched(self.known.region_of(plan), price, plan, kicks=0)
            for target in cheaper:
                if not self._limits.reached():
                    self._fit(target, plan, price)
            price *= PRICE_FALL

    def _searched(
        self, region: Region, price: float, plan: ParetoPlan, kicks: int
    ) -> ParetoPlan | None:
        town = self._town
        form = region.form_at(town.form, price * self.known.demand)
        problem, searches = form.problem, Searches(form.graph, int(self._random.integers(2**63)))
        search = searches.next() if kicks else searches.whole()
        if not build_on(search, problem, town.reduced(plan).links(problem)):
            return None
        most = MOST_STEPS + STEPS_PER_CUSTOMER * problem.num_customers
        steps = search.improve(kicks, min(STEPS_PER_VARIABLE * problem.assignments.stop, most))
        self.effort += NANOSECONDS_PER_STEP * steps
        return town.add(form, form.solution_in(search.links())) if search.cost < math.inf else None

    def _bearing(self, region: Region, amount: float, share: float = SAME_AMOUNT) -> Bearing | None:
        """The latest in the region whose amount is so near."""
        most = share * self._leeway(amount)
        own = (each for each in reversed(self._bearings) if each.region is region)
        return next((each for each in own if abs(each.amount - amount) <= most), None)

    def _leeway(self, amount: float) -> float:
        """The price changes fastest at either end of the curve."""
        return min(self.known.total - amount, 2 * amount)

    def _steer(self, target: Target, region: Region, effort: float) -> bool:
        known, amount = self.known, self._amount(target)
        is_settled = (bearing := self._bearing(region, amount)) and bearing.is_settled
        # The heuristics take it that each customer fits the facility for the unserved.
        if is_settled or amount < known.demand.max() or not self._is_rough(target, region):
            return False
        if not self._has_room():
            return False
        given = self._bearing(region, amount, NEAR_AMOUNT) or self._first_bearing(target, region)
        amount = self._amount(target)
        is_in_range = 1 / PRICE_RANGE < given.price / self._high_price < PRICE_RANGE
        if self._limits.reached() or amount < known.demand.max() or not is_in_range:
            return self._limits.reached()
        given = given._replace(amount=max(self._aim(target, given), known.demand.max()))
        pilot = Pilot(given, self._options, self._environment, self._counters)
        try:
            self._follow(pilot, given, target, effort)
        except MemoryError:
            self._limits.stop(Status.MEMORY_LIMIT)
        self.effort += pilot.effort + STEP_SHARE * self.first_effort
        if not self._limits.reached():
            old = self._bearing(region, amount)
            kept = [one for one in self._bearings if one is not old and one.region in known.regions]
            self._bearings = [*kept[1 - MOST_BEARINGS :], pilot.bearing()]
        return True

    def _aim(self, target: Target, given: Bearing) -> float:
        """Under a budget, what a plan just short of it would reach. Fitting grows it poorly."""
        amount, budget = self._amount(target), target.most_cost
        near = NEAR_AMOUNT * self._leeway(amount)
        short = (each for each in given.region.plans if each.cost <= budget < math.inf)
        reached = [
            each.unserved - (budget - each.cost) / given.price
            for each in short
            if each.unserved <= amount + near
        ]
        return max(min([amount, *reached]), amount - SAME_AMOUNT * self._leeway(amount) / 2)

    def _first_bearing(self, target: Target, region: Region) -> Bearing:
        for _ in range(ANNEALINGS):
            amount = self._amount(target)
            if (edge := region.plans.edge(amount)) and not self._limits.reached():
                price, plan = slope(*edge), region.plans.neighbours(amount)[-1]
                self._fit(target, self._searched(region, price, plan, kicks=10**9), price)
                mixed = edge[1].cost - price * (amount - edge[1].unserved)
                if mixed > (1 + BEHIND) * self._best_cost(target):
                    break
        edge = region.plans.edge(amount := self._amount(target))
        price = slope(*edge) if edge else region.best_price(amount, self._high_price)
        return Bearing(self._town, region, amount, price)

    def _is_rough(self, target: Target, region: Region) -> bool:
        """Whether the region's lines lose enough beside what only a split can close."""
        amount = self._amount(target)
        if (edge := region.plans.edge(amount)) is None:
            return True
        mixed = edge[1].cost - slope(*edge) * (amount - edge[1].unserved)
        bend = min(self._best_cost(target) - mixed, mixed)
        is_slight = bend < SLIGHT_BEND * mixed
        return is_slight or mixed - region.least_cost(amount) > self._split_share * bend

    def _follow(self, pilot: Pilot, given: Bearing, target: Target, effort: float) -> None:
        known, region, fitting = self.known, given.region, 0.0
        rivals = [each for each in known.regions if each is not region]
        found: ParetoPlan | None = None
        for run, plan in enumerate(pilot.runs()):
            found, before = plan or found, self.effort
            if found and fitting <= FITTING_SHARE * pilot.effort:
                self._fit(target, found, pilot.price)
                found, fitting = None, fitting + self.effort - before
            target.report()
            amount, best = self._amount(target), self._best_cost(target)
            if (least := region.least_cost(amount)) >= target.wanted(best):
                break
            rival = min((each.least_cost(amount) for each in rivals), default=math.inf)
            is_ahead = best - least <= RIVAL_SHARE * (best - rival) < math.inf
            has_moved = abs(amount - given.amount) > SAME_AMOUNT * self._leeway(amount)
            if target.most_cost < math.inf:
                aim = self._aim(target, given._replace(price=pilot.price))
                has_moved |= given.amount - aim > SAME_AMOUNT * self._leeway(amount) / 2
            is_spent = pilot.effort > effort or not self._is_rough(target, region)
            if run >= LEAST_RUNS and (is_ahead or has_moved or is_spent or pilot.is_at_its_highest):
                break
        self._fit(target, found, pilot.price)
