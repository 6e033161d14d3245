"""Costs that are tiny, huge, far apart or nearly equal still give the exact optimum."""

import random

import pytest

from aconfl_fast import Instance, solve
from aconfl_fast.options import SETTINGS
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
