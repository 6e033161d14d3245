"""The native presolve."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aconfl_fast.arrays import Flags, Indices

from ..capacities import Capacities
from ..problem import Problem
from ._kernels import ffi, lib
from .calls import copied, feasible, pointer
from .graph import as_struct


@dataclass(frozen=True, eq=False)
class Reduction:
    """A smaller problem with the same optimum, and the way back."""

    problem: Problem
    _pieces: Indices
    _input_links: int
    # The input's own facilities, and its other own links.
    _own: tuple[slice, slice]
    _joined: Indices
    _fixed: Indices
    # For each of its facilities that a quota counted, that of the input, and else -1.
    counted_source: Indices | None
    # Whether the core was undirected, and its stars or regions were tested.
    had_local_tests: bool

    def lift(self, links: Flags) -> Flags:
        """Links of the input that hold a solution no dearer than the one in `links`."""
        joins = len(self._joined) // 2
        taken = np.zeros(self._input_links + joins, np.bool_)
        taken[self._pieces[links]] = taken[self._fixed] = True
        lib.acf_expand(pointer(self._joined), joins, self._input_links, pointer(taken))
        return np.concatenate([taken[part] for part in self._own])


def reduce(problem: Problem, own: Problem, split: bool) -> Reduction | None:
    """None if the problem is infeasible. What costs infinity is left out.

    The links past those of `own` are the caller's helpers, and lifting leaves them out.
    """
    if (given := _without_settled_quotas(problem)) is None:
        return None
    problem = given
    handle = ffi.gc(ffi.new("acf_reduction *"), lib.acf_reduction_release)
    if not feasible(lib.acf_reduce(as_struct(problem), split, handle)):
        return None
    p = handle.p
    assignments = p.customer_start[p.customers]
    reduced = Problem(
        num_nodes=p.nodes,
        arc_tail=copied(p.tail, p.arcs, np.int32),
        arc_head=copied(p.head, p.arcs, np.int32),
        arc_cost=copied(p.arc_cost, p.arcs, np.float64),
        facility_node=copied(p.facility_node, p.facilities, np.int32),
        opening_cost=copied(p.opening_cost, p.facilities, np.float64),
        customer_start=copied(p.customer_start, p.customers + 1, np.int32),
        assignment_facility=copied(p.assignment_facility, assignments, np.int32),
        assignment_cost=copied(p.assignment_cost, assignments, np.float64),
        offset=problem.offset + handle.offset,
        capacities=_capacities(p) if problem.capacities else None,
    )
    source = None
    if problem.quotas:
        quotas = problem.quotas.of(source := copied(p.quotas.mark, p.facilities, np.int32) - 1)
        if (left := _without_settled_quotas(replace(reduced, quotas=quotas))) is None:
            return None
        reduced = left
    pieces = [
        copied(handle.facility_piece, p.facilities, np.int32),
        copied(handle.arc_piece, p.arcs, np.int32),
    ]
    if reduced.capacities:
        pieces.append(copied(handle.assignment_piece, assignments, np.int32))
    added = problem.num_facilities - own.num_facilities
    own_links = slice(own.num_facilities), slice(problem.num_facilities, own.num_links + added)
    joined = copied(handle.joined, 2 * handle.joined_count, np.int32)
    fixed = copied(handle.fixed, handle.fixed_count, np.int32)
    links, tested = np.concatenate(pieces), bool(handle.had_local_tests)
    return Reduction(reduced, links, problem.num_links, own_links, joined, fixed, source, tested)


def _without_settled_quotas(problem: Problem) -> Problem | None:
    """A customer's only facility is counted once and for all. None if those are too many."""
    if problem.quotas is None:
        return problem
    is_open, start = np.zeros(problem.num_facilities, np.bool_), problem.customer_start
    is_open[problem.assignment_facility[start[:-1][np.diff(start) == 1]]] = True
    if (problem.quotas.room(is_open) < 0).any():
        return None
    return replace(problem, quotas=problem.quotas.besides(is_open, problem.opening_cost < np.inf))


def _capacities(p: Any) -> Capacities | None:
    return Capacities(
        copied(p.capacity, p.facilities, np.float64),
        copied(p.site, p.facilities, np.int32),
        copied(p.demand, p.customers, np.float64),
    ).if_any()
