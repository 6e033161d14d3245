import numpy as np
import pytest

from aconfl_fast import InputError, generate, read


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("A01", {"family": "A", "seed": 1}),
        ("A20", {"family": "A", "seed": 20}),
        ("B07", {"family": "B", "seed": 7}),
        ("T02", {"seed": 102, "core_weight": 3, "assignment_weight": 1}),
        ("L01", {"family": "B", "seed": 201, "facilities": 400, "customers": 400, "others": 200}),
    ],
)
def test_seeds_give_the_benchmark_files(data, name, options):
    stored, made = vars(read(data / "random" / f"{name}.json.gz")), vars(generate(**options))
    for field in stored.keys() - {"name"}:
        assert np.array_equal(stored[field], made[field]), field


def test_uphill_costs_more():
    made = generate(facilities=20, customers=1, others=0)
    cost = np.zeros((21, 21))
    cost[made.arc_tail, made.arc_head] = made.arc_cost
    height = made.node_xy[1:, 1]
    surcharge = (cost - cost.T)[1:, 1:][height[:, None] < height]
    assert surcharge.min() >= 0 and surcharge.max() > 10


@pytest.mark.parametrize(
    "options",
    [
        {"family": "C"},
        {"seed": -1},
        {"facilities": 0},
        {"customers": 2.5},
        {"others": 10**12},
        {"sparsity": 40},
        {"core_weight": float("nan")},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        generate(**options)
