"""The location bound: facility location alone, plus the tree to the facilities fixed open.

It is cheap, and strong where the core network is a small part of the cost.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.ufl import Lagrangian, ufl_bound
from aconfl_fast.core.problem import FREE, ONE, ZERO, Domain, Problem, Solution

from .base import Context, Estimate
from .steiner_trees import MOST_TERMINALS, SteinerTrees

ROOT_ITERATIONS, NODE_ITERATIONS = 600, 100
# With more open facilities the subgradient steps fall short, and the flow bound is quicker.
MOST_OPEN_WITH_A_FREE_CORE = 16
# The bound is taken again if fixing leaves no more than this share of the free facilities.
AGAIN_BELOW = 0.7
# The tree's cost is summed along paths, which loses this much at most.
SAFE = 1 - 1e-11


class _State(NamedTuple):
    prices: Floats | None
    tree_cost: float


def suits(problem: Problem, solution: Solution) -> bool:
    """Whether the bound is likely to be strong, judging by a good solution."""
    # A negative offset takes back the price of choosing a root.
    core = problem.arc_cost[solution.arcs].sum() + min(problem.offset, 0)
    opening = problem.opening_cost[solution.facilities].sum()
    most_open = MOST_TERMINALS + 1 if core > 0 else MOST_OPEN_WITH_A_FREE_CORE
    return len(solution.facilities) <= most_open and bool(core <= 0.4 * opening)


class LocationBound:
    def __init__(self, graph: Graph, context: Context, *, exact_trees: bool) -> None:
        self._graph, self._problem, self._context = graph, graph.problem, context
        self._trees = SteinerTrees(graph) if exact_trees else None
        self._distance = SAFE * graph.distances_from(0)[graph.problem.facility_node]

    def bound(self, domain: Domain, state: _State | None, depth: int) -> Iterator[Estimate]:
        problem, facilities = self._problem, domain[self._problem.facilities]
        prices, tree_cost = state or (None, 0.0)
        iterations = NODE_ITERATIONS if depth else ROOT_ITERATIONS
        while not self._context.should_stop():
            free = np.count_nonzero(facilities == FREE)
            ufl = ufl_bound(self._graph, domain, prices, self._target(tree_cost), iterations)
            prices, effort = ufl.prices, 20 * problem.num_customers * int(free)
            yield self._estimate(ufl, facilities, tree_cost, effort)

            opened = np.flatnonzero(facilities == ONE)
            terminals = tuple(sorted(set(problem.facility_node[opened].tolist()) - {0}))
            if self._trees is not None:
                exact = SAFE * self._trees.cost(terminals[:MOST_TERMINALS])
                if exact > tree_cost:
                    tree_cost = exact
                    yield self._estimate(ufl, facilities, tree_cost, 0)
            if not free:
                if self._trees is not None and len(terminals) <= MOST_TERMINALS:
                    point = np.zeros(problem.arcs.stop)
                    point[opened] = point[problem.arcs][list(self._trees.arcs(terminals))] = 1
                    yield Estimate(-math.inf, point=point)
                return
            if np.count_nonzero(facilities == FREE) > AGAIN_BELOW * free:
                return

    def _target(self, tree_cost: float) -> float:
        # Aiming a little high lets the steps pass the cutoff, where they would only approach it.
        room = self._context.cutoff - self._problem.offset - tree_cost
        return room + 1e-4 * abs(room)

    def _estimate(
        self, ufl: Lagrangian, facilities: Domain, tree_cost: float, effort: int
    ) -> Estimate:
        base = self._problem.offset + ufl.bound
        return Estimate(
            base + tree_cost,
            if_one=base + np.maximum(ufl.reduced_cost, 0) + np.maximum(self._distance, tree_cost),
            if_zero=base + tree_cost - np.minimum(ufl.reduced_cost, 0),
            # Never whole, since only fixing every facility lets this bound see the whole tree.
            point=np.where(facilities == ZERO, 0, np.clip(ufl.opening, 0.02, 0.98)),
            state=_State(ufl.prices, tree_cost),
            effort=effort,
        )
