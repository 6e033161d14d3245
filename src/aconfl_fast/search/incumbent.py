"""The best solution so far, and the bound that it takes to prune."""

import math

import numpy as np

from .._native.graph import Graph
from ..arrays import Flags, Floats
from ..problem import Solution

# "Optimal" promises 1e-9; the rest is room for rounding error.
TOLERANCE = 5e-10
# Of the sums that presolve and the bounds form, relative to the objective.
ROUNDING = 1e-11


class Incumbent:
    def __init__(self, graph: Graph, solution: Solution) -> None:
        self._graph = graph
        self._unit = common_unit(graph.problem.cost)
        self.improvements = 0
        self._take(solution)

    def offer(self, links: Flags) -> bool:
        """Keep the solution within the links if it is the best so far."""
        solution = self._graph.trim(links)
        if solution is None or solution.cost >= self.cost * (1 - 1e-14):
            return False
        self._take(solution)
        return True

    def rounded(self, bound: float) -> float:
        """A true bound, as high as whole costs allow."""
        if bound >= self.cutoff:
            return self.cost
        bound = max(bound - self._error, 0.0)
        return math.ceil(bound / self._unit) * self._unit if self._unit > self._error else bound

    def _take(self, solution: Solution) -> None:
        self.solution, self.cost = solution, solution.cost
        self.improvements += 1
        self._error = ROUNDING * (self.cost - self._graph.problem.offset)
        least_gain = max(self._unit - self._error, TOLERANCE * self.cost)
        self.cutoff = max(self.cost - least_gain, 0.0)


def common_unit(costs: Floats) -> float:
    """The largest number, of up to four decimals, that divides every cost; 0 if there is none."""
    sample = costs[:: len(costs) // 64 + 1]
    for scale in (1, 10, 100, 1000, 10_000):
        if _are_whole(sample * scale) and _are_whole(scaled := costs * scale):
            divisor = np.gcd.reduce(np.rint(sample * scale).astype(np.int64), initial=0)
            if divisor != 1:
                divisor = np.gcd.reduce(np.rint(scaled).astype(np.int64), initial=0)
            return int(divisor) / scale
    return 0.0


def _are_whole(values: Floats) -> bool:
    near = np.abs(values - np.rint(values)) <= 1e-15 * values
    return bool(near.all() and values.max(initial=0) < 2**62)
