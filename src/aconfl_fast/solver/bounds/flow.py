"""The flow bound: steers the native primal-dual method. See csrc/kernels/flow_bound.h.

The method restarts after each *run*. Between runs this module chooses the links that take part,
sets the step, and decides when branching would pay more. Costs below are in units of `_scale`, the
mean cost of the links that dual ascent pays in full.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Flags
from aconfl_fast.core._native.flow import Duals, FlowKernel, Iterate, Run
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core.problem import ZERO, Domain

from .base import Context, Estimate

# The primal step at the start of a node. It then follows the ratio of the primal to the dual move
# (as in PDLP), and is pulled toward the usual one, since that ratio feeds on itself.
FIRST_STEP, USUAL_STEP, PULL = 3.5, 8.0, 0.3
# Unused links take this share of the step, which leaves a longer one for the potentials.
IDLE_SHARE = 0.3
# A link or an assignment sits a run out if its reduced cost is above the margin.
MARGIN = 0.1
# Potentials up to this do not widen a region, and polishing raises no price by more.
NOISE = 0.02
# A region reaches so many arcs beyond its potentials. Where it pays, that grows by the factor.
FIRST_HALO, HALO_FACTOR, WHOLE_HALO = 2, 4, 1000
# It also grows as the climb goes on, since a slow climb is one whose potentials have far to go.
ITERATIONS_PER_HOP = 1000
# A problem with no more nodes × customers has the whole halo from the start.
SMALL = 10_000
# Each run is a share of those before it, within these limits. In a longer one the potentials
# drift over the links that sit it out, and the bound collapses.
LEAST_ITERATIONS, MOST_ITERATIONS, GROWTH = 90, 300, 0.2
# The bound has stalled when so many runs closed less than this share of the gap.
ROOT_STALL, NODE_STALL = (3, 0.05), (1, 0.1)
# While the potentials move by this many gaps a run, the bound may leap again, so it gets longer.
RESTLESS, PATIENCE = 2, 4
# Single precision closes no gap below this share of the bound.
RESOLUTION = 1e-5
BYTES_PER_SLOT = 500
PROBE_RUNS = 3


@dataclass(frozen=True)
class _State:
    iterate: Iterate
    halo: int
    # Links that became tight while they sat out. They stay, or they would come and go for ever.
    kept: Flags

    @property
    def nbytes(self) -> int:
        return self.iterate.nbytes + self.kept.nbytes


class FlowBound:
    """`good_links` gives a solution to start the flows from, which halves the iterations."""

    def __init__(
        self,
        graph: Graph,
        context: Context,
        good_links: Callable[[], Flags],
        *,
        threads: int = 1,
        polish: bool = True,
    ) -> None:
        self._graph, self._problem, self._context = graph, graph.problem, context
        self._good_links, self._threads, self._polish = good_links, threads, polish
        self._kernel = FlowKernel(graph)
        self._scale = 1.0

    def bound(self, domain: Domain, state: _State | None, depth: int) -> Iterator[Estimate]:
        problem, kernel = self._problem, self._kernel
        if state is not None:
            yield from self._climb(domain, state, kernel.evaluate(domain, state.iterate), False)
            return
        iterate = kernel.ascend()
        duals, costs = kernel.evaluate(domain, iterate), problem.of_links(problem.cost)
        paid = duals.link_cost <= 1e-4 * costs
        self._scale = float(costs[paid].sum()) / max(int(paid.sum()), 1) or 1.0
        yield self._estimate(duals, paid, None, 0)
        kernel.assign(iterate, self._good_links())
        halo = FIRST_HALO if problem.num_nodes * problem.num_customers > SMALL else WHOLE_HALO
        yield from self._climb(domain, _State(iterate, halo, np.zeros_like(paid)), duals, True)

    def probe(self, domain: Domain, state: _State, variable: int, value: int) -> float:
        fixed = domain.copy()
        fixed[variable] = value
        estimates = islice(self.bound(fixed, state, 1), PROBE_RUNS)
        return max((estimate.bound for estimate in estimates), default=-math.inf)

    def _climb(self, domain: Domain, state: _State, duals: Duals, cold: bool) -> Iterator[Estimate]:
        problem, context, kernel = self._problem, self._context, self._kernel
        window, least_share = ROOT_STALL if cold else NODE_STALL
        step, halo, done = FIRST_STEP, state.halo, 0
        best = [duals.bound + problem.offset]
        while not context.should_stop():
            active = (duals.link_cost <= MARGIN * self._scale) | (state.iterate.values > 0)
            active = (active | state.kept) & (problem.of_links(domain) != ZERO)
            iterations = min(max(LEAST_ITERATIONS, int(GROWTH * done)), MOST_ITERATIONS)
            reach = halo + done // ITERATIONS_PER_HOP
            run = self._run(domain, state.iterate, active, step, reach, iterations)
            if context.should_stop():
                return
            done += iterations
            step = _next_step(step, run)

            shown = duals = kernel.evaluate(domain, run.iterate)
            if self._polish:
                polished = kernel.polish(domain, run.iterate, NOISE * self._scale)
                shown = max(duals, kernel.evaluate(domain, polished), key=lambda each: each.bound)
            tight = duals.link_cost <= 0.1 * MARGIN * self._scale
            state = replace(state, iterate=run.iterate, kept=state.kept | (tight & ~active))
            yield self._estimate(shown, run.iterate.values, state, run.effort)

            best.append(max(best[-1], shown.bound + problem.offset))
            gap = context.cutoff - best[-1]
            converged = max(run.dual_move, best[-1] - best[-2]) < 0.01 * gap
            judged = len(best) > window + 1
            runs = window * (PATIENCE if run.dual_move > RESTLESS * gap and cold else 1)
            stalled = len(best) > runs + 1 and not best[-1] - best[-1 - runs] >= least_share * gap
            if gap <= RESOLUTION * abs(best[-1]) and (converged or judged):
                yield Estimate(-math.inf, hands_over=True)
                return
            if converged or stalled:
                # Flows may start for free outside a region, so the region may be what is amiss.
                if halo > state.halo or halo >= WHOLE_HALO or not (cold or converged):
                    return
                halo, best = halo * HALO_FACTOR, best[-1:]
            elif judged:
                state = replace(state, halo=halo)

    def _run(
        self, domain: Domain, start: Iterate, active: Flags, step: float, halo: int, iterations: int
    ) -> Run:
        shares = IDLE_SHARE + (1 - IDLE_SHARE) * np.minimum(start.values, 1)
        self._context.counters.flow_iterations += iterations
        return self._kernel.iterate(
            domain,
            start,
            (active * (step / self._scale) * shares).astype(np.float32),
            iterations=iterations,
            threads=self._threads,
            margin=MARGIN * self._scale,
            noise=NOISE * self._scale,
            halo=halo,
            most_slots=int(min(self._context.spare_bytes() / BYTES_PER_SLOT, 2**30)),
        )

    def _estimate(
        self, duals: Duals, values: NDArray[Any], state: _State | None, effort: int
    ) -> Estimate:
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


def _next_step(step: float, run: Run) -> float:
    if not (run.primal_move > 0 and run.dual_move > 0):
        return step
    ratio = 1.2 * math.sqrt(run.primal_move / run.dual_move)
    step *= math.sqrt(min(max(ratio, 0.1), 10))
    return step * math.pow(USUAL_STEP / step, PULL)
