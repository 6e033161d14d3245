"""Costs that dwarf the optimum come and go in the local search without taking its low digits."""

from dataclasses import replace

import numpy as np
import pytest

from aconfl_fast import Instance
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.local_search import LocalSearch
from aconfl_fast.solver.transform.normalise import normalise
from tests.oracles import MEDIUM_KINDS, medium_lists, problem_optimum

HUGE = 1e17
EFFORT = 10**7


def with_avoidable_huge_costs(seed, kind):
    """A problem and its optimum, which avoids the huge third of the other costs."""
    lists = medium_lists(seed, kind) | {"root": 0}
    keys = ("root", "arcs", "edges", "facilities", "assignments")
    instance = Instance.from_lists(**{key: lists[key] for key in keys if key in lists})
    problem = normalise(instance).problem
    best, random = problem_optimum(problem), np.random.default_rng(seed)

    def raised(cost, kept):
        chosen = random.random(len(cost)) < 1 / 3
        chosen[kept] = False
        return np.where(chosen, HUGE, cost)

    # Only the end of a row, past the optimum's choice, so that it stays in order.
    assignment_cost = problem.assignment_cost.copy()
    for first, end in zip(problem.customer_start, problem.customer_start[1:], strict=False):
        used = first + np.isin(problem.assignment_facility[first:end], best.facilities).argmax()
        assignment_cost[random.integers(used + 1, end + 1) : end] = HUGE
    costs = {
        "arc_cost": raised(problem.arc_cost, best.arcs),
        "opening_cost": raised(problem.opening_cost, best.facilities),
        "assignment_cost": assignment_cost,
    }
    return replace(problem, **costs), best


def cost_of(problem, links):
    opened, used = np.split(links, [problem.num_facilities])
    offers = np.where(opened[problem.assignment_facility], problem.assignment_cost, np.inf)
    service = np.minimum.reduceat(offers, problem.customer_start[:-1]).sum()
    return service + problem.opening_cost[opened].sum() + problem.arc_cost[used].sum()


@pytest.mark.parametrize("kind", MEDIUM_KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_kicks_never_leave_an_optimum_for_a_dearer_solution(seed, kind):
    problem, best = with_avoidable_huge_costs(seed, kind)
    opening, weight = np.zeros(problem.num_facilities), np.full(len(problem.arc_cost), np.inf)
    opening[best.facilities], weight[best.arcs] = 1, 0
    search = LocalSearch(Graph(problem), seed)
    assert search.construct(opening, 0.5, weight)
    search.improve(300, EFFORT)
    assert search.cost == pytest.approx(best.cost, rel=1e-9)
    assert cost_of(problem, search.links()) == pytest.approx(best.cost, rel=1e-9)


@pytest.mark.parametrize("kind", MEDIUM_KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_a_search_that_starts_with_huge_costs_ends_near_the_optimum(seed, kind):
    problem, best = with_avoidable_huge_costs(seed, kind)
    search = LocalSearch(Graph(problem), seed)
    assert search.construct(np.ones(problem.num_facilities), 0.5, 1 / (1 + problem.arc_cost))
    assert search.cost >= HUGE
    assert search.improve(1000, EFFORT) < EFFORT
    assert search.cost == pytest.approx(cost_of(problem, search.links()), rel=1e-12)
    assert search.cost <= 1.2 * best.cost
