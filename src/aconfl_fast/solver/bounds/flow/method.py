"""The flow bound's loop. The method restarts after each *run*, on the links that then matter."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.arrays import Flags, Indices
from aconfl_fast.core._native.flow import Duals, FlowKernel, FlowRun, Iterate
from aconfl_fast.core._native.graph import Graph
from aconfl_fast.core._native.quotas import first_levies
from aconfl_fast.core.flow_start import FlowStart
from aconfl_fast.core.problem import ZERO, Domain

from ...controls.aside import Aside
from ..base import Context, Estimate, Potentials
from .first_tolls import tolled_ascent
from .step_rule import WARM_STEP, lift_share_for, link_steps, next_step, stride_for
from .stopping_rule import NODE_STALL, ROOT_STALL, STARTED_STALL, Stall, StoppingRule, Trend

BYTES_PER_SLOT = 500
# Costs are in units of the mean link that dual ascent pays in full. In that mean, no link counts as
# more than so many median ones.
DEAREST_LINK = 50
# Potentials up to this do not widen a region, and polishing raises no price by more.
NOISE = 0.02
# A customer's dual steps grow with this power of what it pays.
WEIGHT_POWER = 0.6
# A region reaches so many arcs beyond its potentials. Where it pays, that grows by the factor. It
# also grows with the iterations, since a slow bound is one whose potentials have far to go.
FIRST_HALO, HALO_FACTOR, ITERATIONS_PER_HOP = 2, 4, 1000
# A problem with no more nodes × customers has the whole halo from the start.
WHOLE_HALO, WHOLE_HALO_UP_TO = 1000, 10_000
# Each run is a share of those before it, within these limits. In a longer one the potentials drift
# over the links that are left out, and the bound collapses.
RUN_SHARE, LEAST_ITERATIONS, MOST_ITERATIONS = 0.2, 90, 300
PROBE_RUNS = 3
# After a run of this effort at a stage's first node, the next begins before the tree has seen it.
LEAST_EFFORT_TO_RUN_AHEAD = 5e7


class _ComingRun(NamedTuple):
    run: Aside[FlowRun]
    threads: Indices
    active: Flags
    iterations: int


# At a wider gap, hardly an assignment is fixed but with its facility.
FIXING_GAP = 3


@dataclass(frozen=True)
class FlowState:
    iterate: Iterate
    halo: int
    # Links that became tight while left out. They stay, or they would come and go for ever.
    kept: Flags

    @property
    def nbytes(self) -> int:
        return self.iterate.nbytes + self.kept.nbytes


@dataclass(eq=False, kw_only=True)
class Pace:
    """How far the runs at one node have come."""

    step: float
    bounds: list[float]
    iterations: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class SavedFlow:
    """The method at a stage's first node, as plain data."""

    start: FlowStart
    pace: Pace
    halo: int
    kept: Flags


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
        start: FlowStart | None = None,
        common_toll: float | None = None,
    ) -> None:
        self._graph, self._problem, self._context = graph, graph.problem, context
        self._good_links, self._threads, self._polish = good_links, threads, polish
        self._kernel, self._common_toll = FlowKernel(graph), common_toll
        self._stride = stride_for(graph.problem)
        self._lift_share = lift_share_for(graph.problem)
        self.first_stall = ROOT_STALL if start is None else STARTED_STALL
        # The mean cost of the links that dual ascent pays in full.
        self._scale, self._start = 1.0, start
        # Of the last cold start, the potentials that gave the best bound.
        self._best: tuple[float, Iterate] | None = None
        self._first: tuple[FlowState, Pace] | None = None
        self.resumed: SavedFlow | None = None

    def bound(self, domain: Domain, state: FlowState | None, depth: int) -> Iterator[Estimate]:
        problem, kernel = self._problem, self._kernel
        if state is not None:
            duals = kernel.evaluate(domain, state.iterate)
            pace = Pace(step=WARM_STEP, bounds=[duals.bound])
            yield from self._improve(domain, state, duals, pace, is_cold=False)
            return
        resumed = None if depth else self.resumed
        start = resumed.start if resumed else self._start
        if start is None:
            iterate, duals = self._ascend(domain)
            self._best, self._last = (duals.bound, iterate), iterate
            yield self._estimate(duals, iterate, self._paid(duals), None, 0)
            kernel.assign(iterate, self._good_links())
        else:
            iterate, self._scale = kernel.imported(start), start.scale
            duals = kernel.evaluate(domain, iterate)
            kernel.levies(iterate)[:] = duals.levy
            self._best, self._last = (duals.bound, iterate), iterate
            yield self._estimate(duals, iterate, iterate.values, None, 0)
        is_small = problem.num_nodes * problem.num_customers <= WHOLE_HALO_UP_TO
        halo = WHOLE_HALO if is_small else FIRST_HALO
        state = FlowState(iterate, halo, np.zeros(problem.num_design, np.bool_))
        step = self._stride.first_step if start is None else WARM_STEP
        pace, duals = Pace(step=step, bounds=[duals.bound]), _lean(duals)
        if resumed:
            state, pace = FlowState(iterate, resumed.halo, resumed.kept), resumed.pace
        yield from self._improve(domain, state, duals, pace, is_cold=True)

    def go_on(self, domain: Domain, stall: Stall) -> Iterator[Estimate]:
        """More runs at the stage's first node, if it has had any."""
        if self._first:
            (state, pace), self.first_stall = self._first, stall
            duals = self._kernel.evaluate(domain, state.iterate)
            del pace.bounds[:-1]
            yield from self._improve(domain, state, duals, pace, is_cold=True)

    def saved(self) -> SavedFlow | None:
        if self._first is None:
            return self.resumed
        state, pace = self._first
        return SavedFlow(start=self.exported(), pace=pace, halo=state.halo, kept=state.kept)

    def _ascend(self, domain: Domain) -> tuple[Iterate, Duals]:
        levy = first_levies(self._graph, self._good_links)
        problem = self._problem.levied(levy)
        if problem.kind.has_tolls:
            start = tolled_ascent(problem, self._good_links(), self._common_toll)
            iterate = self._kernel.imported(start)
        elif levy.any():
            levied = FlowKernel(Graph(problem))
            iterate = self._kernel.imported(levied.exported(first := levied.ascend(), first, 1.0))
        else:
            iterate = self._kernel.ascend()
        self._kernel.levies(iterate)[:] = levy
        duals = self._kernel.evaluate(domain, iterate)
        costs = problem.design_cost[self._paid(duals)]
        if len(positive := np.sort(costs[costs > 0])):
            median = positive[len(positive) // 2]
            costs = np.minimum(costs, DEAREST_LINK * median)
        self._scale = float(costs.sum()) / max(len(costs), 1) or 1.0
        return iterate, duals

    def _paid(self, duals: Duals) -> Flags:
        return duals.link_cost <= 1e-4 * self._problem.levied(duals.levy).design_cost

    def exported(self) -> FlowStart:
        """The best potentials of the stage's first node, and its last flows."""
        assert self._best is not None
        return self._kernel.exported(self._best[1], self._last, self._scale)

    def probe(self, case: Domain, state: FlowState) -> float:
        """A quick bound for a part of the state's domain. It propagates that in place."""
        if self._context.should_stop():
            return -math.inf
        if not self._graph.propagate(case):
            return math.inf
        estimates = islice(self.bound(case, state, 1), PROBE_RUNS)
        return max((estimate.bound for estimate in estimates), default=-math.inf)

    def _improve(
        self, domain: Domain, state: FlowState, duals: Duals, pace: Pace, *, is_cold: bool
    ) -> Iterator[Estimate]:
        with ExitStack() as ending:
            yield from self._runs(domain, state, duals, pace, ending, is_cold=is_cold)

    def _runs(
        self,
        domain: Domain,
        state: FlowState,
        duals: Duals,
        pace: Pace,
        ending: ExitStack,
        *,
        is_cold: bool,
    ) -> Iterator[Estimate]:
        problem, context, margin = self._problem, self._context, self._stride.margin * self._scale
        stall = self.first_stall if is_cold else NODE_STALL
        stopping, halo = StoppingRule(stall, pace.bounds), state.halo
        coming: _ComingRun | None = None
        ending.callback(lambda: coming.run.drop() if coming else None)
        while not context.should_stop():
            coming = coming or self._next_run(domain, state, duals, pace, halo, is_ahead=False)
            coming.threads[0] = self._threads
            run, active = coming.run.result(context.should_stop), coming.active
            context.counters.flow_iterations += coming.iterations
            if context.should_stop():
                return
            usual, has_lifts = self._stride.usual_step, self._lift_share > 0
            pace.step = next_step(pace.step, usual, run, has_lifts=has_lifts)
            pace.iterations += coming.iterations

            duals, coming = self._kernel.evaluate(domain, run.iterate), None
            tight = duals.link_cost <= 0.1 * margin
            state = replace(state, iterate=run.iterate, kept=state.kept | (tight & ~active))
            if is_cold and run.effort >= LEAST_EFFORT_TO_RUN_AHEAD:
                coming = self._next_run(domain.copy(), state, duals, pace, halo, is_ahead=True)
            shown, showing = self._polished(domain, run.iterate, duals)
            if is_cold and self._best is not None:
                self._last, self._first = run.iterate, (state, pace)
                if shown.bound > self._best[0]:
                    self._best = shown.bound, showing
            duals, bound = _lean(duals), shown.bound
            estimate = self._estimate(shown, showing, run.iterate.values, state, run.effort)
            del shown
            yield estimate

            trend = stopping.judge(bound, run.dual_move, context.cutoff - problem.offset)
            if trend is Trend.BEYOND_PRECISION:
                yield Estimate(-math.inf, hands_over=True)
                return
            if trend is Trend.IMPROVING:
                state = replace(state, halo=halo)
            elif trend is not Trend.TOO_EARLY:
                # Flows may start for free outside a region, so the region may be what is amiss.
                may_widen = (is_cold and self._start is None) or trend is Trend.CONVERGED
                if halo > state.halo or halo >= WHOLE_HALO or not may_widen:
                    return
                halo *= HALO_FACTOR
                stopping.forget()

    def _next_run(
        self,
        domain: Domain,
        state: FlowState,
        duals: Duals,
        pace: Pace,
        halo: int,
        *,
        is_ahead: bool,
    ) -> _ComingRun:
        """One that is ahead leaves half of the threads to the heuristics, until it is awaited."""
        margin, values = self._stride.margin * self._scale, state.iterate.values
        active = (duals.link_cost <= margin) | (values > 0) | state.kept
        active &= self._problem.of_design(domain) != ZERO
        iterations = min(max(LEAST_ITERATIONS, int(RUN_SHARE * pace.iterations)), MOST_ITERATIONS)
        threads, spare = np.array([self._threads // 2], np.int32), self._context.spare_bytes()
        run = partial(
            self._kernel.iterate,
            domain,
            state.iterate,
            link_steps(pace.step / self._scale, values, active, self._stride.idle_share),
            duals.toll,
            iterations=iterations,
            threads=threads,
            weight_power=WEIGHT_POWER,
            lift_share=self._lift_share,
            margin=margin,
            noise=NOISE * self._scale,
            halo=halo + pace.iterations // ITERATIONS_PER_HOP,
            most_slots=int(min(spare / BYTES_PER_SLOT, 2**30)),
        )
        # Under a limit on memory, the run and the heuristics take turns at what is spare.
        is_aside = is_ahead and spare == math.inf
        return _ComingRun(Aside(run, self._threads if is_aside else 1), threads, active, iterations)

    def _polished(self, domain: Domain, iterate: Iterate, duals: Duals) -> tuple[Duals, Iterate]:
        if not self._polish:
            return duals, iterate
        most_rise = NOISE * self._scale
        polished = self._kernel.polish(domain, iterate, duals.toll, most_rise)
        better = self._kernel.evaluate(domain, polished)
        return (better, polished) if better.bound > duals.bound else (duals, iterate)

    def _estimate(
        self, duals: Duals, of: Iterate, values: NDArray[Any], state: FlowState | None, effort: int
    ) -> Estimate:
        problem = self._problem
        bound = duals.bound + problem.offset
        if not math.isfinite(bound):
            return Estimate(bound)
        count = problem.num_facilities
        point = np.zeros(problem.free_assignments.stop)
        if state is not None and problem.kind.decides_assignments:
            self._kernel.assignments(state.iterate, point[problem.assignments])
        point[:count], point[problem.arcs] = values[:count], values[count:]
        may_fix = not problem.is_large or self._context.cutoff - bound < FIXING_GAP * self._scale
        assignment_cost = duals.assignment_cost if may_fix else None
        return Estimate(
            bound,
            if_one=self._graph.bounds_if_used(bound, duals.link_cost, assignment_cost),
            if_zero=bound - np.minimum(duals.link_cost[:count], 0),
            point=point,
            state=state,
            effort=effort,
            toll=duals.toll,
            evidence=Potentials(self._kernel, of),
        )


def _lean(duals: Duals) -> Duals:
    """The assignments' reduced costs are the largest arrays by far, so none is kept."""
    return duals._replace(assignment_cost=np.zeros(0))
