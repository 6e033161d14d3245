"""Dual ascent knows no capacities, so it needs a toll where a free facility would take everyone."""

from dataclasses import replace

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.core._native.flow import FlowKernel
from aconfl_fast.core._native.graph import Graph, order_rows
from aconfl_fast.core.flow_start import FlowStart
from aconfl_fast.core.problem import Problem

# Of a facility's first-choice demand. With less turned away, the iterations soon find the toll.
LEAST_OVERRUN = 0.3


def tolled_ascent(problem: Problem) -> FlowStart | None:
    """None if no facility needs it. The toll is a share of what its customers pay without it."""
    if (limits := problem.capacities) is None:
        return None
    firsts, count = problem.customer_start[:-1], problem.num_facilities
    first = problem.assignment_facility[firsts]
    wanted = np.maximum(np.bincount(first, limits.demand, count), 1e-300)
    overrun = 1 - np.minimum(limits.capacity, wanted) / wanted
    is_tolled = problem.is_common & (overrun > LEAST_OVERRUN) & (wanted > 1e-300)
    if not is_tolled.any():
        return None
    has_choice = (np.diff(problem.customer_start) > 1) & (limits.demand > 0)
    barred = np.zeros(len(problem.assignment_cost))
    barred[firsts[has_choice & is_tolled[first]]] = np.inf
    paid = _ascent(problem, barred).price - problem.assignment_cost[firsts]
    toll = is_tolled * overrun * np.bincount(first, paid, count) / wanted
    demand = limits.demand[problem.assignment_customer]
    return _ascent(problem, toll[problem.assignment_facility] * demand)


def _ascent(problem: Problem, surcharge: Floats) -> FlowStart:
    cost, shape = (
        problem.assignment_cost + surcharge,
        (problem.num_customers, problem.num_facilities),
    )
    start, order = order_rows(problem.assignment_customer, problem.assignment_facility, cost, shape)
    plain = replace(
        problem,
        customer_start=start,
        assignment_facility=problem.assignment_facility[order],
        assignment_cost=cost[order],
        capacities=None,
    )
    kernel = FlowKernel(Graph(plain))
    iterate = kernel.ascend()
    return kernel.exported(iterate, iterate, 1.0)
