"""Where only the tree is in doubt: branching on nodes and arcs, shrinking, and recombination."""

import itertools
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from aconfl_fast import Instance
from aconfl_fast.core.problem import FREE, ONE, ZERO
from aconfl_fast.solver.engine.workspace import Workspace
from aconfl_fast.solver.heuristics import support
from aconfl_fast.solver.transform.normalise import normalise
from tests.oracles import mip_optimum
from tests.solver.checks import AS_IF_LARGE, UNSPLIT, audited_proof, enough_seeds, tuning

BRANCHING = replace(UNSPLIT, subsets=False, ufl_bound=False)


@cache
def cover(seed):
    """Terminals that each touch two or three dear hubs, which leaves the LP a gap."""
    rng, hubs, terminals = random.Random(seed), range(1, 10), range(10, 32)
    edges = [[0, hub, rng.randint(8, 11)] for hub in hubs]
    edges += [
        [*pair, rng.randint(7, 12)] for pair in rng.sample([*itertools.combinations(hubs, 2)], 8)
    ]
    edges += [
        [h, t, rng.randint(20, 21)] for t in terminals for h in rng.sample(hubs, rng.randint(2, 3))
    ]
    instance = Instance.from_lists(
        name=f"cover-{seed}",
        root=0,
        edges=edges,
        facilities=[[node, 0] for node in terminals],
        forced_open=list(terminals),
    )
    return instance, mip_optimum(instance)


@pytest.mark.parametrize("on_nodes", [False, True])
def test_branching_under_audit(on_nodes, monkeypatch):
    changes = AS_IF_LARGE | tuning("engine.workspace", MOST_NODE_BRANCHINGS=60 * on_nodes)
    has_fixed_nodes, shrunk = [], Workspace.shrunk

    def spy(workspace, domain, steps=None):
        has_fixed_nodes.append(np.any(domain[workspace.problem.nodes][1:] != FREE))
        return shrunk(workspace, domain, steps)

    monkeypatch.setattr(Workspace, "shrunk", spy)
    setting = replace(BRANCHING, support_search=False, local_search=False)
    results = [
        audited_proof(instance, setting, expected, changes)
        for instance, expected in map(cover, enough_seeds(4, 37))
    ]
    assert any(result.stats["nodes"] > 1 for result in results)
    assert any(has_fixed_nodes) or not on_nodes


@pytest.mark.parametrize("on_nodes", [False, True])
def test_the_second_look_under_audit(on_nodes, monkeypatch):
    changes = tuning("engine.workspace", MOST_NODE_BRANCHINGS=60 * on_nodes)
    changes |= tuning(
        "engine.second_look", EFFORT_PER_ARC=0, EFFORT_PER_ARC_LEFT=0, WORTHWHILE_SHARE=1
    )
    taken_at, look = set(), Workspace.at_a_second_look

    def spy(workspace, domain, depth):
        if smaller := look(workspace, domain, depth):
            taken_at.add(depth > 0)
        return smaller

    monkeypatch.setattr(Workspace, "at_a_second_look", spy)
    setting = replace(BRANCHING, support_search=False, local_search=False)
    for instance, expected in map(cover, enough_seeds(6, 37)):
        audited_proof(instance, setting, expected, changes)
    assert False in taken_at
    assert on_nodes or True in taken_at


def test_recombination_under_audit(monkeypatch):
    union, sizes = support._union, []

    def spy(problem, designs):
        domain = union(problem, designs)
        assert all(np.all(problem.of_design(domain)[design] == FREE) for design in designs)
        sizes.append(len(designs))
        return domain

    changes = AS_IF_LARGE | tuning("heuristics.support", RECOMBINE_EVERY=1)
    monkeypatch.setattr(support, "_union", spy)
    for instance, expected in map(cover, enough_seeds(10, 37)):
        audited_proof(instance, BRANCHING, expected, changes)
    assert sizes


def test_a_fixed_arc_rules_out_its_reverse_and_its_rivals():
    graph = normalise(cover(0)[0]).graph
    problem = graph.problem
    tail, head = problem.arc_tail, problem.arc_head
    for arc in range(len(tail)):
        domain = problem.whole_domain()
        domain[problem.arcs][arc] = ONE
        is_out = (head == head[arc]) | ((head == tail[arc]) & (tail == head[arc]))
        expected = np.where(np.arange(len(tail)) == arc, ONE, np.where(is_out, ZERO, FREE))
        assert graph.propagate(domain)
        assert np.array_equal(domain[problem.arcs], expected)
