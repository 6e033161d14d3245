"""First solutions, made without a bound to guide them."""

import numpy as np

from aconfl_fast.arrays import Flags
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.grouped_search import GroupedSearch
from aconfl_fast.core._native.local_search import LocalSearch
from aconfl_fast.core.problem import Problem, Solution
from aconfl_fast.errors import SolverError


def build_on(
    search: LocalSearch | GroupedSearch,
    problem: Problem,
    links: Flags,
    only_root_arc_to: int | None = None,
) -> bool:
    """Starts the search again from the flagged links. False if it finds no solution."""
    weight = np.where(links[problem.arc_links], 0.0, problem.arc_cost)
    if only_root_arc_to is not None:
        weight[(problem.arc_tail == 0) & (problem.arc_head != only_root_arc_to)] = np.inf
    opening = links[problem.facilities].astype(np.float64)
    return search.construct(opening, 0.5, weight, links[problem.assignment_links])


def complete(graph: Graph, links: Flags, only_root_arc_to: int | None = None) -> Solution | None:
    """A solution that builds on the flagged links, and is no dearer than one that they hold.

    Only under capacities or quotas may it find none.
    """
    problem = graph.problem
    search = LocalSearch(graph.for_one_use(), seed=0)
    built = build_on(search, problem, links, only_root_arc_to)
    solution = graph.trim(search.links()) if built else None
    if problem.kind.may_be_infeasible:
        return min(filter(None, [graph.trim(links), solution]), key=lambda s: s.cost, default=None)
    if solution is None:
        raise SolverError("found no first solution of a feasible problem")
    return solution


def ceiling(problem: Problem, unit: float) -> float:
    """Well above the cost of any solution: what a search has to beat until it has one."""
    dearest = problem.assignment_cost[problem.customer_start[1:] - 1].sum()
    most = problem.opening_cost.sum() + problem.arc_cost.sum() + dearest + max(problem.offset, 0)
    return float(2 * most + 2 * unit) or 1.0
