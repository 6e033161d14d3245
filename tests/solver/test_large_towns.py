"""The first plan of a town with sizes, and what a large problem does to save memory."""

import pytest

from aconfl_fast import Instance, solve
from aconfl_fast.solver.controls.limits import Limits
from aconfl_fast.solver.controls.options import Options
from aconfl_fast.solver.driver import run
from tests.oracles import medium_instance, optimum, planning
from tests.oracles.estates import estate

from .checks import AS_IF_LARGE, UNSPLIT, audited_proof, seeds

LARGE = AS_IF_LARGE | {"aconfl_fast.core.problem.MANY_ASSIGNMENTS": 0}


def terrace(sites=120, penalty=None):
    """Ten homes at each site of one street, with a reach of six sites."""
    homes = [(site, f"{site}-{k}") for site in range(sites) for k in range(10)]
    return Instance.from_lists(
        root=0,
        edges=[[site, site + 1, 1] for site in range(sites - 1)],
        facilities=[[site, 0] for site in range(sites)],
        sizes=[[site, *size] for site in range(sites) for size in ((8, 500), (40, 900))],
        assignments=[
            [site, home, abs(site - at)]
            for at, home in homes
            for site in range(max(at - 6, 0), min(at + 7, sites))
        ],
        penalties=[[home, penalty] for _, home in homes if penalty],
    )


@pytest.mark.parametrize("penalty", [None, 100])
def test_the_first_plan_takes_the_size_that_pays(penalty):
    first = solve(terrace(penalty=penalty), time_limit=0)
    # Thirty large cabinets, and four sites' homes at a mean distance of 1 from each.
    assert first.objective < 1.2 * (30 * 900 + 1200 + 118)


def test_the_first_plan_serves_nobody_where_no_site_pays():
    assert solve(terrace(penalty=20), time_limit=0).objective == 1200 * 20


def test_a_search_with_no_room_for_its_first_stage_does_not_begin():
    options = Options(memory_limit=101)
    result = run(terrace(), options, limits=Limits(options, memory_in_use=lambda: 100 << 20))
    assert (result.status, result.stats["nodes"], result.bound) == ("memory_limit", 0, 0)
    assert not result.unserved


def test_the_ways_of_a_large_problem_under_audit():
    for seed in seeds(5, first=11):
        audited_proof(sized := estate(seed), UNSPLIT, planning.mip_optimum(sized), LARGE)
        audited_proof(plain := medium_instance(seed), UNSPLIT, optimum(plain), LARGE)


def test_a_search_in_groups_under_audit():
    groups = LARGE | {"aconfl_fast.core._native.grouped_search.LEAST_CUSTOMERS": 0}
    for seed in seeds(4, first=21):
        audited_proof(sized := estate(seed), UNSPLIT, planning.mip_optimum(sized), groups)
