import doctest
import math
import pickle
import sys
from copy import deepcopy

import numpy as np
import pytest

from aconfl_fast import InputError, Instance, generate, read
from aconfl_fast.model import instance
from aconfl_fast.research import generator
from tests.io.common import SAMPLES, content
from tests.oracles import small_instance

LISTS = {
    "root": "r",
    "edges": [("r", "a", 1), ("a", "b", 2)],
    "facilities": [("a", 3), ("b", 4)],
    "assignments": [("a", 1, 5), ("b", 2, 6)],
}
ARRAYS = {
    "root": 0,
    "arc_tail": [0, 1],
    "arc_head": [1, 2],
    "arc_cost": [1, 2],
    "facility_node": [1, 2],
    "opening_cost": [3, 4],
    "assignment_cost": [[5, math.inf], [math.inf, 6]],
}


@pytest.mark.parametrize("module", [instance, generator])
def test_docstring_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


def test_ids_come_back_as_given():
    ids = [1, "1", 2**53, 2**53 + 1, 2**70, -3, "007", ""]
    built = Instance.from_lists(facilities=[(name, 1) for name in ids])
    assert [site for site, _ in built.to_dict()["facilities"]] == ids


def test_numpy_rows_give_plain_ids():
    built = Instance.from_lists(root=np.int64(3), arcs=np.array([[3, 7, 2]]))
    assert built.to_dict()["arcs"] == [[3, 7, 2]]
    assert set(map(type, built.node_ids)) == {int}


@pytest.mark.parametrize("seed", range(40))
def test_round_trip_through_dict(seed):
    original = small_instance(seed)
    data = original.to_dict()
    del data["format"]
    assert content(Instance.from_lists(**data)) == content(original)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arcs": [("r", "a", math.nan)]}, r"arcs\[0\].*is NaN"),
        ({"arcs": [("r", "a", 1), ("r", "b", -2)]}, r"arcs\[1\].*-2 is negative"),
        ({"arcs": [("r", "a", math.inf)]}, "infinite"),
        ({"arcs": [("r", "a", 10**400)]}, "too large"),
        ({"arcs": [("r", "a", 1e300)]}, "above the limit"),
        ({"arcs": [("r", "a", None)]}, "cost is missing"),
        ({"arcs": [("r", "a", "3")]}, "must be a number"),
        ({"arcs": [("r", "a", True)]}, "must be a number"),
        ({"arcs": [("r", "a")]}, r"expected \[from, to, cost\]"),
        ({"arcs": ["ra1"]}, "expected"),
        ({"arcs": {"r": "a"}}, "must be a list"),
        ({"arcs": [(1.0, "a", 1)]}, "integer or a string"),
        ({"root": True}, "root: an ID"),
        ({"root_candidates": ["a"]}, "not among"),
        ({"root": None, "root_candidates": []}, "no root"),
        ({"facilities": [("a", 1), ("b", 1), ("a", 2)]}, r"facilities\[2\].*twice"),
        ({"assignments": [("r", 1, 1)]}, "unknown facility 'r'"),
        ({"customers": [1, "2"]}, "unknown customer 2; '2' is a different ID"),
        ({"customers": [1, 2, 1]}, "twice"),
        ({"forced_open": ["c"]}, r"forced_open\[0\]: unknown facility"),
        ({"forced_open": "ab"}, "must be a list"),
        ({"forced_open": ["b"], "forced_closed": ["b"]}, "'b' is in both"),
        ({"penalties": [(3, 1)]}, "unknown customer 3"),
        ({"penalties": [(1, 1), (1, 2)]}, "twice"),
        ({"coordinates": {"node": []}}, "did you mean 'nodes'"),
        ({"coordinates": {"nodes": [("a", math.nan, 0)]}}, "not finite"),
        ({"name": 3}, "name must be a string"),
    ],
)
def test_bad_lists(change, message):
    with pytest.raises(InputError, match=message):
        Instance.from_lists(**LISTS | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arc_tail": [0, -1]}, r"arc_tail\[1\]"),
        ({"arc_tail": [0, 2**32]}, "outside"),
        ({"arc_tail": [0.0, 1.5]}, "must hold integers"),
        ({"arc_head": [1]}, "must have length 2"),
        ({"arc_cost": [[1, 2]]}, "one dimension"),
        ({"arc_cost": [1, math.nan]}, r"arc_cost\[1\].*NaN"),
        ({"arc_cost": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"node_ids": range(2)}, "outside 0 to 1"),
        ({"node_ids": range(10**30)}, "limit"),
        ({"node_ids": ["a", "b", "a"]}, "twice"),
        ({"facility_node": [1, 1]}, "twice"),
        ({"forced_open": [0, 1]}, "one boolean per facility"),
        ({"root": "r"}, "index of a node"),
        ({"assignment_cost": [[1, 2]]}, "facilities × customers"),
        ({"assignment_cost": [[1, 2], [3]]}, "differ in length"),
        ({"assignment_cost": [[1, 2], [-3, 4]]}, r"assignment_cost\[1, 0\]"),
        ({"assignment_cost": [1, 2]}, "give assignment_facility"),
        ({"penalty": [1]}, "must have length 2"),
        ({"node_xy": [[0, 0]]}, "shape"),
    ],
)
def test_bad_arrays(change, message):
    with pytest.raises(InputError, match=message):
        Instance.from_arrays(**ARRAYS | change)


def test_matrix_forbids_by_infinity():
    assert Instance.from_arrays(**ARRAYS).to_dict()["assignments"] == [[1, 0, 5], [2, 1, 6]]


def test_arrays_are_private_copies():
    cost = np.array([1.0, 9.0, 2.0])[::2]
    built = Instance.from_arrays(**ARRAYS | {"arc_cost": cost})
    cost[0] = 7
    assert built.arc_cost.tolist() == [1, 2]
    arrays = [value for value in vars(built).values() if isinstance(value, np.ndarray)]
    assert all(array.flags.c_contiguous and not array.flags.writeable for array in arrays)


def test_array_path_runs_no_python_per_element():
    def lines_run(n):
        nodes, events = np.arange(n), []

        def trace(frame, event, argument):
            events.append(event)
            return trace

        previous = sys.gettrace()
        sys.settrace(trace)
        try:
            Instance.from_arrays(
                arc_tail=nodes,
                arc_head=nodes[::-1],
                arc_cost=nodes,
                facility_node=nodes,
                opening_cost=nodes,
                assignment_cost=np.ones((n, n)),
            )
        finally:
            sys.settrace(previous)
        return len(events)

    lines_run(3)
    assert lines_run(300) == lines_run(3)


def test_what_if_overrides_and_leaves_the_original():
    original = read(SAMPLES / "instance-1.json")
    changed = original.what_if(force_open=["1"], force_closed=[1, "mill"], penalty={"inn": 2})
    data = changed.to_dict()
    assert (data["forced_open"], data["forced_closed"]) == (["1"], ["mill", 1])
    assert data["penalties"] == [["inn", 2], ["mökki", 6]]
    assert original.what_if(penalty=0).penalty.tolist() == [0] * 4
    assert content(original) == content(read(SAMPLES / "instance-1.json"))


@pytest.mark.parametrize(
    "question",
    [
        {"force_open": ["r"]},
        {"force_open": ["a"], "force_closed": ["a"]},
        {"penalty": -1},
        {"penalty": {7: 1}},
    ],
)
def test_bad_what_if(question):
    with pytest.raises(InputError):
        Instance.from_lists(**LISTS).what_if(**question)


def test_instances_can_be_sent_to_other_processes():
    original = read(SAMPLES / "instance-1.json")
    assert content(pickle.loads(pickle.dumps(original))) == content(original)


@pytest.mark.parametrize("protocol", [None, 2, 4, 5])
def test_a_copy_is_read_only_too(protocol):
    instance = generate(facilities=2, customers=2, others=1)
    again = (
        deepcopy(instance) if protocol is None else pickle.loads(pickle.dumps(instance, protocol))
    )
    arrays = [value for value in vars(again).values() if isinstance(value, np.ndarray)]
    assert arrays and not any(array.flags.writeable for array in arrays)
    assert again.to_dict() == instance.to_dict()
