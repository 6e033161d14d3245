"""A stage is one problem in the tree: the plain one, or what presolve left of a node."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from aconfl_fast.arrays import Flags
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.reduction import Reduction
from aconfl_fast.core.problem import Domain

from ..audit import Witness
from ..bounds import location
from ..bounds.base import BoundingMethod, Context
from ..bounds.flow import PROBE_RUNS, FlowBound
from ..heuristics.construction import complete
from ..heuristics.rounding import Rounding
from ..options import Options
from ..transform.presolve import presolve_within
from .incumbent import Incumbent
from .pseudo_costs import PseudoCosts


class Run(Context, Protocol):
    """What the stages of one search share."""

    options: Options
    incumbent: Incumbent
    random: np.random.Generator


@dataclass(frozen=True)
class Method:
    """A bounding method, and how the tree branches on its points."""

    name: str
    bounder: BoundingMethod
    # Values this near to 0 or 1 are not branched on.
    tolerance: float
    # A quick, safe bound with one more variable fixed, for strong branching. A method with none
    # is branched on at its largest value, and not by pseudo-costs.
    probe: Callable[[Domain, Any, int, int], float] | None = None
    # If not 0, a probe costs as much as so many estimates, and is rationed.
    probe_runs: int = 0


class Stage:
    def __init__(
        self,
        run: Run,
        graph: Graph,
        witness: Witness | None,
        origin: "tuple[Stage, Reduction] | None" = None,
        by_location: bool = False,
    ) -> None:
        self.graph, self.problem, self.witness = graph, graph.problem, witness
        self._run, self._origin = run, origin
        self.by_location = by_location
        # The domain of the stage's first node, which holds all the others.
        self.domain = self.problem.whole_domain()
        # That node's warm starts.
        self.first_states: dict[str, Any] = {}
        self.pseudo_costs = PseudoCosts(self.problem)
        self._best_cost = math.inf
        self._best_links: Flags | None = None

    def shrunk(self, domain: Domain) -> "Stage | None":
        """The stage that presolve makes of a domain; None if it has no solution."""
        reduction = presolve_within(self.problem, domain)
        graph = None if reduction is None else Graph(reduction.problem)
        witness = self.witness and self.witness.follow(domain, reduction, graph)
        if reduction is None or graph is None:
            return None
        return Stage(self._run, graph, witness, (self, reduction), self.by_location)

    def offer(self, cost: float, links: Flags) -> bool:
        """Map links that hold a solution of about this cost back, and keep it if it is the best."""
        if cost < self._best_cost:
            self._best_cost, self._best_links = cost, links
        if cost >= self._run.incumbent.cost:
            return False
        if self._origin is None:
            return self._run.incumbent.offer(links)
        parent, reduction = self._origin
        return parent.offer_links(reduction.lift(links))

    def offer_links(self, links: Flags) -> bool:
        solution = self.graph.trim(links)
        return solution is not None and self.offer(solution.cost, solution.links(self.problem))

    def best_links(self) -> Flags:
        """Of the best solution in this stage, which need not hold the incumbent."""
        if self._best_links is None:
            nothing = np.zeros(self.problem.num_links, np.bool_)
            self._best_links = complete(self.graph, nothing).links(self.problem)
        return self._best_links

    @cached_property
    def rounding(self) -> Rounding:
        return Rounding(self.graph, self._run.random, self.offer)

    def methods(self) -> Iterator[Method]:
        """Cheapest first. Each is set up when the tree first gets to it."""
        setting = self._run.options.setting
        if self.by_location:
            yield self._location
        if setting.flow_bound:
            yield self._flow
        yield self._cutting_planes

    @cached_property
    def _location(self) -> Method:
        exact_trees = self._run.options.setting.steiner_trees
        bounder = location.LocationBound(self.graph, self._run, exact_trees=exact_trees)
        return Method("location", bounder, tolerance=0.0)

    @cached_property
    def _flow(self) -> Method:
        threads, polish = self._run.options.threads, self._run.options.setting.polish
        bounder = FlowBound(self.graph, self._run, self.best_links, threads=threads, polish=polish)
        return Method("flow", bounder, tolerance=0.05, probe=bounder.probe, probe_runs=PROBE_RUNS)

    @cached_property
    def _cutting_planes(self) -> Method:
        from ..lp.cutting_planes import CuttingPlanes

        options, domain = self._run.options, self.domain.copy()
        bounder = CuttingPlanes(
            self.problem,
            self._run,
            domain,
            families=options.setting.families,
            extra_cuts=options.cuts,
            injective=options.injective,
            separators=options.separators,
            plain=options.setting.plain,
            on_cuts=partial(self.witness.check_cuts, domain) if self.witness else None,
        )
        return Method("lp", bounder, tolerance=1e-6, probe=bounder.probe)
