"""The value of a formulation's LP relaxation, with every violated cut added."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..bounds.base import Counters, Estimate
from ..bounds.cutting_planes import CuttingPlanes
from ..errors import SolverError
from ..problem import Problem

FORMULATIONS = {
    "none": (),
    "zCuts": ("zCuts",),
    "yCuts": ("yCuts",),
    "aCuts": ("aCuts",),
    "y+aCuts": ("aCuts", "yCuts"),
}
CUTOFF_GROWTH = 256


@dataclass(frozen=True)
class LpBound:
    # A true lower bound, and the LP's value if `complete`.
    bound: float
    complete: bool
    seconds: float
    counters: Counters


@dataclass
class _Root:
    """A search with no solution. Its cutoff only tells the LP what size of cost matters."""

    should_stop: Callable[[], bool]
    counters: Counters = field(default_factory=Counters)
    cutoff: float = 0.0


def root_estimates(
    problem: Problem,
    families: Sequence[str],
    extra_cuts: Sequence[str] = (),
    injective: bool = False,
    root: _Root | None = None,
) -> Iterator[Estimate]:
    """Each round's estimate, until no cut is violated or the search should stop."""
    root = root or _Root(lambda: False)
    domain = problem.whole_domain()
    method = CuttingPlanes(
        problem,
        root,
        domain,
        families=families,
        extra_cuts=extra_cuts,
        injective=injective,
        plain=False,
        exhaustive=True,
    )
    # The LP caps costs far above the cutoff. So that starts low, which keeps small costs in sight
    # beside huge ones, and rises until the point uses no capped cost.
    positive = problem.cost[problem.cost > 0]
    span = float(np.quantile(positive, 0.1)) if len(positive) else 1.0
    while True:
        span *= CUTOFF_GROWTH
        root.cutoff = problem.offset + span
        last = Estimate(-math.inf)
        for last in method.bound(domain, None, 0):
            yield last
        if root.should_stop() or last.bound == math.inf:
            return
        if last.bound < root.cutoff:
            if last.point is None:
                raise SolverError("HiGHS could not solve the LP")
            if not np.any(last.point[problem.cost > span] > 1e-9):
                return


def lp_bound(
    problem: Problem,
    families: Sequence[str],
    *,
    extra_cuts: Sequence[str] = (),
    injective: bool = False,
    time_limit: float = math.inf,
    interrupted: Callable[[], bool] = bool,
) -> LpBound:
    start = time.monotonic()
    root = _Root(lambda: interrupted() or time.monotonic() - start > time_limit)
    bound = problem.offset
    for estimate in root_estimates(problem, families, extra_cuts, injective, root):
        bound = max(bound, estimate.bound)
    return LpBound(bound, not root.should_stop(), time.monotonic() - start, root.counters)
