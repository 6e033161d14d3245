"""On a free core, the number of open facilities decides which bound `auto` takes."""

import numpy as np
import pytest

from aconfl_fast import Instance, solve


@pytest.mark.parametrize(("opening", "by_flows"), [(60, True), (3000, False)])
def test_a_free_core(opening, by_flows):
    rng, count = np.random.default_rng(0), 80
    instance = Instance.from_arrays(
        root=0,
        arc_tail=np.zeros(count, int),
        arc_head=np.arange(1, count + 1),
        arc_cost=np.zeros(count),
        facility_node=np.arange(1, count + 1),
        opening_cost=np.full(count, opening),
        assignment_cost=rng.integers(0, 1000, (count, count)),
    )
    result = solve(instance, node_limit=1)
    assert (result.stats["flow_iterations"] > 0) == by_flows
