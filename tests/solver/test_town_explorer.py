"""The ways of a town under a budget or a coverage, on instances whose answers are known."""

import random
from dataclasses import replace

import numpy as np

from aconfl_fast import Instance, solve
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.solver.bounds.base import Counters
from aconfl_fast.solver.controls.limits import Limits
from aconfl_fast.solver.controls.options import SETTINGS, Options
from aconfl_fast.solver.engine.subsearch import Subsolver
from aconfl_fast.solver.engine.tree import Environment
from aconfl_fast.solver.goals.explorer import Target
from aconfl_fast.solver.goals.pilot import Bearing, Pilot
from aconfl_fast.solver.goals.town import Town
from aconfl_fast.solver.goals.town_explorer import TownExplorer, explorer_for
from aconfl_fast.solver.goals.tradeoff import TradeOff
from aconfl_fast.solver.heuristics.construction import complete
from aconfl_fast.solver.transform.normalise import normalise
from aconfl_fast.solver.transform.skeleton import Skeleton
from tests.oracles import planning, problem_optimum

from .checks import audited_proof, naming, seeds, tuned, tuning
from .test_large_towns import terrace
from .trade_offs import open_instance, true_points

AS_A_TOWN = tuning("goals.town_explorer", LEAST_CUSTOMERS=0, ANNEALINGS=1)
AS_A_TOWN |= tuning("goals.coverage", LEAST_CUSTOMERS=0)


def given():
    limits = Limits(options := Options(threads=1))
    return options, Environment(limits, Subsolver(options, limits, None).solve_each), Counters()


def lanes(seed):
    """A tree with a few more streets, some of them one-way, and three sites."""
    draw = random.Random(seed)
    pairs = [(draw.randrange(max(node - 3, 0), node), node) for node in range(1, 12)]
    arcs = [*pairs, *(pair[::-1] for pair in pairs if draw.random() < 0.8)]
    for _ in range(3):
        arcs += [pair := draw.sample(range(12), 2), pair[::-1]][: draw.randint(1, 2)]
    sites = draw.sample(range(1, 12), 3)
    return Instance.from_lists(
        root=0,
        arcs=[[*pair, draw.randint(1, 9)] for pair in sorted(set(map(tuple, arcs)))],
        facilities=[[site, 1] for site in sites],
        assignments=[[site, f"at {site}", 0] for site in sites],
    )


def test_the_skeleton_keeps_the_optimum_and_maps_plans_both_ways():
    removed = 0
    for seed in seeds(40, 5):
        graph = normalise(lanes(seed)).graph
        problem, skeleton = graph.problem, Skeleton(graph.problem)
        small = skeleton.problem
        assert problem_optimum(small).cost == problem_optimum(problem).cost, seed
        plan = complete(Graph(small), np.zeros(small.num_links, np.bool_))
        lifted = replace(plan, arcs=skeleton.lifted(plan.arcs))
        assert graph.trim(lifted.links(problem)).cost == plan.cost, seed
        assert np.array_equal(skeleton.reduced(lifted.arcs), plan.arcs), seed
        removed += 1 - small.num_nodes / problem.num_nodes
    assert removed > 0.4 * len(seeds(40, 5))


def test_a_pilot_finds_the_slope_and_the_cost_of_a_convex_curve():
    """The k-th home costs k, so five cost 15 and the line there has a slope of 5 to 6."""
    instance = Instance.from_lists(
        root=0,
        edges=[(0, 1, 0)],
        facilities=[(1, 0)],
        assignments=[(1, f"home {k}", k) for k in range(1, 11)],
    )
    known = TradeOff(normalise(instance.what_if(coverage=0)))
    pilot = Pilot(Bearing(Town(known), known.regions[0], 5, 8.0), *given())
    for _ in pilot.runs():
        assert known.least_cost(5) <= 15
    assert known.least_cost(5) > 14.9 and 4.9 < pilot.price < 6.1
    assert known.plans.cheapest(5).cost == 15


@tuned(AS_A_TOWN)
def test_no_line_of_a_pilot_or_of_a_search_from_it_cuts_off_a_plan():
    piloted = 0
    for instance in map(open_instance, seeds(60, 3)):
        if not (points := true_points(instance)):
            continue
        explorer = explorer_for(form := normalise(instance), *given())
        if not isinstance(explorer, TownExplorer):
            continue
        explorer.begin(form, [])
        targets = [Target(left + 1e-9, lambda cost: 0.999 * cost, bool) for left, _ in points]
        explorer.sketch(targets)
        for target in targets:
            explorer.refine(target, 5e7)
        for left, cost in points:
            assert explorer.known.least_cost(left) <= cost + 1e-9, instance.name
        for plan in explorer.known.plans:
            least = min(cost for left, cost in points if left <= plan.unserved + 1e-9)
            assert plan.cost >= least - 1e-9, instance.name
        piloted += bool(explorer._bearings)
    assert piloted


def test_budgets_and_coverages_against_the_oracle():
    for seed in seeds(20, 5):
        instance, share = open_instance(seed), random.Random(seed).choice([0.3, 0.6])
        covered = replace(instance, coverage=share)
        audited_proof(covered, SETTINGS["auto"], planning.optimum(covered), AS_A_TOWN)
        if points := true_points(instance):
            left, cost = points[len(points) // 2]
            with naming(instance), tuned(AS_A_TOWN):
                result = solve(replace(instance, coverage=None, budget=cost), threads=1)
                assert result.status == "optimal" and abs(result.objective - left) < 1e-9


@tuned(AS_A_TOWN)
def test_a_pilot_that_runs_out_of_memory_leaves_a_plan(monkeypatch):
    def runs(_):
        raise MemoryError

    monkeypatch.setattr(Pilot, "runs", runs)
    result = solve(terrace(sites=12).what_if(budget=2000), threads=1)
    assert result.status == "memory_limit" and result.bound < result.objective < 120
