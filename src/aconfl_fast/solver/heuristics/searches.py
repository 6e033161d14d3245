"""Which local search a problem gets, and for how long at a time."""

import itertools

from aconfl_fast.core._native import grouped_search
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.grouped_search import GroupedSearch
from aconfl_fast.core._native.local_search import LocalSearch
from aconfl_fast.core.problem import Problem

NANOSECONDS_PER_STEP = 7
# One call takes no more steps, so that the search still reports now and then. With repairs, though,
# it may take what the descent of a whole town needs.
MOST_STEPS, MOST_STEPS_PER_ASSIGNMENT = 50_000_000, 70


def most_steps(problem: Problem) -> int:
    assignments = len(problem.assignment_cost) * problem.kind.repairs_capacities
    return max(MOST_STEPS, MOST_STEPS_PER_ASSIGNMENT * assignments)


class Searches:
    """One local search for all calls, or under capacities on a large problem a new one for each."""

    def __init__(self, graph: Graph, seed: int) -> None:
        self._graph, self._seeds = graph, itertools.count(seed)
        self.are_grouped = grouped_search.suits(graph.problem)
        self._is_kept = not (graph.problem.is_large and graph.problem.kind.repairs_capacities)
        self._kept: LocalSearch | None = None

    def next(self) -> LocalSearch | GroupedSearch:
        if self.are_grouped:
            return GroupedSearch(self._graph, next(self._seeds))
        return self.whole()

    def whole(self) -> LocalSearch:
        search = self._kept or LocalSearch(self._graph, next(self._seeds))
        self._kept = search if self._is_kept else None
        return search
