"""Chooses the variable to branch on: facilities first, then nodes, then arcs."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..problem import FREE, Domain, Problem

# Strong branching probes at most so many candidates whose pseudo-costs are still unknown.
MOST_PROBED = 8

Probe = Callable[[int, int], float]


def candidates(
    problem: Problem, domain: Domain, point: Floats, tolerance: float
) -> NDArray[np.intp]:
    """The fractional variables of the first kind that has any."""
    for kind in (problem.facilities, problem.nodes, problem.arcs):
        values = point[kind]
        if len(values):
            is_fractional = (np.abs(values - 0.5) < 0.5 - tolerance) & (domain[kind] == FREE)
            if len(found := is_fractional.nonzero()[0]):
                return np.asarray(found + kind.start)
    return np.zeros(0, np.intp)


class PseudoCosts:
    """How much the bound has risen per unit that each variable moved, down and up."""

    def __init__(self, problem: Problem) -> None:
        self._gain = np.zeros((2, problem.arcs.stop))
        self._count = np.zeros((2, problem.arcs.stop))
        self._total_gain, self._total_count = [0.0, 0.0], [0, 0]

    def record(self, variable: int, value: int, fraction: float, gain: float) -> None:
        per_unit = max(gain, 0.0) / max(abs(value - fraction), 1e-3)
        self._gain[value, variable] += per_unit
        self._count[value, variable] += 1
        self._total_gain[value] += per_unit
        self._total_count[value] += 1

    def choose(self, variables: NDArray[np.intp], point: Floats, probe: Probe | None) -> int:
        """`probe` gives the gain from fixing a variable to a value."""
        fractions = point[variables]
        scores = self._scores(variables, fractions)
        if probe is not None and len(variables) > 1:
            ranked = variables[np.argsort(-scores, kind="stable")]
            for variable in ranked[self._count[:, ranked].min(axis=0) == 0][:MOST_PROBED].tolist():
                for value in (0, 1):
                    self.record(variable, value, point[variable], probe(variable, value))
            scores = self._scores(variables, fractions)
        return int(variables[scores.argmax()])

    def _scores(self, variables: NDArray[np.intp], fractions: Floats) -> Floats:
        means = np.array(self._total_gain) / np.maximum(self._total_count, 1)
        least = 1e-3 * means.max() or 1.0
        # A variable's own record counts for more, the longer it is.
        gain = self._gain[:, variables] + 0.1 * means[:, None]
        down, up = np.maximum(gain / (self._count[:, variables] + 0.1), least)
        scores: Floats = down * fractions * up * (1 - fractions)
        return scores
