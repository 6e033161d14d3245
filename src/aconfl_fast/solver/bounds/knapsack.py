"""The knapsack bound: location under capacities, plus the tree to the facilities fixed open.

It sees that customers come whole, which no LP of the plain model does, but little of the core.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from aconfl_fast.arrays import Flags, Floats, Indices
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.knapsack import Goal, Knapsacks, Relaxed
from aconfl_fast.core.problem import FREE, ONE, Domain, Problem, Solution

from ..parameters.bounds import KnapsackParameters, KnapsackRun
from .base import Context, Estimate
from .location import SAFE
from .steiner_trees import MOST_TERMINALS, SteinerTrees, Terminals

NANOSECONDS_PER_STEP = 4


def suits(graph: Graph, best: Solution | None, problem: Problem, rules: KnapsackParameters) -> bool:
    """Whether the bound is likely to be strong on the graph. `best` is a solution of `problem`."""
    if len(graph.problem.assignment_cost) > rules.most_assignments:
        return False
    if not graph.distances_from(0)[graph.problem.facility_node].any():
        return True
    if best is None or len(best.facilities) > MOST_TERMINALS:
        return False
    core = problem.arc_cost[best.arcs].sum()
    return bool(core <= rules.most_core_share * problem.opening_cost[best.facilities].sum())


class KnapsackBound:
    """`offer` takes the links of a solution. Solutions' costs differ by multiples of `unit`."""

    def __init__(
        self,
        graph: Graph,
        context: Context,
        offer: Callable[[Flags], object],
        unit: float,
        parameters: KnapsackParameters,
    ) -> None:
        self._graph, self._problem, self._context = graph, graph.problem, context
        self._offer, self._unit, self._parameters = offer, unit, parameters
        self._kernel, self._steps = Knapsacks(graph), 0
        self._trees = SteinerTrees(graph)
        self._distance = SAFE * graph.distances_from(0)[graph.problem.facility_node]
        self._has_free_core = not self._distance.any()

    def bound(self, domain: Domain, prices: Floats | None, depth: int) -> Iterator[Estimate]:
        parameters, context = self._parameters, self._context
        while not context.should_stop():
            free, terminals = np.count_nonzero(domain == FREE), self._terminals(domain)
            base = self._base(terminals)
            goal = self._goal(base, parameters.node if depth else parameters.root)
            relaxed = self._kernel.relax(domain, prices, goal)
            prices = relaxed.prices
            self._offer_solution(base)
            if relaxed.bound >= goal.cutoff:
                yield Estimate(base + relaxed.bound, effort=self._new_effort())
                return
            yield self._estimate(relaxed, domain, base, len(terminals) <= MOST_TERMINALS)
            if np.count_nonzero(domain == FREE) >= parameters.again_below * free:
                return

    def probe(self, domain: Domain, prices: Floats, variable: int, value: int) -> float:
        fixed = domain.copy()
        fixed[variable] = value
        if not self._graph.propagate(fixed):
            return math.inf
        base = self._base(self._terminals(fixed))
        bound = self._kernel.bound(fixed, prices, self._goal(base, self._parameters.probe))
        self._offer_solution(base)
        return base + bound

    def _terminals(self, domain: Domain) -> Terminals:
        if self._has_free_core:
            return ()
        return self._nodes_of(np.flatnonzero(domain[self._problem.facilities] == ONE))

    def _nodes_of(self, facilities: Indices | np.ndarray) -> Terminals:
        return tuple(sorted(set(self._problem.facility_node[facilities].tolist()) - {0}))

    def _base(self, terminals: Terminals) -> float:
        """What every solution that reaches the terminals pays beyond the kernel's costs."""
        return self._problem.offset + SAFE * self._trees.cost(terminals[:MOST_TERMINALS])

    def _goal(self, base: float, run: KnapsackRun) -> Goal:
        cutoff = self._context.cutoff - base
        return Goal(cutoff, 0.999 * self._unit, run.iterations, run.least_progress)

    def _estimate(
        self, relaxed: Relaxed, domain: Domain, base: float, knows_tree: bool
    ) -> Estimate:
        point: Floats | None = relaxed.point
        if not self._has_free_core:
            # Only fixing every facility lets this bound see the whole tree.
            free = np.flatnonzero(domain[self._problem.facilities] == FREE)
            relaxed.point[free] = np.clip(relaxed.point[free], 0.1, 0.9)
            point = point if knows_tree else None
        return Estimate(
            base + relaxed.bound,
            if_one=base + relaxed.if_one,
            if_zero=base + relaxed.if_zero,
            point=point,
            state=relaxed.prices,
            effort=self._new_effort(),
            hands_over=point is None,
        )

    def _new_effort(self) -> int:
        before, self._steps = self._steps, self._kernel.steps
        return NANOSECONDS_PER_STEP * (self._steps - before)

    def _offer_solution(self, base: float) -> None:
        problem = self._problem
        if (chosen := self._kernel.solution_below(self._context.cutoff - base)) is None:
            return
        links, opened = np.zeros(problem.num_links, np.bool_), problem.assignment_facility[chosen]
        links[opened] = links[problem.num_design + chosen] = True
        if self._has_free_core or len(terminals := self._nodes_of(opened)) > MOST_TERMINALS:
            links[problem.arc_links][self._shortest_paths] = True
        else:
            links[problem.arc_links][list(self._trees.arcs(terminals))] = True
        self._offer(links)

    @cached_property
    def _shortest_paths(self) -> Indices:
        """The arcs of those from the root."""
        labels = np.append(0, np.full(self._problem.num_nodes - 1, np.inf))
        via = np.full(len(labels), -1, np.int32)
        self._graph.shortest_paths(labels, via=via)
        return via[via >= 0]
