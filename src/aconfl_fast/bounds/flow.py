"""The flow bound: steers the native primal-dual method. See csrc/kernels/flow_bound.h."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._native.flow import Duals, FlowKernel, Iterate
from .._native.graph import Graph
from ..problem import ZERO, Domain
from ..tuning import T
from .base import Context, Estimate

NANOSECONDS_PER_SLOT = 4
DEBUG = T("debug", 0)


class _State(NamedTuple):
    iterate: Iterate
    step: float
    halo: int
    margin: float


class FlowBound:
    def __init__(self, graph: Graph, context: Context, threads: int) -> None:
        self._graph, self._problem, self._context = graph, graph.problem, context
        self._threads = threads
        self._kernel = FlowKernel(graph)
        self._link_cost = self._problem.of_links(self._problem.cost)

    def bound(self, domain: Domain, state: _State | None, depth: int) -> Iterator[Estimate]:
        problem, context, kernel = self._problem, self._context, self._kernel
        cold = state is None
        if state is None:
            iterate = kernel.ascend()
            duals = kernel.evaluate(domain, iterate)
            tight = self._link_cost[(duals.link_cost <= 1e-4 * self._link_cost)]
            self._scale = scale = float(tight.mean()) if tight.any() else 1.0
            state = _State(iterate, T("step0", 0.3) / scale, T("halo", 2), T("margin", 0.3))
            yield self._estimate(duals, state, 0, duals.link_cost <= 1e-4 * self._link_cost)
        else:
            duals = kernel.evaluate(domain, state.iterate)
        iterate, step, halo, margin = state
        scale = self._scale
        best = [-math.inf]
        iterations = T("k0", 50) if cold else T("kn", 100)
        done = 0
        while not context.should_stop():
            alive = problem.of_links(domain) != ZERO
            active = alive & ((duals.link_cost <= margin * scale) | (iterate.values > 0))
            steps = (step * active).astype(np.float32)
            if T("power", 0.0):
                steps *= (scale / np.maximum(self._link_cost, 0.1 * scale)) ** T("power", 0.0)
            steps[: problem.num_facilities] *= T("fstep", 1.0)
            steps[iterate.values == 0] *= T("idle", 1.0)
            run = kernel.iterate(
                domain,
                iterate,
                steps,
                iterations=iterations,
                threads=self._threads,
                margin=margin * scale,
                noise=T("noise", 0.01) * scale,
                halo=halo,
                most_slots=2**40,
            )
            context.counters.flow_iterations += iterations
            done += iterations
            iterate = run.iterate
            if run.primal_move > 0 and run.dual_move > 0:
                ratio = T("balance", 1.0) * math.sqrt(run.primal_move / run.dual_move)
                step *= min(max(ratio, 0.1), 10) ** T("theta", 0.5)
            duals = kernel.evaluate(domain, iterate)
            effort = NANOSECONDS_PER_SLOT * run.slots * iterations
            if DEBUG:
                print(
                    f"  d{depth} it {done:6d} lb {duals.bound + problem.offset:.3f} cut {context.cutoff:.2f} step*s {step * scale:.4f} alive {alive.sum()} act {active.sum()} slots {run.slots} rows {run.rows} ns/slot {1e9 * run.seconds / iterations / max(1, run.slots):.2f} pm {run.primal_move / iterations / scale:.2e}"
                )
            yield self._estimate(duals, _State(iterate, step, halo, margin), effort, iterate.values)
            best.append(max(best[-1], duals.bound + problem.offset))
            window = T("window", 3)
            if len(best) > window + 1 and done >= (T("least", 400) if cold else 0):
                if best[-1] - best[-1 - window] < T("stall", 0.2) * (context.cutoff - best[-1]):
                    return
            iterations = min(max(iterations, int(T("grow", 0.2) * done)), T("kmax", 1000))

    def _estimate(self, duals: Duals, state: _State, effort: int, values) -> Estimate:
        problem = self._problem
        bound = duals.bound + problem.offset
        if not math.isfinite(bound):
            return Estimate(bound)
        count = problem.num_facilities
        point = np.zeros(problem.arcs.stop)
        point[:count], point[problem.arcs] = values[:count], values[count:]
        return Estimate(
            bound,
            if_one=self._graph.bounds_if_used(bound, duals.link_cost, duals.assignment_cost),
            if_zero=bound - np.minimum(duals.link_cost[:count], 0),
            point=point,
            state=state,
            effort=effort,
        )
