"""Looking for a root takes few trials, in any order of the candidates, and hears a limit."""

import numpy as np
import pytest

from aconfl_fast import Instance, solve, verify
from aconfl_fast.solver.transform.normalise import normalise

COUNT = 30_000
NODES = np.arange(COUNT)


def one_customer_at_each(sites, tail, head):
    return Instance.from_arrays(
        node_ids=range(COUNT),
        arc_tail=tail,
        arc_head=head,
        arc_cost=np.ones(len(tail)),
        facility_node=NODES,
        opening_cost=np.ones(COUNT),
        assignment_facility=sites,
        assignment_customer=np.arange(len(sites)),
        assignment_cost=np.ones(len(sites)),
    )


def form_within(looks, instance):
    answers = iter(range(looks, -COUNT, -1))
    return normalise(instance, lambda: next(answers) <= 0)


@pytest.mark.parametrize("top", [0, COUNT - 1])
def test_a_one_way_path(top):
    tail, head = (NODES[1:], NODES[:-1]) if top else (NODES[:-1], NODES[1:])
    form = form_within(30, one_customer_at_each(NODES, tail, head))
    assert form.node_source[form.feasible_root] == top


def test_many_candidates_that_feed_one_path_and_not_each_other():
    half = COUNT // 2
    tail, head = NODES[:-1], np.maximum(NODES[1:], half)
    instance = one_customer_at_each(NODES, tail, head)
    assert "no candidate for the root is feasible" in form_within(64, instance).obstacles.reasons
    assert solve(instance).status == "infeasible"


def test_a_limit_before_a_root_is_found_gives_no_plan_and_no_verdict():
    # Each candidate misses one customer, whom all the others reach.
    count = 300
    tail, head = np.nonzero(~np.eye(count, dtype=bool))
    instance = one_customer_at_each(count + NODES[:count], tail, count + head)
    stopped = solve(instance, time_limit=0)
    assert (stopped.status, stopped.objective, stopped.bound) == ("time_limit", None, 0)
    assert verify(instance, stopped) == []
    assert solve(instance).status == "infeasible"
