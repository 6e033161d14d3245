"""Demands, sizes, offices, coverage and budget: each setting and method against the oracles."""

from functools import cache

import numpy as np
import pytest

from aconfl_fast.core._native.graph import Graph
from aconfl_fast.solver.options import SETTINGS
from aconfl_fast.solver.transform.normalise import normalise
from aconfl_fast.solver.transform.presolve import presolve_within
from tests.oracles import planning, problem_optimum
from tests.oracles.estates import estate
from tests.oracles.planning_instances import planning_instance

from .checks import AS_IF_LARGE, audited_proof, seeds
from .test_optima import METHODS

WITH_CAPACITIES = ["lp", "presolve", "flow", "flow, polish", "split", "windows", "districts"]


@cache
def crossed(number):
    instance = planning_instance(number)
    return instance, planning.optimum(instance)


@cache
def scarce(seed):
    instance = estate(seed)
    return instance, planning.mip_optimum(instance)


@pytest.mark.parametrize("name", SETTINGS)
def test_each_setting_on_every_mix_of_keys(name):
    for instance, expected in map(crossed, seeds(60)):
        audited_proof(instance, SETTINGS[name], expected)


@pytest.mark.parametrize("name", [*WITH_CAPACITIES, "auto, no split"])
def test_each_method_where_ports_are_scarce(name):
    results = [
        audited_proof(instance, METHODS[name], expected, AS_IF_LARGE)
        for instance, expected in map(scarce, seeds(16))
    ]
    assert name in ("districts", "auto, no split") or any(r.stats["nodes"] > 1 for r in results)


def test_presolve_keeps_an_optimum_of_any_domain_and_maps_it_back():
    shrunk = 0
    for seed in seeds(120):
        if (problem := normalise(estate(seed, sites=5, homes=9)).problem) is None:
            continue
        if (best := problem_optimum(problem)) is None:
            continue
        graph, random = Graph(problem), np.random.default_rng(seed)
        links = graph.trim(best.links(problem)).links(problem)
        domain = problem.domain_with(np.where(random.random(len(links)) < 0.3, links, 2))
        assert graph.propagate(domain)
        reduction = presolve_within(problem, domain)
        reduced = problem_optimum(reduction.problem)
        assert reduced.cost == best.cost
        assert graph.trim(reduction.lift(reduced.links(reduction.problem))).cost == best.cost
        shrunk += reduction.problem.num_customers < problem.num_customers
    assert shrunk
