import math

import numpy as np
import pytest

from aconfl_fast.bounds import cutting_planes
from aconfl_fast.bounds.cutting_planes import CuttingPlanes
from aconfl_fast.problem import FREE

from .support import Search, flow_lp, random_domain, random_problem

FAMILIES = [("yCuts",), ("zCuts",), ("aCuts",), ("yCuts", "aCuts")]


@pytest.fixture
def to_the_end(monkeypatch):
    monkeypatch.setattr(cutting_planes, "PUBLISHED_MIN_DEMAND", 0.0)
    monkeypatch.setattr(cutting_planes, "TAIL_SHARE", -math.inf)


def last(method, domain):
    return list(method.bound(domain, None, 0))[-1]


@pytest.mark.parametrize("families", FAMILIES)
def test_the_bound_is_that_of_the_compact_flow_lp(families, to_the_end):
    values = []
    for seed in range(40):
        problem = random_problem(seed)
        root = random_domain(problem, seed) if seed % 2 else problem.whole_domain()
        child = np.where(root == FREE, random_domain(problem, seed + 99), root)
        methods = [
            CuttingPlanes(problem, Search(), root, families=families, plain=plain)
            for plain in (True, False)
        ]
        for domain in (root, child):
            expected = flow_lp(problem, domain, families)
            values.append(expected)
            for method in methods:
                bound = last(method, domain).bound
                assert min(bound, 1e4) == pytest.approx(min(expected, 1e4), rel=1e-11), seed
    assert 5 < np.isinf(values).sum() < 50


def test_fixing_bounds_and_probes_are_true_bounds():
    raised = 0
    for seed in range(8):
        problem = random_problem(seed, density=0.7)
        domain = problem.whole_domain()
        method = CuttingPlanes(problem, Search(), domain, families=("aCuts",), plain=seed < 4)
        estimate = last(method, domain)
        for variable in np.flatnonzero(domain == FREE)[seed % 4 :: 6]:
            for value, bounds in enumerate([estimate.if_zero, estimate.if_one]):
                child = domain.copy()
                child[variable] = value
                truth = flow_lp(problem, child, ("aCuts",)) + 1e-9
                probed = method.probe(domain, None, variable, value)
                assert bounds[variable] <= truth
                assert estimate.bound - 1e-3 <= probed <= truth
                raised += probed > bounds[variable] + 0.01
        assert last(method, domain).bound == pytest.approx(estimate.bound)
    assert raised > 10
