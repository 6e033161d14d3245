"""The flow bound: steers the native primal-dual method. See csrc/kernels/flow_bound.h."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._native.flow import Duals, FlowKernel, Iterate, Run
from .._native.graph import Graph
from ..arrays import Flags
from ..problem import ZERO, Domain
from ..tuning import T
from .base import Context, Estimate

DEBUG = T("debug", 0)


class _State(NamedTuple):
    iterate: Iterate
    step: float
    halo: int
    kept: Flags


class FlowBound:
    def __init__(
        self, graph: Graph, context: Context, threads: int, good_links: Callable[[], Flags]
    ) -> None:
        self._graph, self._problem, self._context = graph, graph.problem, context
        self._threads, self._good_links = threads, good_links
        self._kernel = FlowKernel(graph)
        self._link_cost = self._problem.of_links(self._problem.cost)

    def bound(self, domain: Domain, state: _State | None, depth: int) -> Iterator[Estimate]:
        problem, context, kernel = self._problem, self._context, self._kernel
        cold = state is None
        if state is None:
            iterate = kernel.ascend()
            duals = kernel.evaluate(domain, iterate)
            paid = duals.link_cost <= 1e-4 * self._link_cost
            self._scale = float(self._link_cost[paid].mean()) if paid.any() else 1.0
            self._scale = self._scale or 1.0
            if DEBUG: print("ascent", duals.bound + problem.offset)
            yield self._estimate(duals, None, 0, paid)
            kernel.assign(iterate, self._good_links())
            state = _State(iterate, T("step0", 4.0) / self._scale, T("halo", 2) if problem.num_nodes * problem.num_customers > T("small", 10000) else 1000, paid & False)
        else:
            duals = kernel.evaluate(domain, state.iterate)
        iterate, step, halo, kept = state
        active = None
        useful = halo
        scale = self._scale
        margin = T("margin", 0.1) * scale
        best = [duals.bound + problem.offset]
        iterations = T("k0", 90) if cold else T("kn", 100)
        done = 0
        while not context.should_stop():
            alive = problem.of_links(domain) != ZERO
            if active is not None:
                kept = kept | (active if T("sticky", 0) else ~active & (duals.link_cost <= T("tight", 0.1) * margin))
            active = alive & ((duals.link_cost <= margin) | (iterate.values > 0) | kept)
            steps = (step * active).astype(np.float32)
            steps[: problem.num_facilities] *= T("fstep", 1.0)
            steps *= T("idle", 0.3) + (1 - T("idle", 0.3)) * np.minimum(iterate.values, 1)
            run = kernel.iterate(
                domain,
                iterate,
                steps,
                iterations=iterations,
                threads=self._threads,
                margin=T("amargin", 1.0) * margin,
                noise=T("noise", 0.02) * scale,
                halo=halo,
                most_slots=2**30,
            )
            context.counters.flow_iterations += iterations
            done += iterations
            iterate = run.iterate
            if run.primal_move > 0 and run.dual_move > 0:
                ratio = T("balance", 1.2) * math.sqrt(run.primal_move / run.dual_move)
                step *= min(max(ratio, T("clip", 0.1)), 10) ** T("theta", 0.5)
                step *= (T("step1", 8.0) / scale / step) ** T("pull", 0.3)
            shown = duals = kernel.evaluate(domain, kernel.polish(domain, iterate, T("rise", 0.02) * scale) if T("pol", 2) else iterate)
            if T("pol", 2) == 2:
                duals = kernel.evaluate(domain, iterate)
            effort = (iterations + 20) * (10 * run.awake_slots + run.slots + 3 * run.rows)
            if DEBUG:
                print(
                    f"  d{depth} it {done:6d} lb {shown.bound + problem.offset:.3f} cut {context.cutoff:.2f} step*s {step * scale:.4f} alive {alive.sum()} act {active.sum()} slots {run.slots} {run.awake_slots} rows {run.rows} pm {run.primal_move / iterations / scale:.2e} dm {run.dual_move / iterations / scale:.2e}"
                )
            yield self._estimate(shown, _State(iterate, step, useful, kept), effort, iterate.values)
            best.append(max(best[-1], shown.bound + problem.offset))
            window = T("window", 3) if cold else T("nwindow", 3)
            gap = context.cutoff - best[-1]
            stall = T("stall", 0.05) if cold else T("nstall", 0.2)
            still = run.dual_move < T("still", 0.01) * gap and abs(best[-1] - best[-2]) < 0.01 * gap
            if still or (len(best) > window + 1 and done >= (T("least", 300) if cold else 0) and best[-1] - best[-1 - window] < stall * gap):
                if halo > useful or halo >= 1000 or not (cold or still):
                    return
                halo *= T("hx", 4)
                best = best[-1:]
            elif len(best) > window + 1:
                useful = halo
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
