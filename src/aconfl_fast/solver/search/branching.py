"""Chooses the variable to branch on: facilities first, then nodes, then arcs."""

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Floats
from aconfl_fast.core.problem import FREE, Domain, Problem

from .frontier import Node
from .stage import Method

# Strong branching probes candidates whose pseudo-costs are still unknown: so many at a node, or if
# probes are dear, as many as a share of the effort allows, near the top of a search that is hard.
MOST_PROBED = 8
PROBING_SHARE, DEEPEST_DEAR_PROBE, LEAST_EFFORT_TO_PROBE = 2, 2, 300_000_000


class Brancher:
    def __init__(self) -> None:
        self._effort = self._last_effort = self._probing_effort = 0

    def observe(self, effort: int) -> None:
        """Take in the effort of an estimate."""
        self._effort += effort
        self._last_effort = effort

    def choose(
        self, node: Node, method: Method, domain: Domain, point: Floats, cutoff: float
    ) -> int | None:
        """None if the point has no fractional variable."""
        stage, cost = node.stage, method.probe_runs * self._last_effort
        variables = _candidates(stage.problem, domain, point, method.tolerance)
        if not len(variables):
            return None
        if (probe := method.probe) is None:
            return int(variables[point[variables].argmax()])

        def gain(variable: int, value: int) -> float:
            bound = probe(domain, node.states.get(method.name), variable, value)
            self._probing_effort += cost
            if stage.witness:
                fixed = domain.copy()
                fixed[variable] = value
                stage.witness.check_bound(fixed, bound, "strong branching")
            return min(bound, cutoff) - node.bound

        most = self._affordable(cost, node.depth) if method.probe_runs else MOST_PROBED
        return stage.pseudo_costs.choose(variables, point, gain, most)

    def _affordable(self, cost: int, depth: int) -> int:
        if not cost or depth > DEEPEST_DEAR_PROBE or self._effort < LEAST_EFFORT_TO_PROBE:
            return 0
        return (PROBING_SHARE * self._effort - self._probing_effort) // (2 * cost)


def _candidates(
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
