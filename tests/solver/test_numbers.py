"""Costs that are tiny, huge, far apart or nearly equal still give the exact optimum."""

import random

import numpy as np
import pytest

from aconfl_fast import Instance, generate, solve
from aconfl_fast.solver.options import SETTINGS
from aconfl_fast.solver.search.incumbent import common_unit
from tests.oracles import enumerated_optimum, optimum
from tests.oracles.enumeration import MOST_MEMBERS
from tests.oracles.instances import COST_LISTS

from .checks import assert_proves, mixed_lists, naming


def with_costs(lists, change):
    rows = {key: lists.get(key, []) for key in COST_LISTS}
    changed = {key: [[*row[:-1], change(row[-1])] for row in rows[key]] for key in rows}
    return Instance.from_lists(**lists | changed)


@pytest.mark.parametrize("setting", ["auto", "aCuts"])
@pytest.mark.parametrize("factor", [1e-9, 1e-4, 1 / 3, 1e6 + 0.1, 1e12])
def test_scaling_the_costs_scales_the_optimum(factor, setting):
    for lists in mixed_lists(small=60, medium=8, first=2):
        expected = optimum(Instance.from_lists(**lists))
        instance = with_costs(lists, lambda cost: cost * factor)
        with naming(instance):
            assert_proves(solve(instance, setting=setting), expected and expected * factor)


HARD_COSTS = {
    "forbidden": lambda rng, cost: 1e12 if rng.random() < 0.15 else cost,
    "tiny fractions": lambda rng, cost: cost + rng.randint(0, 9) * 1e-6,
    "large and whole": lambda rng, cost: round(cost * 1e5) + rng.randint(0, 2),
    "far apart": lambda rng, cost: cost * 10.0 ** rng.randint(-6, 6),
}


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("kind", HARD_COSTS)
def test_hard_costs(kind, setting):
    for lists in mixed_lists(small=80, medium=12, first=3):
        rng = random.Random(lists["name"])
        instance = with_costs(lists, lambda cost, rng=rng: HARD_COSTS[kind](rng, cost))
        # Within its tolerances a MIP solver cannot judge these.
        if len(instance.node_ids) <= MOST_MEMBERS:
            with naming(instance):
                assert_proves(solve(instance, setting=setting), enumerated_optimum(instance))


@pytest.mark.parametrize("factor", [1, 0.05, 1 / 3, 1e-9, 2**0.5, 1e12 / 7])
def test_the_common_unit_survives_any_factor(factor):
    assert common_unit(np.array([0, 84, 30, 1050, 66]) * factor) == pytest.approx(6 * factor, 1e-14)


@pytest.mark.parametrize("costs", [[1, 2**0.5], [1, 1 + 1e-11], [1e-200, 1e200]])
def test_costs_with_no_common_unit(costs):
    assert common_unit(np.array(costs)) == 0


@pytest.mark.parametrize("factors", [(1 / 3, 1 / 3), (2**0.1, 1.01**0.5)])
def test_ties_in_fractional_costs_do_not_make_the_tree_grow(factors):
    whole = generate("A", seed=3)
    names = ("root", "arc_tail", "arc_head", "facility_node")
    names += ("assignment_facility", "assignment_customer")
    instance = Instance.from_arrays(
        **{name: getattr(whole, name) for name in names},
        arc_cost=whole.arc_cost * factors[0],
        opening_cost=whole.opening_cost * factors[1],
        assignment_cost=whole.assignment_cost * factors[1],
    )
    assert solve(instance, node_limit=100).status == "optimal"
