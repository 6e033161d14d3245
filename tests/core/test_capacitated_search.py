"""The construction and local search under capacities, against optima that are found otherwise."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from aconfl_fast import Instance, solve
from aconfl_fast.core._native._kernels import lib
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.local_search import LocalSearch
from aconfl_fast.core._native.watch import watching
from aconfl_fast.solver.heuristics.construction import complete
from aconfl_fast.solver.transform.normalise import normalise
from tests.oracles import planning
from tests.oracles.depots import depots
from tests.oracles.planning_instances import planning_instance

EFFORT = 10**8


def started(problem, seed=0, opening=0.0):
    search = LocalSearch(Graph(problem), seed)
    built = search.construct(np.full(problem.num_facilities, opening), 0.5, problem.arc_cost)
    return search if built else None


def checked(problem, search):
    """The search's solution, which has to be one, at no more than the cost that it claims."""
    solution = Graph(problem).trim(search.links())
    assert solution.cost <= search.cost * (1 + 1e-12)
    return solution


def street(seed, demands, capacities, reach=np.inf, **keys):
    """Ten sites along a road from the root, with customers among them, and the distances."""
    spots = np.random.default_rng(seed).uniform(0, 10, len(demands))
    distance = np.rint(100 * abs(spots[:, None] - np.arange(10) - 0.5))
    instance = Instance.from_lists(
        root=-1,
        edges=[[i - 1, i, 50] for i in range(10)],
        facilities=[[i, 200] for i in range(10)],
        assignments=[[i, f"c{j}", float(d)] for (j, i), d in np.ndenumerate(distance) if d < reach],
        demands=[[f"c{j}", float(demand)] for j, demand in enumerate(demands)],
        sizes=[[i, float(c), 5 * float(c)] for i in range(10) for c in capacities[i]],
        **keys,
    )
    return normalise(instance).problem, distance


def town(seed, **keys):
    demands = np.random.default_rng(seed).choice([1, 1, 1, 2, 5], 80)
    return street(seed, demands, [(8, 16, 32)] * 10, reach=250, **keys)[0]


def small_problems(seeds):
    """Those that have capacities, each with its seed and its optimum."""
    for number in range(seeds):
        instance = planning_instance(number)
        form = normalise(instance) if instance.budget is None else None
        if form and form.problem and form.problem.capacities and not form.chooses_root:
            yield number, form.problem, planning.optimum(instance)


def test_small_instances_get_a_plan_if_they_have_one_and_nearly_always_the_best():
    reached = []
    for number, problem, optimum in small_problems(500):
        search = started(problem, number)
        assert (search is None) == (optimum is None), number
        if search:
            search.improve(100, EFFORT)
            reached.append(checked(problem, search).cost == pytest.approx(optimum, rel=1e-9))
    assert len(reached) > 100
    assert np.mean(reached) > 0.97


@pytest.mark.parametrize("demand", [1, 3, np.pi])
@pytest.mark.parametrize("seed", range(4))
def test_equal_demands_are_assigned_at_the_least_cost(seed, demand):
    places = np.random.default_rng(seed).integers(7, 12, 10)
    count = places.sum() - seed
    problem, distance = street(seed, [demand] * count, (places[:, None] + 0.5) * demand)
    by_place = np.repeat(distance, places, axis=1)
    chosen = checked(problem, started(problem, opening=1.0)).chosen
    least = by_place[linear_sum_assignment(by_place)].sum()
    assert problem.assignment_cost[chosen].sum() == least


@pytest.mark.parametrize(
    ("choices", "spare"), [([1, 1, 2, 12], 0), (range(5, 36), 1), ([0.1, 0.25, 0.7, 1.3], 0.05)]
)
@pytest.mark.parametrize("seed", range(10))
def test_sites_that_have_to_be_full_or_nearly_are_filled(seed, choices, spare):
    groups = np.random.default_rng(seed).choice(choices, (10, 8))
    problem, _ = street(seed, groups.ravel(), (groups.sum(axis=1)[:, None] + spare).round(9))
    assert len(checked(problem, started(problem, seed)).facilities) == 10


@pytest.mark.parametrize("seed", range(10))
def test_sizes_that_have_lost_some_assignments_still_give_a_plan(seed):
    problem = town(seed)
    kept = np.random.default_rng(seed).random(len(problem.assignment_cost)) < 0.5
    kept[checked(problem, started(problem)).chosen] = True
    problem = replace(
        problem,
        customer_start=np.append(0, np.cumsum(kept))[problem.customer_start].astype(np.int32),
        assignment_facility=problem.assignment_facility[kept],
        assignment_cost=problem.assignment_cost[kept],
    )
    search = started(problem, seed)
    first = checked(problem, search).cost
    search.improve(50, EFFORT)
    assert checked(problem, search).cost <= first


@pytest.mark.parametrize("seed", range(5))
def test_a_plan_with_one_customer_astray_is_repaired_with_little_change(seed):
    problem = town(seed)
    search = started(problem)
    search.improve(100, EFFORT)
    plan = checked(problem, search)
    links = plan.links(problem)
    links[problem.num_design + plan.chosen[problem.capacities.demand.argmax()]] = False
    repaired = complete(Graph(problem), links)
    assert repaired.cost <= plan.cost
    assert repaired.facilities.tolist() == plan.facilities.tolist()


def test_a_plan_grows_to_a_higher_coverage_and_keeps_its_sites():
    low, high = (town(0, coverage=share) for share in (0.5, 0.7))
    search = started(low)
    search.improve(100, EFFORT)
    plan = checked(low, search)
    grown = complete(Graph(high), plan.links(low))
    assert set(low.facility_node[plan.facilities]) <= set(high.facility_node[grown.facilities])
    assert plan.cost < grown.cost < 1.8 * plan.cost


def test_no_arc_of_infinite_weight_is_used():
    instance = Instance.from_lists(
        root=0,
        edges=[[0, 1, 1], [0, 2, 1], [1, 2, 50]],
        facilities=[[1, 1], [2, 1]],
        assignments=[[i, j, i] for i in (1, 2) for j in "ab"],
        sizes=[[1, 1, 0], [2, 1, 0]],
    )
    form = normalise(instance)
    nothing = np.zeros(form.problem.num_links, np.bool_)
    assert complete(form.graph, nothing).cost == 7
    assert complete(form.graph, nothing, only_root_arc_to=1).cost == 56


def test_a_coverage_gives_up_one_whole_branch_for_another():
    """Each village has three sites, of which none pays for the road alone."""
    roads, sites = {"near": 100, "far": 130}, list(itertools.product(["near", "far"], "abc"))
    instance = Instance.from_lists(
        root="office",
        edges=[["office", village, cost] for village, cost in roads.items()]
        + [[village, village + site, 1] for village, site in sites],
        facilities=[[village + site, 20 if village == "near" else 2] for village, site in sites],
        assignments=[[village + site, (village + site).upper(), 0] for village, site in sites],
        coverage=0.5,
    )
    problem = normalise(instance).problem
    search = started(problem)
    assert search.cost == 163
    search.improve(200, EFFORT)
    assert checked(problem, search).cost == 139


def test_a_seed_gives_the_same_run_and_the_effort_is_kept_to():
    problem, runs = town(1, coverage=0.8), []
    for _ in range(2):
        search = started(problem, seed=7)
        runs.append((search.improve(10**9, 10**6), search.links().tolist()))
    assert runs[0] == runs[1]
    assert 10**6 <= runs[0][0] < 1.2 * 10**6


def test_a_search_that_is_told_to_stop_has_a_solution():
    problem = town(1, coverage=0.8)
    search = started(problem)
    with watching(lambda: True, pytest.fail):
        assert search.improve(10**9, 10**11) < 10**6
    checked(problem, search)


@pytest.mark.parametrize("keys", [{}, {"coverage": 0.8}])
def test_each_allocation_in_turn_fails_cleanly(keys):
    problem, costs = town(2, **keys), []
    for nth in itertools.count(1):
        lib.acf_fail_allocation(nth)
        try:
            search = started(problem)
            search.improve(40, EFFORT)
            costs.append(search.cost)
        except MemoryError:
            pass
        finally:
            left = lib.acf_fail_allocation(0)
        if left:
            break
    assert nth > 40
    assert costs == [pytest.approx(checked(problem, search).cost)]


def test_a_sliver_of_demand_does_not_stall_the_balancing():
    instance = depots(1001095)
    assert solve(instance).objective == pytest.approx(planning.optimum(instance), rel=1e-9)
