"""The exact trees of the location bound agree with enumeration."""

import random

from aconfl_fast import Instance
from aconfl_fast.solver.bounds.steiner_trees import MOST_TERMINALS, SteinerTrees
from aconfl_fast.solver.transform.normalise import normalise
from tests.oracles import enumerated_optimum
from tests.solver.checks import seeds


def test_costs_and_arcs():
    for seed in seeds(200, 9):
        rng, nodes = random.Random(seed), range(1, 9)
        links = [(rng.randrange(node), node) for node in nodes]
        links += [rng.sample(nodes, 2) for _ in range(8)]
        terminals = rng.sample(nodes, rng.randint(1, MOST_TERMINALS))
        instance = Instance.from_lists(
            root=0,
            arcs=[[*link, rng.randint(0, 9)] for link in links],
            facilities=[[node, 0] for node in terminals],
            forced_open=terminals,
        )
        graph, expected = normalise(instance).graph, enumerated_optimum(instance)
        trees, ends = SteinerTrees(graph), tuple(sorted(graph.problem.facility_node.tolist()))
        assert trees.cost(ends) == expected, seed
        assert graph.problem.arc_cost[list(set(trees.arcs(ends)))].sum() == expected, seed
