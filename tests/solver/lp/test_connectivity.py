import itertools

import numpy as np
import pytest

from aconfl_fast.core._native.rows import Rows
from aconfl_fast.core._native.separation import Separator

from .support import demands, dense, random_problem, solutions


def random_point(p, seed):
    """A sparse fractional point that satisfies the model's equations."""
    rng = np.random.default_rng(seed)
    point = rng.integers(1, 4, len(p.cost)) * (rng.random(len(p.cost)) < 0.5) / 6
    point[p.nodes] = np.bincount(p.arc_head, point[p.arcs], p.num_nodes)
    a = point[p.assignments]
    a[p.customer_start[:-1]] += 0.25
    a /= np.bincount(p.assignment_customer, a)[p.assignment_customer]
    return point


def largest_violations(p, family, point):
    sets = np.array([[0, *rest] for rest in itertools.product([0, 1], repeat=p.num_nodes - 1)])
    inflow = (sets[:, p.arc_head] > sets[:, p.arc_tail]) @ point[p.arcs]
    return np.array(
        [
            (sum(sets[:, node] * point[variable] for node, variable in demand) - inflow).max()
            for demand in demands(p, family)
        ]
    )


@pytest.mark.parametrize("options", [{}, {"fewest_arcs": True}, {"root_side": True}])
@pytest.mark.parametrize("family", ["yCuts", "zCuts", "aCuts"])
def test_cuts_are_as_violated_as_the_worst_of_all_sets(family, options):
    count = 0
    for seed in range(100):
        problem = random_problem(seed, nodes=8, density=0.4 + seed % 2 / 2)
        point = random_point(problem, seed)
        found, _ = Separator(problem).connectivity_cuts(family, point, 1e-6, **options)
        violations = -Rows(*found).slack(point)
        expected = largest_violations(problem, family, point)
        assert violations.max(initial=0) == pytest.approx(expected.max(), abs=1e-9), seed
        assert np.all(violations > 1e-6)
        if family == "aCuts":
            assert set(violations.round(8)) == set(expected[expected > 1e-6].round(8))
        count += len(violations)
    assert count > 50


@pytest.mark.parametrize("family", ["yCuts", "zCuts", "aCuts"])
def test_no_solution_is_cut_off(family):
    count = 0
    for seed in range(20):
        problem = random_problem(seed, 5, 3, 2, density=0.8)
        points, separator = solutions(problem), Separator(problem)
        for trial in range(10):
            point = random_point(problem, trial)
            found, _ = separator.connectivity_cuts(family, point, 1e-6, 0, trial % 2, True)
            cuts = Rows(*found)
            assert np.all(points @ dense(cuts, len(point)).T >= cuts.lower)
            count += len(cuts)
    assert count > 100


def test_small_demands_are_skipped():
    problem = random_problem(0, nodes=8)
    point = random_point(problem, 0)
    _, max_flows = Separator(problem).connectivity_cuts("yCuts", point, 1e-6, min_demand=0.6)
    assert 0 < max_flows == np.sum(point[problem.nodes] >= 0.6) < 7
