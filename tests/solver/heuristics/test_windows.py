"""A window holds the solution that it was cut from, and what it saves is saved in the whole."""

import numpy as np
import pytest

from aconfl_fast import Instance
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.solver.heuristics.construction import complete
from aconfl_fast.solver.heuristics.windows.cutting import HeldSolution, Neighbours, replanned
from aconfl_fast.solver.transform.normalise import normalise
from tests.oracles import medium_lists, problem_optimum
from tests.solver.checks import seeds


def uphill_streets(seed):
    """Each street is dearer one way than the other."""
    lists, rng = medium_lists(seed, "streets"), np.random.default_rng(seed)
    ways = [way for u, v, cost in lists["edges"] for way in ([u, v, cost], [v, u, cost])]
    arcs = [[u, v, cost + int(rng.integers(0, 15))] for u, v, cost in ways]
    return lists | {"edges": [], "arcs": arcs}


@pytest.mark.parametrize("make", [uphill_streets, medium_lists])
def test_a_window_of_a_poor_solution(make):
    savings = []
    for seed in seeds(60, first=9):
        lists, rng = make(seed) | {"root": 0, "root_candidates": None}, np.random.default_rng(seed)
        form = normalise(Instance.from_lists(**lists))
        if (problem := form.problem) is None:
            continue
        before = complete(form.graph, rng.random(problem.num_links) < 0.3)
        links, neighbours = before.links(problem), Neighbours(problem)
        centre, sizes = (
            int(rng.integers(1, problem.num_nodes)),
            np.ones(problem.num_nodes, np.int32),
        )
        nodes = np.sort(form.graph.nearest_nodes(centre, sizes, int(rng.integers(2, 9))))
        window = HeldSolution(neighbours, links, np.ones_like(links)).window(nodes)

        part = window.excerpt.problem
        held, best = Graph(part).trim(window.excerpt.restricted(links)), problem_optimum(part)
        after = form.graph.trim(replanned(neighbours, links, window, best.links(part)))
        assert before.cost - after.cost >= held.cost - best.cost - 1e-9, lists["name"]
        savings.append(before.cost - after.cost)
    assert np.count_nonzero(savings) > len(savings) / 10


def test_a_subtree_is_not_turned_round_where_that_costs_more_than_it_saves():
    instance = Instance.from_lists(
        root=0,
        arcs=[(0, 1, 1), (1, 2, 10), (2, 3, 1), (3, 2, 20), (1, 3, 5)],
        facilities=[(2, 0), (3, 0)],
        forced_open=[2, 3],
    )
    form = normalise(instance)
    problem = form.problem
    links = np.append([True, True], np.isin(problem.arc_cost, [1, 10]))
    window = HeldSolution(Neighbours(problem), links, np.ones_like(links)).window(np.int32([1]))
    assert problem_optimum(window.excerpt.problem).cost == 11
