"""Ends the flow bound of a stage with few customers, by a dynamic program over their subsets."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from aconfl_fast.arrays import Flags
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.subsets import MOST_CUSTOMERS, solve_subsets
from aconfl_fast.core.problem import Domain, Problem

from .base import BoundingMethod, Context, Estimate
from .flow import FlowBound

# A try gets this share of the flow bound's effort, whenever that has grown by the factor.
FIRST_EFFORT, SHARE, GROWTH = 5e6, 0.5, 2
# With more customers a first try seldom ends, and gets less.
FEW_CUSTOMERS = 28
# The share and the least effort of the try before branching. In a subproblem or a node of the
# tree, long tries in vain would add up.
LAST_TRY, LAST_TRY_OF_MANY = (20, 1e9), (2, 3e7)
MOST_BYTES = 400_000_000


def suits(problem: Problem) -> bool:
    """Customers who share many facilities make too many subsets."""
    return problem.kind.has_subset_bound and problem.num_customers <= MOST_CUSTOMERS


class SubsetBound:
    """Follows `method`, which runs `flow`, and tries the program whenever the effort has grown.

    Better potentials and solutions leave it fewer labels, so each try starts afresh.
    """

    def __init__(
        self,
        graph: Graph,
        context: Context,
        offer: Callable[[Flags], object],
        method: BoundingMethod,
        flow: FlowBound,
        *,
        is_one_of_many: bool,
    ) -> None:
        self._graph, self._context, self._offer = graph, context, offer
        self._method, self._flow = method, flow
        self._last_try = LAST_TRY_OF_MANY if is_one_of_many else LAST_TRY

    def bound(self, domain: Domain, state: Any, depth: int) -> Iterator[Estimate]:
        (last_share, last_effort), spent, due = self._last_try, 0.0, 0.0
        least = FIRST_EFFORT * min(FEW_CUSTOMERS / self._graph.problem.num_customers, 1) ** 2
        for estimate in self._method.bound(domain, state, depth):
            yield estimate
            spent += estimate.effort
            if not depth and spent >= due:
                due = GROWTH * max(spent, FIRST_EFFORT / SHARE)
                yield self._try(domain, max(SHARE * spent, least))
        if not depth:
            # A new stage may come of this, which is far cheaper than a long try in vain.
            yield Estimate(-math.inf, has_stalled=True)
            yield self._try(domain, max(last_share * spent, last_effort))

    def _try(self, domain: Domain, effort: float) -> Estimate:
        context, offset = self._context, self._graph.problem.offset
        cutoff, rounding = context.cutoff, 4 * math.ulp(context.cutoff)
        most_bytes = min(MOST_BYTES, context.spare_bytes() / 2)
        target = cutoff - offset + rounding
        outcome = solve_subsets(
            self._graph, domain, self._flow.exported(), target, effort, most_bytes
        )
        if outcome.links is not None:
            self._offer(outcome.links)
        return Estimate(min(offset + outcome.bound, cutoff), effort=outcome.effort)
