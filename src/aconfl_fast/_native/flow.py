"""The native flow bound. See flow_bound.h."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..problem import Domain
from ._kernels import ffi, lib
from .calls import feasible, owned, pointer
from .graph import Graph

Singles = NDArray[np.float32]

# The kinds of vector code that this processor runs, the widest last.
VECTORS = ("portable", "avx2", "avx512")[: lib.acf_best_vectors() + 1]
from ..tuning import T
TUNE = [T("rise",0.3), T("hop",1), T("refl",1.0), T("nap",4)]


class Iterate(NamedTuple):
    """A state of the method, with each link's value in it."""

    handle: Any
    values: Singles


class Run(NamedTuple):
    iterate: Iterate
    primal_move: float
    dual_move: float
    slots: int
    awake_slots: int
    rows: int
    seconds: float


class Duals(NamedTuple):
    """The bound without the problem's offset, and the reduced costs."""

    bound: float
    link_cost: Floats
    assignment_cost: Floats


class FlowKernel:
    def __init__(self, graph: Graph, vectors: str = VECTORS[-1]) -> None:
        self._graph = graph
        handle = lib.acf_flow_create(graph.handle, VECTORS.index(vectors))
        self._handle = owned(handle, lib.acf_flow_destroy)

    def ascend(self) -> Iterate:
        handle = owned(lib.acf_flow_ascend(self._handle), lib.acf_flow_state_destroy)
        return Iterate(handle, np.zeros(self._graph.problem.num_links, np.float32))

    def assign(self, first: Iterate, links) -> None:
        feasible(lib.acf_flow_assign(self._handle, pointer(links), first.handle))
        first.values[:] = links

    def iterate(self, domain: Domain, start: Iterate, step: Singles, **settings: float) -> Run:
        """`settings` are the fields of acf_flow_run."""
        values = start.values.copy()
        fields = {"step": pointer(step), "value": pointer(values), "tune": TUNE, **settings}
        run = ffi.new("acf_flow_run *", fields)
        state = lib.acf_flow_iterate(self._handle, pointer(domain), start.handle, run)
        reached = Iterate(owned(state, lib.acf_flow_state_destroy), values)
        return Run(reached, run.primal_move, run.dual_move, run.slots, run.awake_slots, run.rows, run.seconds)

    def polish(self, domain: Domain, iterate: Iterate, most_rise: float) -> Iterate:
        state = lib.acf_flow_polish(self._handle, pointer(domain), iterate.handle, most_rise)
        return Iterate(owned(state, lib.acf_flow_state_destroy), iterate.values)

    def evaluate(self, domain: Domain, iterate: Iterate) -> Duals:
        problem, bound = self._graph.problem, ffi.new("double *")
        costs = np.empty(problem.num_links), np.empty(len(problem.assignment_cost))
        given = (self._handle, pointer(domain), iterate.handle)
        feasible(lib.acf_flow_evaluate(*given, bound, *map(pointer, costs)))
        return Duals(bound[0], *costs)
