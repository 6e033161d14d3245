"""The native construction heuristic and local search."""

import numpy as np

from aconfl_fast.arrays import Flags, Floats

from ._kernels import lib
from .calls import feasible, owned, pointer
from .graph import Graph


class LocalSearch:
    """A walk over the solutions of one problem. See local_search.h."""

    def __init__(self, graph: Graph, seed: int) -> None:
        self._graph = graph
        self._handle = owned(lib.acf_search_create(graph.handle, seed), lib.acf_search_destroy)

    def construct(self, opening: Floats, threshold: float, arc_weight: Floats) -> bool:
        arguments = (pointer(opening), threshold, pointer(arc_weight))
        return feasible(lib.acf_search_construct(self._handle, *arguments))

    def improve(self, kicks: int, effort: int) -> int:
        return int(lib.acf_search_improve(self._handle, kicks, effort))

    @property
    def cost(self) -> float:
        """Of the present solution, up to rounding error."""
        return float(lib.acf_search_cost(self._handle)) + self._graph.problem.offset

    def links(self) -> Flags:
        problem = self._graph.problem
        links = np.zeros(problem.num_links, np.bool_)
        facilities, arcs = links[problem.facilities], links[problem.arc_links]
        lib.acf_search_links(self._handle, pointer(facilities), pointer(arcs))
        return links
