"""The oracles against known answers and each other, and the generator against its promises."""

import itertools

import numpy as np
import pytest

from aconfl_fast.core.problem import Problem
from aconfl_fast.model.instance import Instance

from . import (
    enumerated_optimum,
    medium_instance,
    mip_optimum,
    optimum,
    problem_optimum,
    small_instance,
    small_lists,
)

VILLAGE = {
    "root": "office",
    "arcs": [["office", "hill", 9], ["hill", "office", 4]],
    "edges": [["office", "mill", 5], ["mill", "hill", 2]],
    "facilities": [["mill", 10], ["hill", 12]],
    "assignments": [["mill", "farm", 3], ["hill", "farm", 8], ["hill", "inn", 1]],
}
TWO_SITES = {
    "edges": [[1, 2, 100]],
    "facilities": [[1, 1], [2, 1]],
    "assignments": [[1, "a", 0], [2, "b", 0], [1, "b", 10], [2, "a", 10]],
}


@pytest.mark.parametrize("oracle", [enumerated_optimum, mip_optimum])
@pytest.mark.parametrize(
    ("lists", "expected"),
    [
        (VILLAGE, 28),
        (VILLAGE | {"forced_open": ["mill"]}, 33),
        (VILLAGE | {"forced_closed": ["hill"]}, None),
        (VILLAGE | {"penalties": [["inn", 2]]}, 20),
        (VILLAGE | {"root": None}, 21),
        (VILLAGE | {"root": None, "root_candidates": ["office", "mill"]}, 23),
        (TWO_SITES, 11),
    ],
)
def test_known_optima(oracle, lists, expected):
    assert oracle(Instance.from_lists(**lists)) == expected


def test_enumeration_and_mip_agree():
    instances = [*map(small_instance, range(200)), medium_instance(0, "location")]
    for instance in instances:
        assert mip_optimum(instance) == pytest.approx(enumerated_optimum(instance)), instance.name


def test_small_instances_mix_every_variant():
    mixes = set()
    for lists in map(small_lists, range(1000)):
        at_root = any(site == 0 for site, _ in lists["facilities"])
        variants = [bool(lists.get(key)) for key in ("forced_open", "forced_closed", "penalties")]
        mixes.add((lists["root"] is None, at_root, *variants))
    assert len(mixes) == 2**5
    assert 10 <= sum(optimum(small_instance(seed)) is None for seed in range(200)) <= 50


@pytest.mark.parametrize("num_nodes", [4, 16])
def test_problem_optimum_is_minimal_where_all_is_free(num_nodes):
    arcs = [(u, v) for u, v in itertools.permutations(range(num_nodes), 2) if v]
    tail, head = np.array(arcs, dtype=np.int32).T
    problem = Problem(
        num_nodes=num_nodes,
        arc_tail=tail,
        arc_head=head,
        arc_cost=np.zeros(len(arcs)),
        facility_node=np.array([1, 2, 3], dtype=np.int32),
        opening_cost=np.zeros(3),
        customer_start=np.array([0, 3, 4], dtype=np.int32),
        assignment_facility=np.array([0, 1, 2, 1], dtype=np.int32),
        assignment_cost=np.array([1.0, 1.0, 1.0, 2.0]),
        offset=0.5,
    )
    solution = problem_optimum(problem)
    assert (solution.cost, solution.facilities.tolist()) == (3.5, [1])
    tails, heads = tail[solution.arcs].tolist(), head[solution.arcs].tolist()
    assert len(set(heads)) == len(heads)
    assert (set(heads) - set(tails), set(tails) - set(heads)) == ({2}, {0})
