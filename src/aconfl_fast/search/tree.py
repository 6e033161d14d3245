"""The one branch-and-bound tree: best bound first, with dives."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..bounds.base import Counters, Estimate
from ..heuristics.support import SupportSearch
from ..options import Options
from ..problem import FREE, ONE, ZERO, Domain
from ..tuning import T
from .branching import candidates
from .incumbent import Incumbent
from .limits import Limits
from .stage import Method, Stage

# A node is presolved again once no more than this share of its stage's links is left.
SHRINK_AT_TOP, SHRINK_BELOW = T("shrink0", 0.2), T("shrink1", 0.3)
# A dive goes on while its bound is within this share of the gap above the best bound.
DIVE_SHARE = T("dive", 0.5)
DEBUG = T("debug", 0)


@dataclass(eq=False, slots=True)
class Node:
    stage: Stage
    bound: float
    # Within its stage.
    depth: int = 0
    # The first variables' domain. The rest is the stage's.
    prefix: Domain = field(default_factory=lambda: np.zeros(0, np.uint8))
    # Each method's warm start.
    states: dict[str, Any] = field(default_factory=dict)
    # The variable, its value here, and its value in the parent's point.
    branch: tuple[int, int, float] | None = None


class Search:
    """`report` is called whenever the bound or the best solution may have changed."""

    def __init__(
        self,
        options: Options,
        incumbent: Incumbent,
        limits: Limits,
        counters: Counters,
        separators: list[Callable[..., Any]],
        report: Callable[["Search"], None],
        most_effort: float = math.inf,
    ) -> None:
        self.options, self.incumbent, self.counters = options, incumbent, counters
        self.separators, self._most_effort = separators, most_effort
        self.random = np.random.default_rng(options.seed)
        self.limits, self._report = limits, report
        self._waiting: list[tuple[float, int, Node]] = []
        self._serial = itertools.count()
        self._current: Node | None = None
        self._floor = 0.0
        # The bound when the tree first branched.
        self.root_bound: float | None = None
        self._effort = 0
        self._support = SupportSearch(self.random) if options.setting.support_search else None

    @property
    def cutoff(self) -> float:
        return self.incumbent.cutoff

    def should_stop(self) -> bool:
        return self.limits.reached() or self._effort > self._most_effort

    @property
    def bound(self) -> float:
        """A true bound on every solution, at any moment."""
        if self._current is None and not self._waiting:
            return self._floor
        least = self._waiting[0][0] if self._waiting else math.inf
        if self._current is not None:
            least = min(least, self._current.bound)
        return self.incumbent.rounded(least)

    def run(self, stage: Stage) -> None:
        """Search until the incumbent is proven, or a limit is hit."""
        self._current = Node(stage, max(stage.problem.offset, 0.0))
        while self._current is not None:
            node, children = self._current, []
            if node.bound < self.cutoff:
                if node.branch or not self.counters.nodes:
                    limit = self.options.node_limit
                    if limit is not None and self.counters.nodes >= limit:
                        self.limits.stop("node_limit")
                    else:
                        self.counters.nodes += 1
                if self.should_stop():
                    return
                children = self._process(node)
            self._advance(children)
            self._report(self)

    def _advance(self, children: list[Node]) -> None:
        best = self._waiting[0][0] if self._waiting else math.inf
        dive = None
        if children and children[0].bound <= best + DIVE_SHARE * max(self.cutoff - best, 0):
            dive, *children = children
        for child in children:
            heapq.heappush(self._waiting, (child.bound, -next(self._serial), child))
        if dive is None and self._waiting and self._waiting[0][0] < self.cutoff:
            dive = heapq.heappop(self._waiting)[2]
        if dive is None:
            self._floor = self.incumbent.cost
            self._waiting.clear()
        self._current = dive

    def _process(self, node: Node) -> list[Node]:
        """The nodes that take this one's place: itself, if a limit was hit."""
        stage, setting = node.stage, self.options.setting
        domain = stage.domain.copy() if node.depth else stage.domain
        domain[: len(node.prefix)] = node.prefix
        if not node.depth and setting.fixing:
            self._fix(domain, stage.problem.offset + stage.problem.cost, ZERO)
        if not stage.problem.num_customers:
            stage.offer_links(np.zeros(stage.problem.num_links, np.bool_))
            return []

        known, inherited = len(node.prefix), node.bound
        for method in stage.methods():
            point = None
            for estimate in method.bounder.bound(domain, node.states.get(method.name), node.depth):
                self._learn(node, method, domain, estimate)
                point = point if estimate.point is None else estimate.point
                known = max(known, 0 if estimate.if_one is None else len(estimate.if_one))
                if (
                    node.bound >= self.cutoff
                    or self.should_stop()
                    or self._has_shrunk(node, domain)
                ):
                    break
            if node.branch is not None:
                stage.pseudo_costs.record(*node.branch, min(node.bound, self.cutoff) - inherited)
                node.branch = None
            if node.bound >= self.cutoff:
                return []
            if self.should_stop():
                return [node]
            if self._has_shrunk(node, domain, True):
                smaller = stage.shrunk(domain)
                if DEBUG and smaller:
                    p = smaller.problem
                    print(
                        f"shrunk at {self.limits.seconds:.3f} d{node.depth} n{p.num_nodes} m{len(p.arc_cost)} F{p.num_facilities} J{p.num_customers} A{len(p.assignment_cost)}"
                    )
                return [Node(smaller, max(node.bound, smaller.problem.offset))] if smaller else []
            if point is not None:
                variables = candidates(stage.problem, domain, point, method.tolerance)
                if len(variables):
                    probe = method.probe and self._prober(node, method.probe, domain)
                    if method.name == "location" and T("maxz", 1):
                        variable = int(variables[point[variables].argmax()])
                    else:
                        variable = stage.pseudo_costs.choose(variables, point, probe)
                    return self._branch(node, domain[:known], domain, variable, point[variable])
        return self._exhaust(node, domain)

    def _learn(self, node: Node, method: Method, domain: Domain, estimate: Estimate) -> None:
        stage, setting, point = node.stage, self.options.setting, estimate.point
        if stage.witness:
            stage.witness.check_estimate(domain, estimate, f"the {method.name} bound")
        node.bound = max(node.bound, estimate.bound)
        self._effort += estimate.effort
        if estimate.state is not None:
            node.states[method.name] = estimate.state
        if point is not None and node.bound < self.cutoff:
            if len(point) >= stage.problem.arcs.stop:
                stage.offer_links(stage.problem.of_links(point) > 0.5)
            if setting.local_search:
                stage.rounding.round(point, estimate.effort, stage.offer)
        if setting.fixing and node.bound < self.cutoff:
            self._fix(domain, estimate.if_one, ZERO)
            self._fix(domain, estimate.if_zero, ONE)
        self._report(self)
        if self._support and point is not None and len(point) >= stage.problem.arcs.stop:
            self._support.earn(estimate.effort)
            while node.bound < self.cutoff and self._support.budget() and not self.should_stop():
                self._search_support(self._support, stage, point)

    def _search_support(self, support: SupportSearch, stage: Stage, point: Floats) -> None:
        """A search of its own, for solutions only: its bounds say nothing of the whole."""
        part = stage.shrunk(support.domain(stage.problem, point, stage.best_links()))
        setting = replace(self.options.setting, support_search=False)
        options = replace(self.options, setting=setting, node_limit=None)
        before = self.incumbent.cost
        inner = Search(
            options,
            self.incumbent,
            self.limits,
            Counters(),
            [],
            lambda _: self._report(self),
            support.budget(),
        )
        t0 = self.limits.seconds
        if part is not None:
            inner.run(part)
        if T("sdebug", 0):
            p = part.problem
            print(f"support at {t0:.2f} took {self.limits.seconds-t0:.3f} eff {inner._effort/1e9:.3f}/{support.budget()/1e9:.3f} n{p.num_nodes} m{len(p.arc_cost)} F{p.num_facilities} J{p.num_customers} nodes {inner.counters.nodes} {before} -> {self.incumbent.cost} lb {inner.bound}")
        support.spend(inner._effort + T("sover", 50) * stage.problem.assignments.stop, found=self.incumbent.cost < before)

    def _fix(self, domain: Domain, bounds_otherwise: Any, value: int) -> None:
        if bounds_otherwise is not None:
            part = domain[: len(bounds_otherwise)]
            part[(bounds_otherwise >= self.cutoff) & (part == FREE)] = value

    def _has_shrunk(self, node: Node, domain: Domain, end=False) -> bool:
        problem = node.stage.problem
        if not self.options.setting.shrink or node.stage.by_location:
            return False
        left = np.count_nonzero(domain[problem.facilities]) + np.count_nonzero(domain[problem.arcs])
        return bool(left <= (SHRINK_BELOW if node.depth else T("shrink2", 0.5) if end else SHRINK_AT_TOP) * problem.num_links)

    def _prober(
        self, node: Node, probe: Callable[..., float], domain: Domain
    ) -> Callable[[int, int], float]:
        def gain(variable: int, value: int) -> float:
            bound = probe(domain, None, variable, value)
            if node.stage.witness:
                fixed = domain.copy()
                fixed[variable] = value
                node.stage.witness.check_bound(fixed, bound, "strong branching")
            return min(bound, self.cutoff) - node.bound

        return gain

    def _branch(
        self, node: Node, known: Domain, domain: Domain, variable: int, fraction: float
    ) -> list[Node]:
        if self.root_bound is None:
            self.root_bound = self.bound
        if DEBUG:
            print(
                f"branch at {self.limits.seconds:.3f} d{node.depth} {variable} {fraction:.2f} {node.bound:.2f}"
            )
        children = []
        for value in (ONE, ZERO):
            prefix = domain[: max(len(known), variable + 1)].copy()
            prefix[variable] = value
            branch = (variable, value, float(fraction))
            children.append(
                Node(node.stage, node.bound, node.depth + 1, prefix, dict(node.states), branch)
            )
        return children

    def _exhaust(self, node: Node, domain: Domain) -> list[Node]:
        """No bound could prune the node or point to a variable, so fix its links one by one."""
        problem = node.stage.problem
        for kind in (problem.facilities, problem.arcs):
            if len(free := np.flatnonzero(domain[kind] == FREE)):
                return self._branch(node, domain, domain, kind.start + int(free[0]), 0.5)
        node.stage.offer_links(problem.of_links(domain) == ONE)
        return []
