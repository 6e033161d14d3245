"""Why capacities or a coverage leave no plan."""

import math
import re
from dataclasses import replace

import pytest

from aconfl_fast import Instance, solve
from aconfl_fast.solver.transform.normalise import normalise
from tests.oracles.test_planning import village

from ..checks import seeds
from ..trade_offs import open_instance, true_points

REACH = {"a": "PQ", "b": "PQ", "c": "Q", "d": "R", "e": "S", "f": "S"}


def town(demands, ports, **keys):
    return Instance.from_lists(
        root=0,
        edges=[(0, site, 1) for site in "PQRS"],
        facilities=[(site, 1) for site in "PQRS"],
        assignments=[(site, house, 1) for house, sites in REACH.items() for site in sites],
        demands=zip(REACH, demands, strict=True),
        sizes=[(site, size, size) for site in "PQRS" for size in (1, ports)],
        **keys,
    )


def reasons(instance):
    result = solve(instance)
    assert result.status == "infeasible"
    return result.reasons


def test_each_neighbourhood_is_named_with_its_shortfall():
    assert reasons(town([8, 7, 4, 9, 5, 4], 8)) == [
        "1 customer too large for every site in reach: 'd'",
        "a neighbourhood is 3 short: a demand of 19 from 3 customers ('a', 'b', 'c') can only go "
        "to 2 sites ('P', 'Q'), with room for 16",
        "a neighbourhood is 1 short: a demand of 9 from 2 customers ('e', 'f') can only go "
        "to 1 site ('S'), with room for 8",
    ]


@pytest.mark.parametrize("scale", [1, 0.1, math.pi])
def test_full_sites_and_customers_with_penalties_are_no_shortage(scale):
    demands = [scale * each for each in (8, 4 + math.e / 9, 4 - math.e / 9, 8, 5, 4)]
    assert solve(town(demands, 8 * scale, penalties=[("f", 1)])).status == "optimal"


@pytest.mark.parametrize(
    ("demands", "sentence"),
    [
        ([4] * 6, "the most that can be covered is 66.6666%, a demand of 16 out of 24"),
        (
            [4, 4, 5, 1, 5, 1],
            "an upper bound on the most that can be covered is 95%, a demand of 19 out of 20",
        ),
    ],
)
def test_the_most_that_can_be_covered(demands, sentence):
    first = reasons(town(demands, 6, coverage=0.99))[0]
    assert first == f"the coverage of 99% is out of reach: {sentence}"


def test_a_coverage_names_who_is_out_of_reach():
    result = solve(village(coverage=0.7).what_if(force_closed=["hill"]))
    assert result.reasons[1:] == ["1 customer with no site in reach: 'inn'"]
    assert result.unservable == ["inn"]


def test_what_only_the_search_finds_names_only_the_keys_there_are():
    (plain,) = reasons(town([4, 4, 3, 1, 1, 1], 6))
    assert plain.startswith("no plan serves every customer within the capacities")
    (covering,) = reasons(town([4, 4, 3, 1, 1, 1], 6, coverage=0.9))
    assert covering.startswith("no plan reaches the coverage of 90% within the capacities")


def test_there_is_progress_before_the_first_plan():
    seen = []
    result = solve(town([4, 4, 3, 1, 1, 1], 6), callback=lambda each: seen.append(each) or True)
    assert (seen[0].objective, seen[0].improved, seen[0].result().objective) == (None, False, None)
    assert (result.status, result.objective, result.bound) == ("interrupted", None, 0)


def test_the_figure_is_a_bound_and_exact_where_it_says_so():
    exact = 0
    for instance in map(open_instance, seeds(150, 4)):
        if not (points := true_points(instance)):
            continue
        least, bound = points[0][0], normalise(instance).least_unserved
        assert bound <= least + 1e-9, instance.name
        form = normalise(replace(instance, coverage=1.0))
        if form.problem is None and re.search(": the most", form.obstacles.reasons[0]):
            assert bound == pytest.approx(least), instance.name
            exact += 1
    assert exact
