"""The core without its bends and dead ends. Unlike presolve it maps plans both ways, and leaves
facilities and customers as they are, so it serves at any price and in any region.
"""

from dataclasses import replace

import numpy as np

from aconfl_fast.arrays import Flags, Floats, Indices
from aconfl_fast.core._native.graph import order_rows
from aconfl_fast.core.problem import Problem

# A round that removes less than this share of the arcs is the last.
LEAST_GAIN = 0.003


class Skeleton:
    """For each solution of the given problem, `problem` has one that is no dearer."""

    def __init__(self, problem: Problem) -> None:
        self.problem, before = problem, np.inf
        # For each given arc, the one that it is a part of, or -1.
        self._arc_of = np.arange(len(problem.arc_cost))
        is_end = np.zeros(problem.num_nodes, np.bool_)
        is_end[problem.facility_node] = is_end[0] = True
        while len(self.problem.arc_cost) < (1 - LEAST_GAIN) * before:
            before = len(self.problem.arc_cost)
            self._drop_returns()
            self._straighten(is_end)
        tail, head = self.problem.arc_tail, self.problem.arc_head
        is_end[tail] = is_end[head] = True
        number = np.cumsum(is_end, dtype=np.int32) - 1
        self.problem = replace(
            self.problem,
            num_nodes=int(number[-1]) + 1,
            arc_tail=number[tail],
            arc_head=number[head],
            facility_node=number[problem.facility_node],
        )

    def reduced(self, arcs: Indices) -> Indices:
        """Those that these given arcs are parts of. A detour has none."""
        return np.setdiff1d(self._arc_of[arcs], -1).astype(np.int32)

    def lifted(self, arcs: Indices) -> Indices:
        return np.flatnonzero(np.isin(self._arc_of, arcs)).astype(np.int32)

    def _keep(self, head: Indices, cost: Floats, path: np.ndarray) -> None:
        """Each arc of finite cost now stands for all that are on its `path`."""
        problem, tail = self.problem, self.problem.arc_tail
        shape = problem.num_nodes, problem.num_nodes
        _, arcs = order_rows(tail, head, np.where(tail == head, np.inf, cost), shape)
        of_path = np.full(len(tail) + 1, -1)
        of_path[path[arcs]] = np.arange(len(arcs))
        self._arc_of = np.append(of_path[path], -1)[self._arc_of]
        self.problem = replace(
            problem, arc_tail=tail[arcs], arc_head=head[arcs], arc_cost=cost[arcs]
        )

    def _drop_returns(self) -> None:
        """No tree leaves a node for the only one from which that can be entered."""
        problem, tail, head = self.problem, self.problem.arc_tail, self.problem.arc_head
        source = np.full(problem.num_nodes, -1, np.int32)
        source[head] = tail
        source[np.bincount(head, minlength=problem.num_nodes) != 1] = -1
        cost = np.where(source[tail] == head, np.inf, problem.arc_cost)
        self._keep(head, cost, np.arange(len(tail)))

    def _straighten(self, is_end: Flags) -> None:
        """Joins the arcs through each node that has no facility and at most two neighbours."""
        tail, head, count = self.problem.arc_tail, self.problem.arc_head, self.problem.num_nodes
        pairs = np.unique(np.minimum(tail, head).astype(np.int64) * count + np.maximum(tail, head))
        neighbours = np.bincount(np.concatenate(np.divmod(pairs, count)), minlength=count)
        is_bend = ~is_end & (neighbours <= 2)
        # Each arc's successor. One more arc, of infinite cost, stands for none.
        start, nowhere = np.searchsorted(tail, np.arange(count + 1)), len(tail)
        following = start[head] + (np.append(head, -1)[start[head]] == tail)
        following = np.append(np.where(following < start[head + 1], following, nowhere), nowhere)
        end, cost = np.append(head, np.int32(0)), np.append(self.problem.arc_cost, np.inf)
        last = np.arange(nowhere + 1)
        for _ in range(count.bit_length()):
            arcs = np.flatnonzero(is_bend[end])
            then = following[arcs]
            cost[arcs] += cost[then]
            end[arcs], last[arcs], following[arcs] = end[then], last[then], following[then]
        self._keep(end[:-1], np.where(is_bend[tail], np.inf, cost[:-1]), last[:-1])
