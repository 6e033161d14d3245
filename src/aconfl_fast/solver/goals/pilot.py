"""On a town, the flow bound finds the price that suits an amount of unserved demand, as a toll.

A facility for the unserved gets that amount as its capacity. Each estimate is then a line, at the
toll of that facility. Nothing is presolved or fixed, so the flows can start from the best plan, and
the next amount or a search at the price can go on from them.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aconfl_fast.core._native.graph import Graph, order_rows
from aconfl_fast.core.flow_start import FlowStart
from aconfl_fast.core.problem import Problem, Solution

from ..bounds.base import EFFORT_PER_VARIABLE, Counters
from ..bounds.flow import FlowBound
from ..bounds.flow.stopping_rule import Stall
from ..controls.options import Options
from ..controls.precision import ROUNDING, Precision
from ..engine.incumbent import Incumbent
from ..engine.stage import Stage
from ..engine.tree import Environment, Search
from ..engine.workspace import Workspace
from ..heuristics.construction import ceiling, complete
from .plans import ParetoPlan
from .regions import Region
from .town import Town

# Beyond the amount, demand may stay unserved at so many times the expected price. That keeps the
# toll finite, and spares all dearer assignments.
HIGHEST_PRICE = 1.4
# It starts from a plan that serves as much, within this share.
NEAR = 0.03
# It has settled once so many runs close less than this share of the gap. The first only catch up.
STALL, LEAST_RUNS = Stall(3, 0.1), 4


class Bearing(NamedTuple):
    """Where a pilot is to start, or has come to."""

    town: Town
    region: Region
    amount: float
    price: float
    start: FlowStart | None = None
    is_settled: bool = False

    def start_at_the_price(self) -> FlowStart:
        """For the region's form at a price, which has one facility for all the unserved."""
        assert self.start is not None
        flows, added = self.start.flows, len(self.region.closed)
        links = flows.where - (flows.where >= added)
        return self.start._replace(flows=flows._replace(where=links))


class Pilot:
    def __init__(
        self, given: Bearing, options: Options, environment: Environment, counters: Counters
    ) -> None:
        town, sized = given.town, given.town.form.sized
        assert sized is not None
        self._given, self.price, self._unit = given, given.price, sized.unit
        room = given.amount / sized.unit
        self._room = math.floor(room * (1 + ROUNDING)) if sized.is_whole else room
        problem = _limited(given, self._room)
        self._form = replace(town.form, graph=(graph := Graph(problem)))

        links, nobody = np.zeros(problem.num_links, np.bool_), problem.num_facilities - 2
        for plan in map(town.reduced, _starts(given)[:1]):
            opened = np.append(plan.facilities, [nobody, nobody + 1])
            server = plan.server + (plan.server == nobody)
            links = replace(plan, facilities=opened, server=server).links(problem)
        first = complete(graph, links) or ceiling(problem, 0)
        incumbent = Incumbent(graph.trim, Precision(), first)
        # It is never run, but hands out the heuristics' subproblems.
        self._search = search = Search(options, incumbent, environment, counters)
        self._workspace = Workspace(search, Stage(graph), incumbent.offer, None)
        if incumbent.solution:
            self._workspace.best.offer(incumbent.solution.links(problem))
        self._flow = FlowBound(
            graph,
            search,
            self._workspace.best.links,
            threads=options.threads,
            start=given.start,
            common_toll=given.price * sized.unit,
        )
        self._flow.first_stall = STALL._replace(share=0)
        self._has_stalled = False

    @property
    def effort(self) -> float:
        return self._search.effort

    @property
    def is_at_its_highest(self) -> bool:
        return self.price > 0.98 * HIGHEST_PRICE * self._given.price

    def runs(self) -> Iterator[ParetoPlan | None]:
        """Each adds a line to the region, and gives the plan that it has found, if any."""
        search, problem, town = self._search, self._form.problem, self._given.town
        bounds = [-math.inf]
        taken: Solution | None = None
        for estimate in self._flow.bound(problem.whole_domain(), None, 0):
            if estimate.toll is None:
                break
            if (toll := float(estimate.toll[-1])) > 0:
                line = (estimate.bound + toll * self._room) * (1 - ROUNDING)
                town.known.add_line(self._given.region, toll / self._unit, line)
                self.price = toll / self._unit if estimate.effort else self.price
            bounds.append(max(bounds[-1], estimate.bound))
            search.charge(estimate.effort + EFFORT_PER_VARIABLE * problem.assignments.stop)
            self._workspace.heuristics.follow(estimate, bounds[-1], by_location=False)
            is_new, taken = search.incumbent.solution is not taken, search.incumbent.solution
            yield town.add(self._form, taken) if is_new else None
            if len(bounds) > LEAST_RUNS + STALL.runs:
                gain = bounds[-1] - bounds[-1 - STALL.runs]
                if gain < STALL.share * (search.best_cost - bounds[-1]):
                    break
        self._has_stalled = True

    def bearing(self) -> Bearing:
        is_settled = self._has_stalled and not self.is_at_its_highest
        start = self._flow.exported()
        return self._given._replace(price=self.price, start=start, is_settled=is_settled)


def _starts(given: Bearing) -> list[ParetoPlan]:
    """The best at the price first, of those near the amount."""
    plans, most = given.region.plans, NEAR * (given.town.known.total - given.amount)
    near = [plan for plan in plans if abs(plan.unserved - given.amount) <= most]
    near.sort(key=lambda plan: plan.cost + given.price * plan.unserved)
    return near or plans.neighbours(given.amount)[::-1]


def _limited(given: Bearing, room: float) -> Problem:
    """The region at the highest price, and a last facility with room at the bare penalties."""
    form, surcharge = given.town.form, HIGHEST_PRICE * given.price * given.town.known.demand
    assert form.sized is not None
    own, count = form.problem, form.problem.num_facilities
    problem = given.region.form_at(form, surcharge).problem
    leaving = np.flatnonzero(own.assignment_facility == count - 1)
    customer = np.append(problem.assignment_customer, own.assignment_customer[leaving])
    facility = np.append(problem.assignment_facility, np.full(len(leaving), count, np.int32))
    cost = np.append(problem.assignment_cost, own.assignment_cost[leaving])
    start, order = order_rows(customer, facility, cost, (problem.num_customers, count + 1))
    limits = form.sized.capacities.extended(1, len(given.region.needed))
    return replace(
        problem,
        facility_node=np.append(problem.facility_node, np.int32(0)),
        opening_cost=np.append(problem.opening_cost, 0),
        customer_start=start,
        assignment_facility=facility[order],
        assignment_cost=cost[order],
        capacities=replace(limits, capacity=np.append(limits.capacity[:-1], room)),
    )
