"""The search on groups of customers, against plain sums and optima that are found otherwise."""

import numpy as np
import pytest

from aconfl_fast.core._native import grouped_search
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.grouped_search import GroupedSearch
from aconfl_fast.solver.heuristics.construction import build_on
from tests.core.test_capacitated_search import checked, small_problems, started, street, town

EFFORT = 10**6


def rows(problem):
    pairs = list(zip(problem.assignment_facility, problem.assignment_cost, strict=True))
    start = problem.customer_start
    return [dict(pairs[start[j] : start[j + 1]]) for j in range(problem.num_customers)]


@pytest.mark.parametrize("seed", range(5))
def test_a_group_has_what_all_its_members_have_and_can_stay_where_it_is(seed):
    problem = town(seed)
    plan = checked(problem, started(problem, seed))
    group = grouped_search._group_of_customer(
        problem, plan.links(problem)[problem.assignment_links]
    )
    groups, own = grouped_search._in_groups(problem, group), rows(problem)
    assert groups.num_customers < 0.7 * problem.num_customers
    for number, row in enumerate(rows(groups)):
        members = np.flatnonzero(group == number)
        shared = set.intersection(*(set(own[j]) for j in members))
        assert row == {i: sum(own[j][i] for j in members) for i in shared}
        assert list(row.values()) == sorted(row.values())
        assert groups.capacities.demand[number] == problem.capacities.demand[members].sum()
        [server] = set(problem.assignment_facility[plan.chosen[members]])
        assert server in row


@pytest.mark.parametrize("seed", range(5))
def test_with_equal_demands_it_only_improves_a_plan(seed):
    problem, _ = street(seed, [1] * 150, [(8, 16, 32)] * 10, reach=250)
    given = checked(problem, started(problem, seed, opening=1.0))
    search = GroupedSearch(Graph(problem), seed)
    assert build_on(search, problem, given.links(problem))
    search.improve(10**9, EFFORT)
    assert checked(problem, search).cost < given.cost


def test_small_instances_mostly_get_their_best_plan():
    reached = []
    for number, problem, optimum in small_problems(300):
        search = GroupedSearch(Graph(problem), number)
        if search.construct(np.zeros(problem.num_facilities), 0.5, problem.arc_cost):
            search.improve(20, EFFORT // 10)
        if search.cost < np.inf:
            assert checked(problem, search).cost >= optimum * (1 - 1e-9), number
        if optimum is not None:
            reached.append(search.cost == pytest.approx(optimum, rel=1e-9))
    assert len(reached) > 60
    assert np.mean(reached) > 0.8
