"""The native flow bound. See csrc/flow/bound.h."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Flags, Floats

from ..problem import Domain
from ._kernels import ffi, lib
from .calls import feasible, owned, pointer
from .graph import Graph

Singles = NDArray[np.float32]

# The kinds of vector code that this processor runs, the widest last.
VECTORS = ("portable", "avx2", "avx512")[: lib.acf_best_vectors() + 1]
MOST_KERNEL_THREADS: int = lib.ACF_MOST_THREADS
# Laying a run out and evaluating it take about as long as this many iterations.
SETUP_ITERATIONS = 35


class Iterate(NamedTuple):
    """A state of the method, with each link's value in it."""

    handle: Any
    values: Singles

    @property
    def nbytes(self) -> int:
        return int(lib.acf_flow_state_bytes(self.handle)) + self.values.nbytes


class FlowRun(NamedTuple):
    iterate: Iterate
    primal_move: float
    dual_move: float
    # Roughly the nanoseconds that it took, by counting.
    effort: int
    # Of the iterations alone, for benchmarks. See acf_flow_run.
    seconds: float
    bytes_held: int
    bytes_moved: int


class Duals(NamedTuple):
    """The bound without the problem's offset, and the reduced costs."""

    bound: float
    link_cost: Floats
    assignment_cost: Floats


class FlowKernel:
    def __init__(self, graph: Graph, vectors: str | None = None) -> None:
        self._graph = graph
        handle = lib.acf_flow_create(graph.handle, VECTORS.index(vectors or VECTORS[-1]))
        self._handle = owned(handle, lib.acf_flow_destroy)

    def ascend(self) -> Iterate:
        values = np.zeros(self._graph.problem.num_links, np.float32)
        return _iterate(lib.acf_flow_ascend(self._handle), values)

    def assign(self, first: Iterate, links: Flags) -> None:
        """Give the iterate from `ascend` the flows of a solution."""
        feasible(lib.acf_flow_assign(self._handle, pointer(links), first.handle))
        first.values[:] = links

    def iterate(self, domain: Domain, start: Iterate, step: Singles, **settings: float) -> FlowRun:
        """`settings` are the fields of acf_flow_run."""
        values = start.values.copy()
        fields = {"step": pointer(step), "value": pointer(values), **settings}
        run = ffi.new("acf_flow_run *", fields)
        state = lib.acf_flow_iterate(self._handle, pointer(domain), start.handle, run)
        return FlowRun(
            _iterate(state, values),
            run.primal_move,
            run.dual_move,
            (run.iterations + SETUP_ITERATIONS) * (10 * run.awake_slots + run.slots + 3 * run.rows),
            run.seconds,
            run.bytes_held,
            run.bytes_moved,
        )

    def polish(self, domain: Domain, iterate: Iterate, most_rise: float) -> Iterate:
        state = lib.acf_flow_polish(self._handle, pointer(domain), iterate.handle, most_rise)
        return _iterate(state, iterate.values)

    def evaluate(self, domain: Domain, iterate: Iterate) -> Duals:
        problem, bound = self._graph.problem, ffi.new("double *")
        costs = np.empty(problem.num_links), np.empty(len(problem.assignment_cost))
        given = (self._handle, pointer(domain), iterate.handle)
        feasible(lib.acf_flow_evaluate(*given, bound, *map(pointer, costs)))
        return Duals(bound[0], *costs)


def _iterate(state: Any, values: Singles) -> Iterate:
    return Iterate(owned(state, lib.acf_flow_state_destroy), values)
