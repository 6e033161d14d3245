"""How much cheaper a solution must be to count, and how far a computed bound can be trusted."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from aconfl_fast.arrays import Flags, Floats

# "Optimal" promises 1e-9; the rest is room for rounding error.
TOLERANCE = 5e-10
# Of the sums that presolve and the bounds form, relative to the largest amount in them.
ROUNDING = 1e-11
# A unit is looked for down to this part of the least cost.
MOST_PARTS = 10**6


@dataclass(frozen=True)
class Precision:
    # The costs of any two solutions differ by a multiple of this; 0 if there is no such number.
    unit: float = 0.0
    # The price of choosing a root. Bounds are short of the digits that it takes.
    root_price: float = 0.0
    # Relative to the cost.
    tolerance: float = TOLERANCE

    def of_a_piece(self, *, is_whole: bool) -> "Precision":
        """For one of several problems whose optima are added up, with or without whole costs.

        Their tolerances add up too, at any depth of nesting to less than half of this one.
        """
        tolerance = 0.3 * min(self.tolerance, TOLERANCE)
        # One piece pays the root's price, which is at most so many times the best cost.
        return Precision(self.unit * is_whole, 0.0, tolerance / (9 if self.root_price else 1))

    def error(self, cost: float) -> float:
        """Of a bound in a search whose best solution costs this."""
        return ROUNDING * (cost + self.root_price)

    def cutoff(self, cost: float) -> float:
        """A bound of at least this shows that no solution is cheaper than `cost`."""
        return max(cost - max(self.unit - self.error(cost), self.tolerance * cost), 0.0)

    def proven(self, cost: float) -> float:
        """The true bound of a search that has pruned every node at the cutoff of this cost."""
        is_exact = self.unit - self.error(cost) >= self.tolerance * cost
        return cost if is_exact else max(self.cutoff(cost) - self.error(cost), 0.0)

    def rounded(self, bound: float, cost: float) -> float:
        """A true bound, as high as whole costs allow."""
        error = self.error(cost)
        bound = max(bound - error, 0.0)
        return math.ceil(bound / self.unit) * self.unit if self.unit > error else bound


def common_unit(costs: Floats) -> float:
    """The largest number that divides every cost, to within rounding; 0 if none is found."""
    sample = costs[:: len(costs) // 64 + 1]
    for scale in (1, 10, 100, 1000, 10_000):
        if _are_whole(sample * scale).all() and _all_whole(costs, scale):
            divisor = np.gcd.reduce(np.rint(sample * scale).astype(np.int64), initial=0)
            if divisor != 1:
                divisor = np.gcd.reduce(np.rint(costs * scale).astype(np.int64), initial=0)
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
    if len(costs) > 1000 and not _unit_of_ratios(np.append(costs[:: len(costs) // 64], least)):
        return 0.0
    ratios = costs / least
    while not (whole := _are_whole(ratios * parts)).all():
        odd = Fraction(ratios[whole.argmin()] * parts).limit_denominator(MOST_PARTS // parts)
        if odd.denominator == 1:
            return 0.0
        parts *= odd.denominator
    return least / parts


def _all_whole(costs: Floats, scale: int) -> bool:
    """In stretches that fit the cache."""
    step = 1 << 14
    return all(_are_whole(costs[k : k + step] * scale).all() for k in range(0, len(costs), step))


def _are_whole(values: Floats) -> Flags:
    return (np.abs(values - np.rint(values)) <= 1e-15 * values) & (values < 2**62)
