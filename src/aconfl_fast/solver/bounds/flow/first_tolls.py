"""Dual ascent knows no capacities, so it is run at guessed tolls, with one facility for a site."""

from dataclasses import replace

import numpy as np

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.core._native.flow import FlowKernel
from aconfl_fast.core._native.graph import Graph, order_rows
from aconfl_fast.core.capacities import Capacities
from aconfl_fast.core.flow_start import FlowStart
from aconfl_fast.core.problem import Problem

# Of a free facility's first-choice demand. With less turned away, its toll is soon found.
LEAST_OVERRUN = 0.3
# A facility counts as full from this share of its smallest size.
FULL = 0.9
# Where all are full, the toll is this share of a port's least price.
FIRST_TOLL = 0.55


def tolled_ascent(problem: Problem, links: Flags, common_toll: float | None = None) -> FlowStart:
    """Tolls are high where the solution in `links` is crowded. The last facility's may be given."""
    capacities = problem.capacities
    assert capacities
    toll = FIRST_TOLL * _crowding(problem, capacities, links) * _port_price(problem, capacities)
    firsts, count = problem.customer_start[:-1], problem.num_facilities
    first = problem.assignment_facility[firsts]
    wanted = np.bincount(first, capacities.demand, count)
    is_overrun = problem.is_common & (capacities.capacity < (1 - LEAST_OVERRUN) * wanted)
    if common_toll is not None:
        toll[-1] = common_toll
    elif is_overrun.any():
        # Such a toll is a share of what its customers would pay without the facility.
        has_choice = (np.diff(problem.customer_start) > 1) & (capacities.demand > 0)
        barred = firsts[has_choice & is_overrun[first]]
        paid = _ascent(problem, capacities, toll, barred).price - problem.assignment_cost[firsts]
        overrun = 1 - capacities.capacity[is_overrun] / wanted[is_overrun]
        toll[is_overrun] = (
            overrun * np.bincount(first, paid, count)[is_overrun] / wanted[is_overrun]
        )
    return _ascent(problem, capacities, toll, firsts[:0])


def _crowding(problem: Problem, capacities: Capacities, links: Flags) -> Floats:
    """For each site, the share of the customers in reach whose facility would fill it."""
    count, facility = problem.num_facilities, problem.assignment_facility
    chosen = np.flatnonzero(links[problem.assignment_links])
    server, customer = facility[chosen], problem.assignment_customer[chosen]
    load = np.bincount(server, capacities.demand[customer], count) * ~problem.is_common
    crowd = np.zeros(problem.num_customers)
    crowd[customer] = load[server]
    fills = crowd[problem.assignment_customer] >= (FULL * capacities.capacity)[facility]
    offers = np.bincount(facility, minlength=count).clip(1)
    return np.asarray(np.bincount(facility, fills, count) / offers)[capacities.site]


def _port_price(problem: Problem, capacities: Capacities) -> Floats:
    has_ports = capacities.capacity > 0
    price = np.divide(
        problem.opening_cost, capacities.capacity, out=np.zeros(len(has_ports)), where=has_ports
    )
    return _least_by_site(capacities, price)


def _least_by_site(capacities: Capacities, values: Floats) -> Floats:
    least = values.copy()
    np.minimum.at(least, capacities.site, values)
    return least[capacities.site]


def _ascent(
    problem: Problem, capacities: Capacities, toll: Floats, barred: np.ndarray
) -> FlowStart:
    customer, site = problem.assignment_customer, capacities.site[problem.assignment_facility]
    cost = problem.assignment_cost + toll[site] * capacities.demand[customer]
    cost[barred] = np.inf
    start, order = order_rows(customer, site, cost, (problem.num_customers, len(toll)))
    rent = toll * np.where(capacities.is_limited, capacities.capacity, 0)
    plain = replace(
        problem,
        opening_cost=_least_by_site(capacities, problem.opening_cost - rent).clip(0),
        customer_start=start,
        assignment_facility=site[order],
        assignment_cost=cost[order],
        capacities=None,
    )
    kernel = FlowKernel(Graph(plain))
    iterate = kernel.ascend()
    return kernel.exported(iterate, iterate, 1.0)
