"""The planning oracles against worked values and each other, and their generator."""

import pytest

from aconfl_fast import Instance, verify

from . import optimum, planning, small_instance
from .planning_instances import ORDINARY_SCHEMES, STRUCTURES, planning_instance, planning_lists
from .test_oracles import VILLAGE

WORKED = [
    ({"sizes": [["hill", 2, 0], ["hill", 8, 6]]}, 33),
    ({"sizes": [["hill", 2, 0], ["hill", 8, 4]]}, 32),
    ({"offices": [["office", 0], ["hill", 4]], "root": None}, 25),
    ({"coverage": 0.6}, 18),
    ({"budget": 19}, 2),
    ({"sizes": [["hill", 1, 0]]}, None),
    ({"budget": 18, "forced_open": ["hill"]}, None),
    ({"demands": [["farm", 0.1], ["inn", 0.2]], "sizes": [["hill", 0.3, 0]]}, 28),
]


def village(**keys):
    return Instance.from_lists(**VILLAGE | {"demands": [["farm", 3], ["inn", 2]]} | keys)


@pytest.mark.parametrize("oracle", [planning.enumerated_optimum, planning.mip_optimum])
@pytest.mark.parametrize(("keys", "expected"), WORKED)
def test_worked_values(oracle, keys, expected):
    assert oracle(village(**keys)) == expected


def test_without_the_keys_it_is_the_plain_optimum():
    for instance in map(small_instance, range(50)):
        assert planning.optimum(instance) == pytest.approx(optimum(instance)), instance.name


def test_enumeration_the_mip_and_verify_agree():
    for number in range(80):
        instance = planning_instance(number, ORDINARY_SCHEMES[number % 2])
        result, expected = planning.mip_result(instance), planning.enumerated_optimum(instance)
        assert (result and result["objective"]) == pytest.approx(expected), number
        assert verify(instance, result or {"status": "infeasible"}) == [], number


def test_the_generator_makes_the_keys_matter():
    optima, binding = [], 0
    for lists in map(planning_lists, range(len(STRUCTURES))):
        optima.append(planning.optimum(Instance.from_lists(**lists)))
        if "sizes" in lists and optima[-1] is not None:
            roomy = [[site, 1e6, cost] for site, _, cost in lists["sizes"]]
            binding += (
                planning.optimum(Instance.from_lists(**lists | {"sizes": roomy})) < optima[-1]
            )
    assert 20 <= optima.count(None) <= 70
    assert binding >= 25
