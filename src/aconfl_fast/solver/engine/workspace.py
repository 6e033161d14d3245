"""All that one search holds for one stage: its fixings, bounding methods and heuristics."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.core.problem import Domain

from ..bounds import subsets
from ..bounds.base import BoundingMethod, Estimate
from ..bounds.flow import PROBE_RUNS, FlowBound, SavedFlow
from ..bounds.frontier import FrontierBound
from ..bounds.knapsack import KnapsackBound
from ..heuristics.best_solution import BestSolution
from ..heuristics.portfolio import Portfolio, SavedPortfolio
from ..heuristics.support import SupportSearch
from ..tasks.subproblem import Delegator
from . import provinces
from .disjunction import Disjunction
from .districts import DistrictBound, NarrowingBound, SavedDistricts
from .dive import Dive, SavedDive
from .origin import Origin
from .provinces import ProvinceBound, SavedProvinces
from .pseudo_costs import PseudoCosts
from .race import Race, is_worth_a_try
from .second_look import SecondLook
from .shrinking import Shrinking
from .stage import Stage

# Up to this size the flow bound's tree branches on nodes before arcs, so many times in a row.
MOST_VARIABLES_FOR_NODES, MOST_NODE_BRANCHINGS = 3000, 60
# Up to this size a node goes to the LP: under capacities once its sites are decided, and else when
# the flow bound's gap stays so many times that which the node inherited.
MOST_ASSIGNMENTS_FOR_THE_LP, MOST_LAG = 3000, 1.5


@dataclass(frozen=True)
class Method:
    """A bounding method, and how the tree branches on its points."""

    name: str
    bounder: BoundingMethod
    # Values this near to 0 or 1 are not branched on.
    tolerance: float
    # A quick, safe bound in one case of a branch, for strong branching. A method with none
    # is branched on at its largest value or merit, and not by pseudo-costs.
    probe: Callable[[Domain, Any, Disjunction, int], float] | None = None
    # If not 0, a probe costs as much as so many estimates, and is rationed.
    probe_runs: int = 0
    # Under capacities, on more than clearly fractional facilities before the next method is asked.
    branches_finely: bool = True
    merits: Callable[[NDArray[np.intp], Floats], Floats] | None = None
    # Whether a branch asks about a facility together with its neighbours.
    takes_neighbourhoods: bool = False
    # If its own gap is so many times the inherited one, its point is too rough to branch on.
    most_lag: float = math.inf


@dataclass(eq=False, kw_only=True)
class Learnt:
    """What the methods have of a stage, as plain data. All but the plan is of its first node."""

    links: Flags | None = None
    dive: SavedDive | None = None
    flow: SavedFlow | None = None
    flow_bounds: list[float] = field(default_factory=list)
    districts: SavedDistricts | None = None
    provinces: SavedProvinces | None = None
    heuristics: SavedPortfolio | None = None


class Workspace:
    """`pass_on` takes the links of a better solution, in terms of the stage before this one."""

    def __init__(
        self,
        search: Delegator,
        stage: Stage,
        pass_on: Callable[[Flags], bool],
        support: SupportSearch | None,
    ) -> None:
        self._search, self.stage, self.problem = search, stage, stage.problem
        # Whether the knapsack bound leads, and whether the dive has lost in an earlier stage.
        self.by_location = self.has_no_dive = False
        # How often the tree has branched on a node on the way here.
        self.node_branchings = 0
        # Splitting makes a new stage, which would lose the start of the flow bound.
        self.may_split = stage.flow_start is None and self.problem.kind.splits
        # The domain of the stage's first node, which holds all the others.
        self.domain = self.problem.whole_domain()
        self.origin = Origin(self.problem)
        self._second_look: SecondLook | None = None
        self._race: Race | None = None
        self._dive: Dive | None = None
        self._flow_bound: FlowBound | None = None
        self._districts: DistrictBound | None = None
        self._learnt, self._is_narrowed = Learnt(), False
        self.first_warm_starts: dict[str, Any] = {}
        self.best = BestSolution(
            stage.graph, lambda: search.best_cost, lambda links: pass_on(stage.lift(links))
        )
        self.heuristics = Portfolio(search, stage, self.best, support)

    def shrunk(self, domain: Domain, steps: list[bytes] | None = None) -> "Workspace | None":
        """For the stage that presolve makes of a domain; None if that has no solution."""
        stage = self.stage.shrunk(domain, split=self._search.setting.split, steps=steps)
        if stage is None:
            return None
        smaller = Workspace(self._search, stage, self.best.offer, self.heuristics.support)
        smaller.origin = Origin(stage.problem, self.origin, domain.copy())
        if stage.counted_source is not None and self.best.cost < math.inf:
            # Under a tight quota, a solution is hard to build from nothing.
            is_open = np.append(self.best.links()[self.problem.facilities], False)
            smaller.best.start[stage.problem.facilities] = is_open[stage.counted_source]
        smaller.by_location = self.by_location
        smaller.node_branchings = self.node_branchings
        smaller.has_no_dive = self.has_no_dive or (self._race is not None and self._race.is_lost)
        if stage.had_local_tests and self.problem.kind.presolve_trials == "often":
            arcs = len(stage.problem.arc_cost)
            smaller._second_look = SecondLook(self, stage.lift, arcs, self._search.effort)
        elif self._second_look:
            smaller._second_look = self._second_look.through(stage.lift)
        return smaller

    def at_a_second_look(self, domain: Domain, depth: int) -> "Workspace | None":
        """A far smaller stage for the domain, if one is due and the undirected rules make one."""
        if not self._second_look or not self.may_shrink:
            return None
        effort = self._search.effort
        smaller = self._second_look.smaller(self.problem, domain, effort, is_first_node=not depth)
        if smaller:
            smaller.node_branchings = self.node_branchings
            if witness := self.stage.witness:
                witness.check_kept(domain, smaller.stage.witness, "the second look")
        return smaller

    @property
    def may_branch_on_nodes(self) -> bool:
        """The flow bound sees a fixed node only in a new stage, which is cheap if it is small."""
        return (
            self.may_shrink
            and self.problem.kind.branches_on_nodes
            and self.stage.flow_start is None
            and self.problem.assignments.stop <= MOST_VARIABLES_FOR_NODES
            and self.node_branchings < MOST_NODE_BRANCHINGS
        )

    @property
    def is_diving(self) -> bool:
        return self._dive is not None and not (self._race and self._race.is_lost)

    @property
    def may_shrink(self) -> bool:
        """A new stage would lose the open nodes of a dive that comes from a checkpoint."""
        is_held = self.by_location or (self.is_diving and self.dive.resumed)
        return self._search.setting.shrink and not is_held

    def learnt(self, *, is_at_the_first_node: bool) -> Learnt:
        links = self.best.links() if self.best.cost < math.inf else None
        if not is_at_the_first_node:
            return Learnt(links=links)
        learnt = replace(self._learnt, links=links, heuristics=self.heuristics.saved())
        if self._dive:
            learnt.dive = self._dive.saved()
        if self._flow_bound:
            learnt.flow = self._flow_bound.saved()
        if self._districts:
            learnt.flow_bounds = self._districts.flow_bounds
            learnt.districts = self._districts.saved
        return learnt

    def resume(self, learnt: Learnt) -> None:
        """The methods go on with it, and change it in place."""
        self._learnt = learnt
        if learnt.links is not None:
            self.best.offer(learnt.links)
        if learnt.dive:
            self.dive.resumed = learnt.dive
        if learnt.heuristics:
            self.heuristics.resume(learnt.heuristics)

    @cached_property
    def shrinking(self) -> Shrinking:
        return Shrinking(self.stage, split=self._search.setting.split)

    @cached_property
    def pseudo_costs(self) -> PseudoCosts:
        return PseudoCosts(self.problem)

    def methods(self) -> Iterator[Method]:
        """Cheapest first. Each is set up when the tree first gets to it."""
        setting = self._search.setting
        if self.by_location:
            yield self._knapsack
        if setting.split and setting.districts and self._provinces:
            yield self._provinces
        if setting.flow_bound:
            yield self._flow_or_dive
        elif setting.ufl_bound and self.problem.kind.location_bound == "dive":
            yield Method("location", self.dive, tolerance=0.0)
        if setting.families:
            yield self._exact_lp if self.stage.exact else self._cutting_planes

    def narrowing(self) -> Method | None:
        """It is given once, if the flow bound has run and the stage suits it."""
        if not self._flow_bound or self._is_narrowed or not self.may_shrink:
            return None
        self._is_narrowed = True
        bounder = NarrowingBound(self.stage, self._search, self.best, self._flow_bound)
        return Method("narrowing", bounder, tolerance=0.0) if bounder.suits() else None

    @property
    def dive(self) -> Dive:
        def follow(estimate: Estimate) -> None:
            self.heuristics.follow(estimate, -np.inf, by_location=False)

        self._dive = self._dive or Dive(self._search, self.stage, self.best, follow)
        return self._dive

    @cached_property
    def _provinces(self) -> Method | None:
        learnt = self._learnt
        if not learnt.provinces and not learnt.flow and provinces.suits(self.problem, self.best):
            learnt.provinces = SavedProvinces(links=self.best.links())
        if not learnt.provinces:
            return None
        bounder = ProvinceBound(self.stage.graph, self._search, self.best, learnt.provinces)
        return Method("provinces", bounder, tolerance=0.0)

    @cached_property
    def _flow_or_dive(self) -> Method:
        options, flow = self._search.options, self._flow
        may_dive = options.setting.ufl_bound and self.problem.kind.location_bound == "dive"
        if self.has_no_dive or not (may_dive and is_worth_a_try(self.problem)):
            return flow
        self._race = Race(self._search, self.dive, flow.bounder)
        return replace(flow, bounder=self._race)

    @cached_property
    def _knapsack(self) -> Method:
        search, unit = self._search, self._search.precision.unit
        bounder = KnapsackBound(self.stage.graph, search, self.best.offer, unit)
        return Method("knapsack", bounder, 0.02, merits=bounder.merits)

    @cached_property
    def _flow(self) -> Method:
        options = self._search.options
        self._flow_bound = bounder = FlowBound(
            self.stage.graph,
            self._search,
            self.best.links,
            threads=options.threads,
            polish=options.setting.polish,
            start=self.stage.flow_start,
        )
        bounder.resumed = self._learnt.flow
        is_lp_dear = len(self.problem.assignment_cost) > MOST_ASSIGNMENTS_FOR_THE_LP
        may_lag = is_lp_dear or not self.problem.kind.drops_a_lagging_flow
        method = Method(
            "flow",
            bounder,
            tolerance=0.05,
            probe=lambda domain, state, by, value: bounder.probe(by.case(domain, value), state),
            probe_runs=PROBE_RUNS,
            branches_finely=is_lp_dear,
            takes_neighbourhoods=self.problem.kind.branches_on_neighbourhoods,
            most_lag=math.inf if may_lag else MOST_LAG,
        )
        graph, search = self.stage.graph, self._search
        if options.setting.districts:
            self._districts = districts = DistrictBound(self.stage, search, self.best, bounder)
            districts.flow_bounds = self._learnt.flow_bounds
            districts.saved = self._learnt.districts
            method = replace(method, bounder=districts)
        if search.setting.subsets and subsets.suits(self.problem):
            # A subproblem comes presolved.
            is_a_piece = self.stage.flow_start is not None or not search.setting.presolve
            many = self.node_branchings > 0 or is_a_piece
            ended = subsets.SubsetBound(
                graph, search, self.best.offer, method.bounder, bounder, is_one_of_many=many
            )
            method = replace(method, bounder=ended)
        if search.setting.subsets and self.problem.kind.has_subset_bound:
            swept = FrontierBound(graph, self.domain, search, self.best.offer, method.bounder)
            method = replace(method, bounder=swept)
        return method

    @cached_property
    def _exact_lp(self) -> Method:
        from ..ledger.exact_lp import ExactLp

        assert self.stage.exact is not None
        potentials = self._flow_bound.exported if self._flow_bound else None
        bounder = ExactLp(self.problem, self.stage.exact, self._search, potentials)
        return Method("lp", bounder, tolerance=1e-6)

    @cached_property
    def _cutting_planes(self) -> Method:
        from ..bounds.lp.cutting_planes import CuttingPlanes

        options, domain, witness = self._search.options, self.domain.copy(), self.stage.witness
        bounder = CuttingPlanes(
            self.problem,
            self._search,
            domain,
            families=options.setting.families,
            extra_cuts=options.cuts,
            injective=options.injective,
            separators=options.separators,
            plain=options.setting.plain,
            on_cuts=partial(witness.check_cuts, domain) if witness else None,
        )
        return Method(
            "lp",
            bounder,
            tolerance=1e-6,
            probe=lambda domain, state, by, value: bounder.probe(domain, state, by.variable, value),
        )
