"""The primal step. It follows the ratio of the primal to the dual move, as PDLP's weight does."""

import math
from typing import NamedTuple

import numpy as np

from aconfl_fast.arrays import Flags
from aconfl_fast.core._native.flow import FlowRun, Singles
from aconfl_fast.core.problem import Problem


class Stride(NamedTuple):
    """Steps are in units of one over the mean cost of a link, and the margin in those of a cost."""

    first_step: float
    usual_step: float
    # A link or an assignment is left out of a run if its reduced cost is above this.
    margin: float
    # Unused links take this share of the step, which leaves a longer one for the potentials.
    idle_share: float


# Tolls move the reduced costs further, and let the flows take longer steps.
STRIDE, TOLLED_STRIDE = Stride(7, 8, 0.1, 0.3), Stride(12, 11, 0.4, 0.3)
# In a town most links are idle.
TOWN_STRIDE = Stride(28, 24, 0.3, 0.15)
# Near the optimum the flows have further to go than the potentials.
WARM_STEP = 15.0
# The ratio of the moves feeds on itself, so each step is pulled toward the usual one.
# A lift counts as a far longer move than it is, so with lifts the pull is stronger.
PULL, PULL_WITH_LIFTS = 0.3, 0.75
# Of the dual steps, this goes to lifts where so many customers may stay unserved, or else where
# there are so many at all. Smaller problems gain nothing for the dearer iterations.
LIFT_SHARE, LEAST_CUSTOMERS_TO_LIFT = 0.4, 1000
TOWN_LIFT_SHARE, LEAST_CUSTOMERS_OF_A_TOWN = 0.2, 3000


def stride_for(problem: Problem) -> Stride:
    if not problem.kind.has_tolls:
        return STRIDE
    return TOWN_STRIDE if problem.is_large else TOLLED_STRIDE


def lift_share_for(problem: Problem) -> float:
    """Those who may stay unserved can each pay little, so a whole village shares its road."""
    may_leave = np.count_nonzero(problem.is_common[problem.assignment_facility])
    if len(problem.assignment_cost) <= 2 * problem.num_customers:
        return 0.0
    if may_leave >= LEAST_CUSTOMERS_TO_LIFT:
        return LIFT_SHARE
    return TOWN_LIFT_SHARE if problem.num_customers >= LEAST_CUSTOMERS_OF_A_TOWN else 0.0


def link_steps(step: float, values: Singles, active: Flags, idle_share: float) -> Singles:
    shares = idle_share + (1 - idle_share) * np.minimum(values, 1)
    return np.asarray(active * step * shares, np.float32)


def next_step(step: float, usual: float, run: FlowRun, *, has_lifts: bool = False) -> float:
    if not (run.primal_move > 0 and run.dual_move > 0):
        return step
    ratio = 1.2 * math.sqrt(run.primal_move / run.dual_move)
    step *= math.sqrt(min(max(ratio, 0.1), 10))
    return step * math.pow(usual / step, PULL_WITH_LIFTS if has_lifts else PULL)
