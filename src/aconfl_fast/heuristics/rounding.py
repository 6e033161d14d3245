"""Rounds the bounds' fractional points, and improves the solutions by local search."""

import math
from collections.abc import Callable

import numpy as np

from .._native.graph import Graph
from .._native.local_search import LocalSearch
from ..arrays import Flags, Floats
from ..tuning import T

# Local search may use this share of the bounds' effort. It falls while nothing is found.
MOST_SHARE, LEAST_SHARE, DECAY = T("most_share", 0.2), T("least_share", 0.05), T("decay", 0.7)
NANOSECONDS_PER_STEP = 7
# One call does no more than this, so that limits are checked often.
MOST_STEPS = 20_000_000

# Takes a solution's cost and links, and says whether it was the best so far.
Offer = Callable[[float, Flags], bool]


class Rounding:
    """The local search of one problem."""

    def __init__(self, graph: Graph, random: np.random.Generator) -> None:
        self._problem, self._random = graph.problem, random
        self._search = LocalSearch(graph, int(random.integers(2**63)))
        self._construction_steps = 5_000 + self._problem.assignments.stop
        self._share, self._credit = MOST_SHARE, 0.0

    def begin(self, offer: Offer) -> None:
        """Search with no point to go by."""
        problem = self._problem
        self._search.construct(np.zeros(problem.num_facilities), 1.0, problem.arc_cost)
        self._search.improve(T("begin_kicks", 0), MOST_STEPS)
        offer(self._search.cost, self._search.best_links())

    def round(self, point: Floats, effort: int, offer: Offer) -> None:
        """Spend a share of `effort` near the point, or save it up."""
        self._credit += self._share * effort / NANOSECONDS_PER_STEP
        if self._credit < 0:
            return
        problem, random, search = self._problem, self._random, self._search
        opening, weight = point[problem.facilities], problem.arc_cost
        if len(point) >= problem.arcs.stop:
            weight = weight * (1.02 - np.clip(point[problem.arcs], 0, 1))
        opening = opening * random.uniform(0.8, 1.2, len(opening))
        search.construct(opening, random.uniform(0.3, 0.7), weight)
        self._credit -= self._construction_steps + search.improve(0, MOST_STEPS)
        if effort:
            steps = max(int(self._credit), T("min_budget", 0) * self._construction_steps)
            self._credit -= search.improve(10**9, min(steps, MOST_STEPS))
        found = offer(search.cost, search.best_links())
        self._share = MOST_SHARE if found else max(LEAST_SHARE, DECAY * self._share)
        if not effort:
            self._credit = 0
