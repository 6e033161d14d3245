"""The one branch-and-bound tree: best bound first, with dives."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.core.problem import FREE, ONE, ZERO, Domain

from ..bounds.base import Counters, Estimate
from ..heuristics.support import Support
from ..options import Options
from .branching import Brancher
from .frontier import Frontier, Node
from .incumbent import Incumbent
from .limits import Limits
from .stage import Method, Stage

# A node is presolved again once no more than this share of its stage's links is left. That costs
# the bound its warm start, so a stage's first node holds out for less until the bound has stalled.
SHRINK_AT_ONCE, SHRINK_STALLED, SHRINK_BELOW = 0.2, 0.5, 0.3
# A dive goes on while its bound is within this share of the gap above the best bound. Searches of
# the support find solutions sooner, so beside them a dive goes on only while it loses nothing.
DIVE_SHARE = 0.5


class Search:
    """`report` is called whenever the bound or the best solution may have changed."""

    def __init__(
        self,
        options: Options,
        incumbent: Incumbent,
        limits: Limits,
        counters: Counters,
        report: Callable[["Search"], None],
        most_effort: float = math.inf,
    ) -> None:
        self.options, self.incumbent, self.counters = options, incumbent, counters
        self.random = np.random.default_rng(options.seed)
        self._limits, self._report = limits, report
        self._effort, self._most_effort = 0, most_effort
        self._brancher = Brancher()
        self._support = Support(self.random) if options.setting.support_search else None
        self._waiting = Frontier(limits.spare_bytes())
        self._current: Node | None = None
        self._floor = 0.0
        # The bound when the tree first branched.
        self.root_bound: float | None = None

    @property
    def cutoff(self) -> float:
        return self.incumbent.cutoff

    def should_stop(self) -> bool:
        return self._limits.reached() or self._effort > self._most_effort

    def spare_bytes(self) -> float:
        return self._limits.spare_bytes()

    @property
    def bound(self) -> float:
        """A true bound on every solution, at any moment."""
        if self._current is None:
            return self._floor
        return self.incumbent.rounded(min(self._waiting.bound, self._current.bound))

    def run(self, stage: Stage) -> None:
        """Search until the incumbent is proven, or a limit is hit."""
        self._current = Node(stage, max(stage.problem.offset, 0.0), states=stage.first_states)
        while self._current is not None:
            node, children = self._current, []
            if node.bound < self.cutoff:
                if self.should_stop():
                    return
                if node.branch or not self.counters.nodes:
                    limit = self.options.node_limit
                    if limit is not None and self.counters.nodes >= limit:
                        self._limits.stop("node_limit")
                        return
                    self.counters.nodes += 1
                children = self._process(node)
            self._advance(children)
            self._report(self)

    def _advance(self, children: list[Node]) -> None:
        best, rounded = self._waiting.bound, self.incumbent.rounded
        worst = best + (0 if self._support else DIVE_SHARE * max(self.cutoff - best, 0))
        dive = None
        if children and rounded(children[0].bound) <= rounded(worst):
            dive, *children = children
        for child in children:
            self._waiting.push(child)
        if dive is None and self._waiting.bound < self.cutoff:
            dive = self._waiting.pop()
        if dive is None:
            self._floor = self.incumbent.cost
        self._current = dive

    def _process(self, node: Node) -> list[Node]:
        """The nodes that take this one's place: itself, if a limit was hit."""
        stage = node.stage
        domain = stage.domain.copy() if node.depth else stage.domain
        domain[: len(node.prefix)] = node.prefix
        if not node.depth and self.options.setting.fixing:
            self._fix(domain, stage.problem.offset + stage.problem.cost, ZERO)
        if not stage.problem.num_customers:
            stage.offer_links(np.zeros(stage.problem.num_links, np.bool_))
            return []

        known, inherited = len(node.prefix), node.bound
        for method in stage.methods():
            point = None
            for estimate in method.bounder.bound(domain, node.states.get(method.name), node.depth):
                self._learn(node, method, domain, estimate)
                if estimate.point is not None or estimate.hands_over:
                    point = estimate.point
                known = max(known, 0 if estimate.if_one is None else len(estimate.if_one))
                if node.bound >= self.cutoff or self.should_stop():
                    break
                if self._has_shrunk(node, domain, SHRINK_AT_ONCE):
                    break
            if node.branch is not None:
                stage.pseudo_costs.record(*node.branch, min(node.bound, self.cutoff) - inherited)
                node.branch = None
            if node.bound >= self.cutoff:
                return []
            if self.should_stop():
                return [node]
            if self._has_shrunk(node, domain, SHRINK_STALLED):
                if (smaller := stage.shrunk(domain)) is None:
                    return []
                bound = max(node.bound, smaller.problem.offset)
                return [Node(smaller, bound, states=smaller.first_states)]
            if point is None:
                continue
            chosen = self._brancher.choose(node, method, domain, point, self.cutoff)
            if chosen is not None:
                return self._branch(node, domain, known, chosen, point[chosen])
        return self._exhaust(node, domain)

    def _learn(self, node: Node, method: Method, domain: Domain, estimate: Estimate) -> None:
        stage, setting, point = node.stage, self.options.setting, estimate.point
        if stage.witness:
            stage.witness.check_estimate(domain, estimate, f"the {method.name} bound")
        node.bound = max(node.bound, estimate.bound)
        self._effort += estimate.effort
        self._brancher.observe(estimate.effort)
        if estimate.state is not None:
            node.states[method.name] = estimate.state
        self._report(self)
        if point is not None and node.bound < self.cutoff:
            self._look_for_solutions(node, point, estimate.effort)
        if setting.fixing and node.bound < self.cutoff:
            self._fix(domain, estimate.if_one, ZERO)
            self._fix(domain, estimate.if_zero, ONE)

    def _look_for_solutions(self, node: Node, point: Floats, effort: int) -> None:
        stage, support = node.stage, self._support
        has_arcs = len(point) >= stage.problem.arcs.stop
        if has_arcs:
            stage.offer_links(stage.problem.of_links(point) > 0.5)
        if self.options.setting.local_search and not self.should_stop():
            stage.rounding.round(point, effort)
        elif has_arcs and not self.should_stop():
            stage.rounding.round_plainly(point)
        self._report(self)
        if support and has_arcs:
            support.allowance.earn(effort)
            while support.budget and node.bound < self.cutoff and not self.should_stop():
                self._search_support(support, stage, point)

    def _search_support(self, support: Support, stage: Stage, point: Floats) -> None:
        """A search of its own, for solutions only: its bounds say nothing of the whole."""
        setting = replace(self.options.setting, support_search=False)
        inner = Search(
            replace(self.options, setting=setting, node_limit=None),
            self.incumbent,
            self._limits,
            Counters(),
            lambda _: self._report(self),
            support.budget,
        )
        before = self.incumbent.cost
        if part := stage.shrunk(support.domain(stage.problem, point, stage.best_links())):
            inner.run(part)
        support.learn(stage.problem, inner._effort, found=self.incumbent.cost < before)

    def _fix(self, domain: Domain, bounds_otherwise: Floats | None, value: int) -> None:
        if bounds_otherwise is not None:
            part = domain[: len(bounds_otherwise)]
            part[(bounds_otherwise >= self.cutoff) & (part == FREE)] = value

    def _has_shrunk(self, node: Node, domain: Domain, share_at_top: float) -> bool:
        problem = node.stage.problem
        if not self.options.setting.shrink or node.stage.by_location:
            return False
        left = np.count_nonzero(domain[problem.facilities]) + np.count_nonzero(domain[problem.arcs])
        return bool(left <= (SHRINK_BELOW if node.depth else share_at_top) * problem.num_links)

    def _branch(
        self, node: Node, domain: Domain, known: int, variable: int, fraction: float
    ) -> list[Node]:
        """The children keep the domain of the first `known` variables."""
        if self.root_bound is None:
            self.root_bound = self.bound
        children = []
        for value in (ONE, ZERO):
            prefix = domain[: max(known, variable + 1)].copy()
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
                return self._branch(node, domain, len(domain), kind.start + int(free[0]), 0.5)
        node.stage.offer_links(problem.of_links(domain) == ONE)
        return []
