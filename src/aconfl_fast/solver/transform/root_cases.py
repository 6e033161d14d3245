"""Splits a prize-collecting problem with no root into cases that each have one.

They need no price on the choice of a root, which would blur every bound.
"""

from typing import NamedTuple

import numpy as np

from aconfl_fast.arrays import Floats, Indices
from aconfl_fast.core._native.root_cases import find_regions
from aconfl_fast.core.problem import FREE, ONE, ZERO, Domain, Problem, Solution

from .normalise import Normalised

# Of cases times nodes. With more, the root gets a price after all.
MOST_SIZE, MOST_CASES = 20_000_000, 2000
# Of the difference between all prizes and a tree's worth, as a share of the first.
ROUNDING = 1e-13


class RootCases(NamedTuple):
    """Unless `solution` is optimal, an optimum is in one of the cases."""

    solution: Solution
    # Each has a bound, and the domain of the first variables. None if there are too many.
    cases: list[tuple[float, Domain]] | None


def root_cases(form: Normalised) -> RootCases | None:
    """None unless all that the instance asks for is prizes."""
    problem = form.problem
    if not form.chooses_root or (prize := _prizes(problem)) is None:
        return None
    most = min(max(MOST_SIZE // problem.num_nodes, 1), MOST_CASES)
    if (found := find_regions(form.graph, prize, most)) is None:
        return None
    arcs = found.best_arcs | ((problem.arc_tail == 0) & (problem.arc_head == found.best_root))
    solution = form.solution_in(np.append(problem.opening_cost == 0, arcs))
    assert solution is not None
    if found.cases is None:
        return RootCases(solution, None)
    nothing = float(problem.assignment_cost[problem.customer_start[1:-1] - 1].sum())
    cases = [
        (max(nothing * (1 - ROUNDING) - worth, 0.0), _domain(form, nodes))
        for nodes, worth in found.cases
    ]
    return RootCases(solution, cases)


def _prizes(problem: Problem) -> Floats | None:
    """By node. The last customer is the one that makes a solution have a root."""
    count = problem.num_customers - 1
    if not problem.kind.has_prize_rules or (np.diff(problem.customer_start[:-1]) != 2).any():
        return None
    sites = problem.assignment_facility[: 2 * count].reshape(count, 2)
    costs = problem.assignment_cost[: 2 * count].reshape(count, 2)
    if problem.opening_cost[sites].any() or problem.facility_node[sites[:, 1]].any():
        return None
    prize = np.zeros(problem.num_nodes)
    np.add.at(prize, problem.facility_node[sites[:, 0]], costs[:, 1] - costs[:, 0])
    at_candidates = np.count_nonzero(prize[problem.arc_head[problem.arc_tail == 0]])
    return prize if 0 < at_candidates == np.count_nonzero(prize) else None


def _domain(form: Normalised, nodes: Indices) -> Domain:
    problem, root = form.problem, nodes[0]
    candidates = problem.arc_head[: np.searchsorted(problem.arc_tail, 1)]
    sites = problem.facility_node
    is_another_root = (form.facility_source < 0) & (sites != 0) & (sites != root)
    reached = np.full(problem.num_nodes, ZERO)
    reached[nodes], reached[0] = FREE, ONE
    parts = np.where(is_another_root, ZERO, FREE), reached, np.where(candidates == root, FREE, ZERO)
    return np.concatenate(parts, dtype=np.uint8, casting="unsafe")
