"""Reading, and the verification that every solve pays for."""

import math

import pytest

from aconfl_fast import generate, read, verify, write


@pytest.fixture(scope="module")
def large():
    return generate("A", facilities=400, customers=600, others=50)


@pytest.mark.parametrize("ending", [".json", ".json.gz", ".stp"])
def test_read(benchmark, large, tmp_path, ending):
    path = tmp_path / f"large{ending}"
    write(large, path)
    assert len(benchmark(read, path).arc_cost) >= len(large.arc_cost)


def test_verify(benchmark, large):
    """A plan that serves everyone from the first facility, over the first arc."""
    service = large.assignment_cost[large.assignment_facility == 0]
    plan = {
        "status": "running",
        "objective": large.arc_cost[0] + large.opening_cost[0] + math.fsum(service),
        "bound": 0,
        "root": 0,
        "open": [1],
        "arcs": [[0, 1]],
        "assignment": [[1, customer] for customer in large.customer_ids],
    }
    assert benchmark(verify, large, plan) == []
