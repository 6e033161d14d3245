"""First solutions, made without a bound to guide them."""

import numpy as np

from aconfl_fast.arrays import Flags
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.local_search import LocalSearch
from aconfl_fast.core.problem import Solution
from aconfl_fast.errors import SolverError


def complete(graph: Graph, links: Flags, only_root_arc_to: int | None = None) -> Solution:
    """A solution that builds on the flagged links, and is no dearer than one that they hold."""
    problem = graph.problem
    weight = np.where(links[problem.num_facilities :], 0.0, problem.arc_cost)
    if only_root_arc_to is not None:
        weight[(problem.arc_tail == 0) & (problem.arc_head != only_root_arc_to)] = np.inf
    search = LocalSearch(graph, seed=0)
    built = search.construct(links[problem.facilities].astype(np.float64), 0.5, weight)
    solution = graph.trim(search.links()) if built else None
    if solution is None:
        raise SolverError("found no first solution of a feasible problem")
    return solution
