"""The best solution so far, and the bound that it takes to prune."""

import math
from fractions import Fraction

import numpy as np

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core.problem import Solution

# "Optimal" promises 1e-9; the rest is room for rounding error.
TOLERANCE = 5e-10
# Of the sums that presolve and the bounds form, relative to the objective.
ROUNDING = 1e-11
# A unit is looked for down to this part of the least cost.
MOST_PARTS = 10**6


class Incumbent:
    def __init__(self, graph: Graph, solution: Solution) -> None:
        self._graph = graph
        self._unit = common_unit(graph.problem.cost)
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
        self._error = ROUNDING * (self.cost - self._graph.problem.offset)
        least_gain = max(self._unit - self._error, TOLERANCE * self.cost)
        self.cutoff = max(self.cost - least_gain, 0.0)


def common_unit(costs: Floats) -> float:
    """The largest number that divides every cost, to within rounding; 0 if none is found."""
    sample = costs[:: len(costs) // 64 + 1]
    for scale in (1, 10, 100, 1000, 10_000):
        if _are_whole(sample * scale).all() and _are_whole(scaled := costs * scale).all():
            divisor = np.gcd.reduce(np.rint(sample * scale).astype(np.int64), initial=0)
            if divisor != 1:
                divisor = np.gcd.reduce(np.rint(scaled).astype(np.int64), initial=0)
            unit = int(divisor) / scale
            # Very large numbers all look whole.
            if unit >= 1e-10 * costs.max(initial=0):
                return unit
            return max(unit, _unit_of_ratios(costs[costs > 0]))
    return _unit_of_ratios(costs[costs > 0])


def _unit_of_ratios(costs: Floats) -> float:
    """Finds whole costs that were all multiplied by one factor, such as a third or 1e-9."""
    least, parts = float(costs.min()), 1
    if costs.max() / 2**62 > least:
        return 0.0
    ratios = costs / least
    while not (whole := _are_whole(ratios * parts)).all():
        odd = Fraction(ratios[whole.argmin()] * parts).limit_denominator(MOST_PARTS // parts)
        if odd.denominator == 1:
            return 0.0
        parts *= odd.denominator
    return least / parts


def _are_whole(values: Floats) -> Flags:
    return (np.abs(values - np.rint(values)) <= 1e-15 * values) & (values < 2**62)
