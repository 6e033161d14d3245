import doctest
import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from aconfl_fast import InputError, max_flow, min_cut
from aconfl_fast.core._native.separation import Flow
from aconfl_fast.research import maxflow


def random_graph(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(2, 80))
    tail = rng.integers(nodes, size=nodes * int(rng.integers(1, 7)))
    # Short arcs make long paths, where labels rise and gaps open.
    reach = 3 if seed % 2 else nodes
    tail.sort()
    head = np.clip(tail + rng.integers(-reach, reach + 1, len(tail)), 0, nodes - 1)
    indptr = np.searchsorted(tail, np.arange(nodes + 1))
    return nodes, tail, indptr, head, rng.integers(0, 9, len(tail))


def reached(graph, start):
    return set(breadth_first_order(csr_array(graph), start, return_predecessors=False))


def test_flows_and_both_cuts_agree_with_scipy():
    positive = 0
    for seed in range(400):
        nodes, tail, indptr, head, capacity = random_graph(seed)
        sink = nodes - 1
        matrix = csr_array((capacity * (tail != head), (tail, head)), shape=(nodes, nodes))
        expected = maximum_flow(matrix.astype(np.int32), 0, sink)
        residual = (matrix - expected.flow).toarray() > 0
        cut = min_cut(indptr, head, capacity, 0, sink)
        assert cut.value == expected.flow_value
        assert set(np.flatnonzero(cut.source_side)) == reached(residual, 0)
        assert set(np.flatnonzero(cut.sink_side)) == reached(residual.T, sink)
        positive += cut.value > 0
        for scale, limit in ((1, math.inf), (1, 2.5), (1e-9 / 7, math.inf)):
            value, flow = max_flow(indptr, head, capacity * scale, 0, sink, limit=limit)
            assert value / scale == pytest.approx(min(cut.value, limit), rel=1e-12)
            assert np.all((flow >= 0) & (flow <= capacity * scale))
            balance = np.bincount(head, flow, nodes) - np.bincount(tail, flow, nodes)
            assert balance / scale == pytest.approx(
                np.array([-value, *[0] * (nodes - 2), value]) / scale, abs=1e-10
            )
    assert positive > 150


@pytest.mark.parametrize("search_passes", [1, 2, 1000])
def test_augmenting_searches_give_the_same_cuts_wherever_push_relabel_takes_over(search_passes):
    for seed in range(400):
        nodes, tail, indptr, head, capacity = random_graph(seed)
        sink, capacity = nodes - 1, capacity / 8
        cut = min_cut(indptr, head, capacity, 0, sink)
        ends = tail.astype(np.int32), head.astype(np.int32)
        flow = Flow(nodes, *ends, capacity, sink, search_passes)
        assert flow.run(0, cut.value + 1) == cut.value
        assert set(flow.source_side(False)) == set(np.flatnonzero(cut.source_side))
        assert set(flow.source_side(True)) == set(np.flatnonzero(~cut.sink_side))
        assert flow.run(0, cut.value / 2) == cut.value / 2
        amounts = flow.on_arcs()
        assert np.all((amounts >= 0) & (amounts <= capacity))
        assert np.array_equal(*(np.bincount(end, amounts, nodes)[1:-1] for end in ends))


def test_huge_capacities_do_not_swamp_small_ones():
    rng = np.random.default_rng(0)
    tail, head = np.nonzero(~np.eye(6, dtype=bool))
    for _ in range(100):
        capacity = rng.random(30) * rng.choice([0, 1e-9, 1, 1e18, 1e40], 30)
        sides = (np.array([1, *inner, 0]) for inner in itertools.product([0, 1], repeat=4))
        least = min(capacity[side[tail] > side[head]].sum() for side in sides)
        value = max_flow(np.arange(7) * 5, head, capacity, 0, 5).value
        assert value == pytest.approx(least, rel=1e-11, abs=0)


def test_a_graph_without_arcs():
    assert max_flow([0, 0, 0], [], [], 0, 1).value == 0
    assert min_cut([0, 0, 0], [], [], 1, 0).source_side.tolist() == [False, True]


def test_strided_and_byte_swapped_arrays_are_read_correctly():
    capacities = np.array([3, 9, 2, 9], dtype=">f4")[::2]
    assert max_flow(np.array([0, 1, 2, 2], np.uint64), [1, 2], capacities, 0, 2).value == 2


@pytest.mark.parametrize("function", [max_flow, min_cut])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"indptr": []}, "indptr needs"),
        ({"indptr": [1, 1, 2, 2]}, "from 0 to 2"),
        ({"indptr": [0, 1, 2, 3]}, "from 0 to 2"),
        ({"indptr": np.array([0, 2, 1, 2], np.uint8)}, r"indptr\[2\] is 1"),
        ({"indptr": [0.0, 1.0, 2.0, 2.0]}, "integers"),
        ({"indptr": None}, "one dimension"),
        ({"indices": [1, 3]}, r"indices\[1\] is 3"),
        ({"indices": [-1, 2]}, r"indices\[0\] is -1"),
        ({"indices": [1, 2**32 + 2]}, r"indices\[1\]"),
        ({"indices": [[1], [2, 2]]}, "indices must be an array"),
        ({"capacities": [1.0]}, "1 capacities for 2"),
        ({"capacities": [1, math.nan]}, r"capacities\[1\] is nan"),
        ({"capacities": [math.inf, 1]}, r"capacities\[0\] is inf"),
        ({"capacities": [-1, 1]}, r"capacities\[0\] is -1"),
        ({"capacities": ["1", "2"]}, "numbers"),
        ({"capacities": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"source": 3}, "source must be a node"),
        ({"sink": -1}, "sink must be a node"),
        ({"sink": 1.5}, "sink must be a node"),
        ({"sink": 0}, "both 0"),
    ],
)
def test_bad_arguments_are_named(function, change, message):
    good = {"indptr": [0, 1, 2, 2], "indices": [1, 2], "capacities": [1, 1], "source": 0, "sink": 2}
    with pytest.raises(InputError, match=message):
        function(**good | change)


@pytest.mark.parametrize("limit", [-1, math.nan, "1", None])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(InputError, match="limit"):
        max_flow([0, 1, 1], [1], [1], 0, 1, limit=limit)


def test_the_examples_in_the_docstrings():
    assert doctest.testmod(maxflow) == (0, 3)
