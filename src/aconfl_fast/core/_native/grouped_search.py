"""The local search under capacities, on groups of customers that stand close together.

A town's customers do not merge under capacities, and each move pays for all of them. A group is one
customer that may split, with the facilities that all of its members have.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Flags, Floats, Indices, grouped

from ..capacities import Capacities
from ..problem import Problem
from ._kernels import lib
from .calls import feasible, pointer
from .graph import Graph, as_struct, order_rows
from .local_search import LocalSearch

# The members of a group agree in up to so many of their nearest sites. Each more keeps more sites
# in the reach of all, but the groups are to stay below this share of the customers.
MOST_SHARED_SITES, MOST_GROUPS = 4, 0.3
# A group ends once it holds this share of a small facility. If that has room for fewer customers,
# packing them is the problem, and splitting hides it.
GROUP_SHARE, LEAST_CUSTOMERS = 0.5, 8
# What grouping takes, and what the last descent may.
GROUPING_STEPS_PER_ASSIGNMENT, DESCENT_STEPS_PER_ASSIGNMENT = 3, 30


def suits(problem: Problem) -> bool:
    capacities = problem.capacities
    if not (capacities and problem.kind.repairs_capacities and problem.is_large) or problem.quotas:
        return False
    return bool(LEAST_CUSTOMERS * capacities.demand.mean() <= _small_capacity(capacities))


class GroupedSearch:
    """As LocalSearch, but it has a solution only after `improve`, which may still find none."""

    def __init__(self, graph: Graph, seed: int) -> None:
        self._graph, self._seed, self._steps = graph, seed, 0
        self._assigned: Flags | None = None
        self.cost = math.inf

    def construct(
        self, opening: Floats, threshold: float, arc_weight: Floats, assigned: Flags | None = None
    ) -> bool:
        """No group joins customers that are assigned apart, so the groups lose no given plan."""
        problem, self._assigned = self._graph.problem, assigned
        self._steps = GROUPING_STEPS_PER_ASSIGNMENT * len(problem.assignment_cost)
        self._group = _group_of_customer(problem, assigned)
        self._groups = _in_groups(problem, self._group)
        self._search = LocalSearch(Graph(self._groups), self._seed)
        self._search.allow_splits()
        return self._search.construct(opening, threshold, arc_weight)

    def improve(self, kicks: int, effort: int) -> int:
        problem, steps, self._steps = self._graph.problem, self._steps, 0
        steps += self._search.improve(kicks, effort)
        links, whole = self._search.links(), LocalSearch(self._graph, self._seed)
        opening = links[problem.facilities].astype(np.float64)
        weight = np.where(links[problem.arc_links], 0.0, problem.arc_cost)
        if whole.construct(opening, 0.5, weight, self._still_assigned(links)):
            steps += whole.improve(0, DESCENT_STEPS_PER_ASSIGNMENT * len(problem.assignment_cost))
            self.cost, self._links = whole.cost, whole.links()
        return steps

    def links(self) -> Flags:
        return self._links

    def _still_assigned(self, links: Flags) -> Flags | None:
        """Large customers are hard to pack, so each stays at a site that still serves its group."""
        problem, groups = self._graph.problem, self._groups
        if self._assigned is None:
            return None
        assert problem.capacities
        site, width = problem.capacities.site, np.int64(problem.num_facilities)
        used, given = np.flatnonzero(links[groups.assignment_links]), np.flatnonzero(self._assigned)
        served = _rows_at(groups, used) * width + site[groups.assignment_facility[used]]
        asked = self._group[_rows_at(problem, given)] * width
        asked += site[problem.assignment_facility[given]]
        kept = np.zeros_like(self._assigned)
        kept[given[np.isin(asked, served)]] = True
        return kept


def _rows_at(problem: Problem, assignments: NDArray[np.intp]) -> NDArray[np.intp]:
    """Spares a town the memory of `assignment_customer`."""
    return np.searchsorted(problem.customer_start[1:], assignments, side="right")


def _in_groups(problem: Problem, group: Indices) -> Problem:
    capacities = problem.capacities
    assert capacities
    count = int(group.max()) + 1
    member_start, member = (part.astype(np.int32) for part in grouped(group, count))
    most = int(np.diff(problem.customer_start)[member[member_start[:-1]]].sum())
    start, facility, cost = np.empty(count + 1, np.int32), np.empty(most, np.int32), np.empty(most)
    arrays: tuple[Any, ...] = (member_start, member, start, facility, cost)
    feasible(lib.acf_group_rows(as_struct(problem), count, *map(pointer, arrays)))
    demand = np.bincount(group, capacities.demand).astype(np.float64)
    row = np.repeat(np.arange(count, dtype=np.int32), np.diff(start))
    start, order = order_rows(row, facility, cost, (count, problem.num_facilities))
    return replace(
        problem,
        customer_start=start,
        assignment_facility=facility[order],
        assignment_cost=cost[order],
        capacities=replace(capacities, demand=demand),
    )


def _group_of_customer(problem: Problem, assigned: Flags | None) -> Indices:
    """The members of each have the same nearest sites, and one facility in common at least."""
    capacities, facility = problem.capacities, problem.assignment_facility
    assert capacities
    first, last = problem.customer_start[:-1], problem.customer_start[1:] - 1
    common = facility[first]
    if assigned is not None:
        chosen = np.flatnonzero(assigned)
        common[_rows_at(problem, chosen)] = facility[chosen]
    sizes = round(problem.num_facilities / len(np.unique(capacities.site)))
    key = 2 * common.astype(np.int64) + (capacities.demand > 0)
    for rank in range(MOST_SHARED_SITES):
        site = capacities.site[facility[np.minimum(first + rank * sizes, last)]]
        kinds, finer = np.unique(key * problem.num_facilities + site, return_inverse=True)
        if rank and len(kinds) > MOST_GROUPS * problem.num_customers:
            break
        key = finer
    room = GROUP_SHARE * _small_capacity(capacities)
    return _cut_to_size(key, capacities.demand, room or math.inf)


def _small_capacity(capacities: Capacities) -> float:
    return float(np.quantile(capacities.capacity, 0.25, method="lower"))


def _cut_to_size(key: NDArray[np.int64], demand: Floats, room: float) -> Indices:
    """Numbers the customers by key, and starts a new number after each `room` of demand."""
    order = np.argsort(key, kind="stable")
    begins = np.diff(key[order], prepend=-1) > 0
    before = np.cumsum(demand[order]) - demand[order]
    before -= np.maximum.accumulate(before * begins)
    begins[1:] |= np.diff(before // room) > 0
    group = np.empty(len(order), np.int32)
    group[order] = np.cumsum(begins) - 1
    return group
