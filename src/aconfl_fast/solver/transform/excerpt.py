"""A problem that is cut out of a larger one, in time that follows its own size."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Flags, Floats, Indices
from aconfl_fast.core._native.graph import order_rows
from aconfl_fast.core.problem import Problem

Integers = NDArray[np.integer]


@dataclass(frozen=True, eq=False)
class Excerpt:
    problem: Problem
    # For each of its links, that of the larger problem; -1 for an added one.
    source: Indices
    # The arcs that it was given, as links of the larger problem, and its own link for each. Arcs
    # that came to have the same ends are one link.
    _given: Integers
    _link_of_given: Integers

    def lifted(self, links: Flags) -> Indices:
        """The larger problem's links for these."""
        return self.source[links & (self.source >= 0)]

    def link_of(self, whole_links: int) -> Indices:
        """Its own link for each of the larger problem's, or -1."""
        own = np.full(whole_links + 1, -1, np.int32)
        own[self.source] = np.arange(len(self.source))
        own[self._given] = self._link_of_given
        return own[:-1]

    def restricted(self, links: Flags) -> Flags:
        """Its links for those of the larger problem, with the added facilities."""
        own = links[self.source] | (self.source < 0)
        own[self._link_of_given[links[self._given]]] = True
        return own


def numbering(members: Integers, of: Integers) -> Indices:
    """For each of `of`, its place among the sorted members from 1 on, or 0 if it is none."""
    place = np.searchsorted(members, of)
    return np.where(np.append(members, -1)[place] == of, place + 1, 0).astype(np.int32)


def excerpt(
    whole: Problem,
    *,
    num_nodes: int,
    arcs: Integers,
    tail: Indices,
    head: Indices,
    arc_cost: Floats,
    facilities: Integers,
    facility_node: Indices,
    opening_cost: Floats,
    assignments: Integers,
    customer_start: Integers,
    required_nodes: Indices | None = None,
    capacity: Floats | None = None,
) -> Excerpt:
    """`arcs`, `facilities` and `assignments` are the whole's, with new ends and costs beside them.

    No arc may be a loop, or enter the root. Each required node gets a facility and a customer.
    `capacity` is that of the facilities, if it is not what the whole gives them.
    """
    required = np.zeros(0, np.int32) if required_nodes is None else required_nodes
    _, kept = order_rows(tail, head, arc_cost, (num_nodes, num_nodes))
    own_facility = np.empty(whole.num_facilities, np.int32)
    own_facility[facilities] = np.arange(len(facilities))
    added, free = np.arange(len(required), dtype=np.int32), np.zeros(len(required))
    capacities = None
    if whole.capacities:
        customers = whole.assignment_customer[assignments[customer_start[:-1]]]
        capacities = whole.capacities.of(facilities, customers)
        if capacity is not None:
            capacities = replace(capacities, capacity=capacity)
        capacities = capacities.extended(len(required), len(required))
    problem = Problem(
        num_nodes=num_nodes,
        arc_tail=tail[kept],
        arc_head=head[kept],
        arc_cost=arc_cost[kept],
        facility_node=np.append(facility_node, required),
        opening_cost=np.append(opening_cost, free),
        customer_start=np.append(customer_start, len(assignments) + 1 + added).astype(np.int32),
        assignment_facility=np.append(
            own_facility[whole.assignment_facility[assignments]], len(facilities) + added
        ),
        assignment_cost=np.append(whole.assignment_cost[assignments], free),
        capacities=capacities,
    )
    given = whole.num_facilities + arcs
    none = np.full(len(required), -1)
    assigned = [whole.num_design + assignments, none] if capacities else []
    source = np.concatenate([facilities, none, given[kept], *assigned]).astype(np.int32)
    ends = tail.astype(np.int64) * num_nodes + head
    by_ends = np.argsort(ends[kept])
    link_of_given = problem.num_facilities + by_ends[np.searchsorted(ends[kept][by_ends], ends)]
    return Excerpt(problem, source, given, link_of_given)
