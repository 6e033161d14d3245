"""The one branch-and-bound tree: best bound first, with dives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core.flow_start import FlowStart
from aconfl_fast.core.problem import FREE, ONE, Domain, Problem
from aconfl_fast.errors import SolverError
from aconfl_fast.model.status import Status

from ..bounds import knapsack
from ..bounds.base import EFFORT_PER_VARIABLE, ESTIMATE_EFFORT, Counters, Estimate
from ..controls.limits import Limits
from ..controls.options import Options
from ..controls.precision import Precision
from ..heuristics.support import SupportSearch
from ..ledger.audit import Audit, Witness
from ..ledger.book import Ledger
from ..ledger.exact import Exact
from ..tasks.subproblem import Outcome, SolveEach, Subproblems
from . import fixing
from .branching import Brancher
from .disjunction import Disjunction
from .frontier import Frontier, OpenNode
from .incumbent import Incumbent
from .node import Node
from .saved import SavedStage, restored, saved
from .splitting import without_small_parts
from .stage import Stage
from .subtrees import Subtrees
from .workspace import Method, Workspace

# The tree goes on with a child while its bound is within this share of the gap above the best one.
# Searches of the support find solutions sooner, so beside them only while it loses nothing.
PLUNGE_SHARE = 0.5
# Past this, a waiting node gives up its own warm start for that of its stage's first node.
MOST_WARM_START_BYTES = 1 << 27
# Of presolve, the first stage and its local search, none of which can stop halfway to save memory.
BYTES_PER_ASSIGNMENT = 80
# A tree of so many nodes may be multiplying separate gaps. It is narrowed, and starts again.
NODES_BEFORE_NARROWING = 25
# Once that leaves this share of the gap, the search may take so many times its limit of effort.
PROMISING_SHARE, OVERTIME = 0.3, 4
# Stands for the end of a method's estimates.
_HAS_STALLED = Estimate(-math.inf, has_stalled=True)


@dataclass(frozen=True)
class Environment:
    """What a search is run in."""

    limits: Limits
    solve_each: SolveEach
    audit: Audit | None = None


class Search:
    """`on_change` is called whenever the bound or the best solution may have changed."""

    # Whether the problem is searched as it comes, from the incumbent and the flow bound's start.
    keeps_its_start = False

    def __init__(
        self,
        options: Options,
        incumbent: Incumbent,
        environment: Environment,
        counters: Counters,
        on_change: Callable[["Search"], None] = lambda _: None,
        effort_limit: float = math.inf,
        ledger: Ledger | None = None,
    ) -> None:
        self.options, self.incumbent, self.counters = options, incumbent, counters
        self.ledger = ledger or Ledger()
        self.setting = options.setting.certifiable() if ledger else options.setting
        self.random = np.random.default_rng(options.seed)
        self._environment, self._limits = environment, environment.limits
        self._on_change = on_change
        self.effort, self._effort_limit = 0.0, effort_limit
        self._brancher = Brancher(self.charge)
        self._clear()
        # The problem as it came, until the first good solution has been looked for.
        self._given: Problem | None = None
        self._current: OpenNode | None = None
        self.is_complete = False
        # The bound when the tree first branched.
        self.root_bound: float | None = None

    def _clear(self) -> None:
        self._waiting = Frontier(min(MOST_WARM_START_BYTES, self._limits.spare_bytes() / 2))
        self._subtrees = Subtrees(self)
        # The stage whose first node is above all open ones, and the count of nodes at its branch.
        self._top: tuple[Workspace, int] | None = None

    @property
    def cutoff(self) -> float:
        return self.incumbent.cutoff

    @property
    def best_cost(self) -> float:
        return self.incumbent.cost

    @property
    def precision(self) -> Precision:
        return self.incumbent.precision

    @property
    def bound(self) -> float:
        """At any moment a true bound on every solution, or the best cost once that is proven."""
        if self._current is None:
            return self.best_cost if self.is_complete else 0.0
        return self.incumbent.rounded(min(self._others_bound, self._current.node.bound))

    @property
    def _others_bound(self) -> float:
        return min(self._waiting.bound, self._subtrees.bound)

    @property
    def seconds_left(self) -> float:
        return self._limits.seconds_left

    def should_stop(self) -> bool:
        return self._limits.reached() or self.effort > self._effort_limit

    def spare_bytes(self) -> float:
        return self._limits.spare_bytes()

    def report(self) -> None:
        self._on_change(self)

    def charge(self, effort: float) -> None:
        self.effort += effort

    def solve_each(self, subproblems: Subproblems) -> Iterator[Outcome]:
        return self._environment.solve_each(subproblems)

    def open_stages(self) -> list[SavedStage] | None:
        """They hold every solution below the cutoff. None before there is a tree to speak of."""
        if self.is_complete:
            return []
        if self._current is None or self._given is not None:
            return None
        entries = (self._current, *self._waiting, *self._subtrees)
        return saved(entry for entry in entries if entry.node.bound < self.cutoff)

    def run(
        self,
        graph: Graph,
        flow_start: FlowStart | None = None,
        stages: list[SavedStage] | None = None,
        exact: Exact | None = None,
        cases: list[tuple[float, Domain]] | None = None,
    ) -> None:
        """Search until the incumbent is proven, or a limit is hit.

        Only capacities may make the problem infeasible. It goes on from the open `stages` of an
        earlier search, whose incumbent was no better. A ledger that writes needs the `exact` form.
        With presolve it may keep to some `cases`, each a bound and the first variables' domain.
        """
        self.is_complete = self.best_cost <= 0
        if self.is_complete or self.should_stop():
            return
        whole = self._whole(graph, flow_start, exact)
        if stages is not None:
            self._resume(whole, stages)
        elif cases is not None:
            self._plant_cases(whole, cases)
        else:
            self._plant(whole)
        while self._current is not None:
            node, children = self._current.node, []
            if node.bound < self.cutoff:
                if self.should_stop():
                    return
                if node.branch or not self.counters.nodes:
                    if self._stops_at_the_node_limit():
                        return
                    self.counters.nodes += 1
                children = self._process(self._current)
                self.ledger.settle()
            self._advance(children)
            self.report()
            if self._top and self.counters.nodes >= self._top[1] + NODES_BEFORE_NARROWING:
                self._narrow(self._top[0])

    def _narrow(self, workspace: Workspace) -> None:
        self._top = None
        if not self._current or self.should_stop() or not (method := workspace.narrowing()):
            return
        bound, domain = min(self._others_bound, self._current.node.bound), workspace.domain
        tree = self._waiting, self._subtrees, self._current
        self._clear()
        self._current = entry = _first_node(workspace, bound)
        promising, longer = PROMISING_SHARE * (self.cutoff - bound), OVERTIME * self._effort_limit
        for estimate in method.bounder.bound(domain, None, 0):
            self._take_estimate(entry, method, domain, estimate)
            if self.cutoff - entry.node.bound < promising:
                self._effort_limit = longer
            if entry.node.bound >= self.cutoff or self.should_stop():
                return
        if workspace.shrinking.pays_after_narrowing(domain):
            self._advance(self._shrink(entry, domain))
        elif entry.node.bound <= bound:
            self._waiting, self._subtrees, self._current = tree

    def _stops_at_the_node_limit(self) -> bool:
        limit = self.options.node_limit
        if is_reached := limit is not None and self.counters.nodes >= limit:
            self._limits.stop(Status.NODE_LIMIT)
        return is_reached

    def _whole(self, graph: Graph, flow_start: FlowStart | None, exact: Exact | None) -> Workspace:
        audit = self._environment.audit
        witness = Witness(audit, graph) if audit else None
        stage = Stage(graph, witness, flow_start=flow_start, exact=exact)
        support = SupportSearch(self) if self.setting.support_search else None
        return Workspace(self, stage, self.incumbent.offer, support)

    def _plant(self, whole: Workspace) -> None:
        if (whole.problem.quotas or self.keeps_its_start) and self.incumbent.solution:
            whole.best.offer(self.incumbent.solution.links(whole.problem))
        if self.spare_bytes() < BYTES_PER_ASSIGNMENT * len(whole.problem.assignment_cost):
            raise MemoryError
        presolves = self.setting.presolve and not self.keeps_its_start
        workspace = whole.shrunk(whole.domain) if presolves else whole
        if workspace is None and not whole.problem.kind.may_be_infeasible:
            raise SolverError("presolve lost every solution of a feasible problem")
        self._given, self.is_complete = whole.problem, workspace is None
        self._current = _first_node(workspace, 0.0) if workspace else None

    def _plant_cases(self, whole: Workspace, cases: list[tuple[float, Domain]]) -> None:
        self._given = whole.problem
        for bound, prefix in cases:
            self._waiting.push(OpenNode(Node(bound, 1, prefix), whole, {}))
        self._advance([])

    def _resume(self, whole: Workspace, stages: list[SavedStage]) -> None:
        entries = restored(stages, whole)
        # A limit cuts presolve short, and the stages that then differ have lost their nodes.
        if not self.should_stop():
            for entry in entries:
                self._waiting.push(entry)
            self._advance([])

    def _begin(self, workspace: Workspace) -> None:
        """Looks for a good solution once the first stage is split, and chooses the bound by it."""
        given, self._given, setting = self._given, None, self.setting
        if given is None:
            return
        if setting.knapsack_bound and knapsack.suits_at_sight(workspace.stage.graph):
            workspace.by_location = True
            workspace.heuristics.postpone(knapsack.EFFORT_BEFORE_HEURISTICS)
            return
        if workspace.stage.flow_start is None:
            workspace.heuristics.begin()
        if workspace.problem.kind.location_bound == "knapsack":
            workspace.by_location = setting.knapsack_bound and (
                not setting.flow_bound or knapsack.suits(given, self.incumbent.solution)
            )

    def _advance(self, children: list[OpenNode]) -> None:
        is_all = not children and self._waiting.bound >= self.cutoff
        if is_all or self._subtrees.are_due(self.effort):
            self._subtrees.solve(self._waiting.push, self._effort_limit - self.effort)
        best, rounded = self._waiting.bound, self.incumbent.rounded
        share = 0 if self.setting.support_search else PLUNGE_SHARE
        worst = best + share * max(self.cutoff - best, 0)
        dive = None
        if children and rounded(children[0].node.bound) <= rounded(worst):
            dive, *children = children
        for child in children:
            self._waiting.push(child)
        if dive is None and self._waiting.bound < self.cutoff:
            dive = self._waiting.pop()
        if dive is None and self._subtrees.bound < self.cutoff:
            self._advance([])
        else:
            self._current, self.is_complete = dive, dive is None

    def _process(self, entry: OpenNode) -> list[OpenNode]:
        """The nodes that take this one's place: itself, if a limit was hit."""
        node, workspace, problem = entry.node, entry.workspace, entry.workspace.problem
        domain = workspace.domain.copy() if node.depth else workspace.domain
        domain[: len(node.prefix)] = node.prefix
        self.ledger.begin(node.case, workspace.stage.graph, workspace.stage.exact, domain)
        if not problem.num_customers and problem.kind.is_minimal:
            workspace.best.offer(np.zeros(problem.num_links, np.bool_))
            return []

        if self.setting.presolve and node.depth and workspace.origin.parent is None:
            return self._shrink(entry, domain)
        if (
            node.branch
            and workspace.may_branch_on_nodes
            and problem.nodes.start <= node.branch.variable < problem.nodes.stop
        ):
            nodes = self._shrink(entry, domain)
            for each in nodes:
                each.workspace.node_branchings += 1
            return nodes
        if self.setting.split and workspace.may_split:
            workspace.may_split = False
            if (rest := without_small_parts(self, workspace, node)) is not None:
                rest.may_split = False
                return [_first_node(rest, node.bound)]
        self._begin(workspace)
        if node.bound >= self.cutoff:
            return []
        if self.should_stop():
            return [entry]
        if not node.depth and self.setting.fixing and not workspace.stage.exact:
            fixing.fix_by_cost(problem, domain, self.cutoff)

        known, inherited = len(node.prefix), node.bound
        if not workspace.stage.propagate(domain):
            self.ledger.close(node.case)
            return []
        for method in workspace.methods():
            point, start, own = None, entry.warm_starts.get(method.name), -math.inf
            for estimate in method.bounder.bound(domain, start, node.depth):
                self._take_estimate(entry, method, domain, estimate)
                own = max(own, estimate.bound)
                if estimate.point is not None or estimate.hands_over:
                    point = estimate.point
                known = max(known, 0 if estimate.if_one is None else len(estimate.if_one))
                if node.bound >= self.cutoff or self.should_stop():
                    break
                if smaller := workspace.at_a_second_look(domain, node.depth):
                    return [_first_node(smaller, node.bound)]
                if estimate.ends_surveys and workspace.may_shrink:
                    workspace.shrinking.pays_after_narrowing(domain)
                if self._has_shrunk(entry, domain, has_stalled=estimate.has_stalled):
                    break
            if not self.should_stop():
                self._fix(entry, domain, _HAS_STALLED)
            if node.branch is not None:
                gain = min(node.bound, self.cutoff) - inherited
                workspace.pseudo_costs.record(*node.branch, gain)
                node.branch = None
            if node.bound >= self.cutoff:
                return []
            if self.should_stop() or (workspace.is_diving and self._stops_at_the_node_limit()):
                return [entry]
            if self._has_shrunk(entry, domain, has_stalled=True):
                return self._shrink(entry, domain)
            if self.cutoff - own > method.most_lag * (self.cutoff - node.bound):
                point = None
            if self._shrinks_instead(entry, domain, may_branch=point is not None):
                return self._shrink(entry, domain)
            if point is None:
                continue
            chosen = self._brancher.choose(entry, method, domain, point, self.cutoff)
            if chosen is not None:
                return self._branch(entry, domain, known, chosen)
        return self._enumerate(entry, domain)

    def _take_estimate(
        self, entry: OpenNode, method: Method, domain: Domain, estimate: Estimate
    ) -> None:
        node, workspace = entry.node, entry.workspace
        if witness := workspace.stage.witness:
            witness.check_estimate(domain, estimate, f"the {method.name} bound")
        node.bound = max(node.bound, self.ledger.believed(estimate, self.cutoff))
        self.effort += estimate.effort + ESTIMATE_EFFORT + EFFORT_PER_VARIABLE * len(domain)
        self._brancher.observe(estimate.effort)
        if estimate.state is not None:
            entry.warm_starts[method.name] = estimate.state
        self.report()
        if node.bound < self.cutoff:
            workspace.heuristics.follow(estimate, node.bound, by_location=workspace.by_location)
        self._fix(entry, domain, estimate)

    def _fix(self, entry: OpenNode, domain: Domain, estimate: Estimate) -> None:
        if not self.setting.fixing or entry.node.bound >= self.cutoff:
            return
        by = self.ledger.fixings(estimate, self.cutoff)
        if by is not None and by.if_one is not None:
            entry.node.bound = max(entry.node.bound, by.bound)
            fixing.fix_by_estimate(by, domain, self.cutoff)
            if not entry.workspace.stage.propagate(domain):
                entry.node.bound = math.inf
                self.ledger.close(entry.node.case)

    def _has_shrunk(self, entry: OpenNode, domain: Domain, *, has_stalled: bool) -> bool:
        if not entry.workspace.may_shrink:
            return False
        return entry.workspace.shrinking.pays(domain, entry.node.depth, has_stalled=has_stalled)

    def _shrinks_instead(self, entry: OpenNode, domain: Domain, *, may_branch: bool) -> bool:
        """Whether a new stage is better than a branch, or than the next bound."""
        if not entry.workspace.may_shrink:
            return False
        shrinking = entry.workspace.shrinking
        if may_branch:
            return shrinking.pays_before_branching(domain, entry.node.bound, self.cutoff)
        return shrinking.pays_before_the_lp(domain)

    def _shrink(self, entry: OpenNode, domain: Domain) -> list[OpenNode]:
        smaller = entry.workspace.shrunk(domain, steps := self.ledger.new_steps())
        case = self.ledger.follow(entry.node.case, steps, smaller.problem if smaller else None)
        if smaller is None:
            return []
        first = _first_node(smaller, entry.node.bound, case)
        return [] if entry.node.depth and self._subtrees.take(first, self.effort) else [first]

    def _branch(
        self, entry: OpenNode, domain: Domain, known: int, by: Disjunction
    ) -> list[OpenNode]:
        if self.root_bound is None:
            self.root_bound = self.bound
        if self.setting.narrowing and not entry.node.depth and self._others_bound >= self.cutoff:
            self._top = entry.workspace, self.counters.nodes
        cases = self.ledger.branch(entry.node.case, by.variable, by.last_near)
        children = entry.node.children(domain, known, by, cases)
        return [OpenNode(child, entry.workspace, dict(entry.warm_starts)) for child in children]

    def _enumerate(self, entry: OpenNode, domain: Domain) -> list[OpenNode]:
        """No bound could prune the node or point to a variable, so fix its links one by one."""
        problem = entry.workspace.problem
        for group in (problem.facilities, problem.arcs, problem.free_assignments):
            if len(free := np.flatnonzero(domain[group] == FREE)):
                first = Disjunction(group.start + int(free[0]), 0.5)
                return self._branch(entry, domain, len(domain), first)
        entry.workspace.best.offer(problem.of_links(domain) == ONE)
        return []


def _first_node(workspace: Workspace, bound: float, case: int = 0) -> OpenNode:
    node = Node(max(bound, workspace.problem.offset), case=case)
    return OpenNode(node, workspace, workspace.first_warm_starts)
