"""One warm LP in HiGHS. Nothing that it says is believed until it is checked here."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._native.rows import Rows
from ._native.separation import lagrangian_bound
from .arrays import Flags, Floats
from .problem import ONE, ZERO, Domain

# Costs are scaled so that the cutoff is near 2**18. HiGHS's absolute tolerance of 1e-7 is then
# below 1e-12 of it, and still far above the rounding error of its arithmetic.
CUTOFF_EXPONENT = 18
# HiGHS sees no cost above this many cutoffs. The costs are scaled anew when the cutoff has fallen
# by as much again.
COST_RANGE = 16
# No point violates a row of the LP by more. So a cut that is violated by more is new.
MIN_VIOLATION = 1e-5
# A run costs about this many iterations before its first.
SETUP_ITERATIONS = 30
NO_LIMIT = 2**31 - 1
CHOOSE_PRICING, DEVEX_PRICING = -1, 1


@dataclass(frozen=True, eq=False)
class Outcome:
    """Safe bounds by column, as in an Estimate. There is a point only if the LP was solved."""

    bound: float
    if_one: Floats | None = None
    if_zero: Floats | None = None
    point: Floats | None = None


FAILED, INFEASIBLE = Outcome(-math.inf), Outcome(math.inf)


class _RefusedError(Exception):
    """HiGHS returned an error, so its model may differ from ours."""


def _checked(status: Any) -> None:
    if status.name == "kError":
        raise _RefusedError


class _Interrupter:
    """HiGHS's callback. It holds nothing between runs: a cycle through HiGHS is never freed."""

    def __init__(self) -> None:
        self.should_stop: Callable[[], bool] = bool

    def poll(self, _kind: int, _message: str, _data: Any, answer: Any, _user: Any) -> None:
        answer.user_interrupt = self.should_stop()


def _new_highs() -> Any:
    import highspy

    return highspy.Highs()


class LinearProgram:
    """Minimises offset + cost · v over [0, 1], subject to equations and to rows that come and go.

    Its own arrays are the model. HiGHS holds a copy, which is rebuilt after any error.
    """

    def __init__(
        self, cost: Floats, offset: float, equations: Rows, should_stop: Callable[[], bool]
    ) -> None:
        self.rows = equations
        self._num_equations = len(equations)
        self._cost, self._offset = cost, offset
        self._should_stop = should_stop
        self._domain: Domain = np.zeros(len(cost), dtype=np.uint8)
        self._cutoff = self._scaled_for = math.inf
        self._exponent = 0
        self._interrupter = _Interrupter()
        self._highs: Any = None
        self._basis_before_probes: Any = None
        self._threads = 1
        # Roughly the nanoseconds of the last solve, by counting.
        self.effort = 0

    def add_rows(self, rows: Rows) -> None:
        self._end_probes()
        self.rows = Rows.join(self.rows, rows)
        self._change("addRows", *_row_arguments(rows, 0))

    def delete_rows(self, doomed: Flags) -> None:
        """Delete inequalities. If they are slack, the basis survives."""
        self._end_probes()
        self.rows = self.rows.where(~doomed)
        indices = np.flatnonzero(doomed).astype(np.int32)
        self._change("deleteRows", len(indices), indices)

    def set_domain(self, domain: Domain) -> None:
        changed = np.flatnonzero(domain != self._domain).astype(np.int32)
        if len(changed):
            self._domain[changed] = domain[changed]
            self._change("changeColsBounds", len(changed), changed, *_box(domain[changed]))

    def suits(self, cutoff: float) -> bool:
        """Whether the costs are scaled well for this cutoff."""
        return self._scaled_for / COST_RANGE <= cutoff - self._offset <= self._scaled_for

    def set_cutoff(self, cutoff: float) -> None:
        """A solve may end once its bound reaches the cutoff, which must exceed the offset."""
        self._cutoff = cutoff
        if not self.suits(cutoff):
            self._scaled_for = cutoff - self._offset
            self._exponent = CUTOFF_EXPONENT - math.frexp(self._scaled_for)[1]
            columns = np.arange(len(self._cost), dtype=np.int32)
            self._change("changeColsCost", len(columns), columns, self._scaled_cost())

    def solve(self) -> Outcome:
        """Solve to the optimum, the cutoff or a stop, trying ever colder starts if HiGHS fails."""
        self._end_probes()
        best, self.effort = FAILED, 0
        for attempt in range(4):
            if attempt == 2:
                self._change("clearSolver")
            elif attempt == 3:
                # HiGHS refuses a number of threads other than that of its first run.
                self._highs, self._threads = None, 0
            outcome = self._run(NO_LIMIT, stop_at_cutoff=attempt == 0)
            if outcome.point is not None:
                return outcome
            best = max(best, outcome, key=lambda each: each.bound)
            if best.bound >= self._cutoff or self._should_stop():
                break
        return best

    def probe(self, column: int, value: int, iterations: int) -> float:
        """A bound with one more column fixed. Each probe starts from the last solve's basis."""
        if self._highs is None:
            return -math.inf
        if self._basis_before_probes is None:
            self._basis_before_probes = self._highs.getBasis()
        else:
            self._change("setBasis", self._basis_before_probes)
        before = self._domain.copy()
        fixed = before.copy()
        fixed[column] = value
        self.set_domain(fixed)
        bound = self._run(iterations, stop_at_cutoff=True).bound
        self.set_domain(before)
        return bound

    def _end_probes(self) -> None:
        if self._basis_before_probes is not None:
            self._change("setBasis", self._basis_before_probes)
            self._basis_before_probes = None

    def _change(self, method: str, *arguments: Any) -> None:
        if self._highs is not None and getattr(self._highs, method)(*arguments).name == "kError":
            self._highs = None

    def _capped_cost(self) -> Floats:
        return np.minimum(self._cost, COST_RANGE * self._scaled_for)

    def _scaled_cost(self) -> Floats:
        return np.ldexp(self._capped_cost(), self._exponent)

    def _build(self) -> Any:
        import highspy

        highs = _new_highs()
        options = {"output_flag": False, "presolve": "off", "threads": self._threads}
        for name, value in options.items():
            _checked(highs.setOptionValue(name, value))
        count = len(self._cost)
        _checked(highs.addVars(count, *_box(self._domain)))
        _checked(highs.changeColsCost(count, np.arange(count, dtype=np.int32), self._scaled_cost()))
        _checked(highs.addRows(*_row_arguments(self.rows, self._num_equations)))
        _checked(highs.setCallback(self._interrupter.poll, None))
        _checked(highs.startCallback(highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt))
        return highs

    def _run(self, iterations: int, *, stop_at_cutoff: bool) -> Outcome:
        probing = iterations != NO_LIMIT
        # A little past the cutoff, so that the safe bound reaches it too.
        target = math.ldexp(self._cutoff - self._offset, self._exponent) * (1 + 1e-6)
        options = {
            "simplex_iteration_limit": iterations,
            "objective_bound": target if stop_at_cutoff else math.inf,
            "simplex_dual_edge_weight_strategy": DEVEX_PRICING if probing else CHOOSE_PRICING,
        }
        self._interrupter.should_stop = self._should_stop
        try:
            if self._highs is None:
                self._highs = self._build()
            for name, value in options.items():
                _checked(self._highs.setOptionValue(name, value))
            _checked(self._highs.run())
            steps = SETUP_ITERATIONS + max(self._highs.getInfo().simplex_iteration_count, 0)
            self.effort += steps * (
                15 * (len(self.rows) + len(self._cost)) + len(self.rows.columns)
            )
            return self._read_outcome(with_point=not probing)
        except _RefusedError:
            self._highs = None
            return FAILED
        finally:
            self._interrupter.should_stop = bool

    def _read_outcome(self, *, with_point: bool) -> Outcome:
        status = self._highs.getModelStatus().name
        if status == "kInfeasible" and self._is_proven_infeasible():
            return INFEASIBLE
        solution = self._highs.getSolution()
        duals = np.array(solution.row_dual, dtype=np.float64)
        if len(duals) != len(self.rows):
            return FAILED
        bound, if_one, if_zero = self._bound(
            self._cost, self._offset, np.ldexp(duals, -self._exponent)
        )
        if bound == -math.inf:
            return FAILED
        if status != "kOptimal" or not with_point:
            return Outcome(bound, if_one, if_zero)
        point = np.array(solution.col_value, dtype=np.float64)
        if len(point) != len(self._cost):
            return Outcome(bound, if_one, if_zero)
        point = np.clip(point, *_box(self._domain))
        return Outcome(bound, if_one, if_zero, point if self._is_optimal(point, bound) else None)

    def _is_optimal(self, point: Floats, bound: float) -> bool:
        """Whether the point satisfies the rows and costs about what the bound says."""
        slack = self.rows.slack(point)
        violation = np.max(np.append(-slack, slack[: self._num_equations]), initial=0)
        gap = self._offset + (self._capped_cost() * point).sum() - bound
        allowed_gap = 1e-5 * self._scaled_for + 1e-12 * abs(self._offset)
        return bool(violation <= MIN_VIOLATION and gap <= allowed_gap)

    def _bound(self, cost: Floats, offset: float, duals: Floats) -> tuple[float, Floats, Floats]:
        return lagrangian_bound(self.rows, self._num_equations, self._domain, cost, offset, duals)

    def _is_proven_infeasible(self) -> bool:
        """Farkas: multipliers that bound a cost of nothing above 0 show that there is no point."""
        _, found, ray = self._highs.getDualRay()
        if not found or len(ray) != len(self.rows):
            # HiGHS gives no ray when a row without terms is to blame.
            ray = (np.diff(self.rows.starts) == 0) * self.rows.lower
        ray = np.ascontiguousarray(ray, dtype=np.float64)
        return self._bound(np.zeros(len(self._cost)), 0.0, ray)[0] > 0


def _box(domain: Domain) -> tuple[Floats, Floats]:
    return (domain == ONE).astype(np.float64), (domain != ZERO).astype(np.float64)


def _row_arguments(rows: Rows, num_equations: int) -> tuple[Any, ...]:
    upper = np.where(np.arange(len(rows)) < num_equations, rows.lower, math.inf)
    terms = len(rows.columns), rows.starts[:-1], rows.columns, rows.coefficients
    return len(rows), rows.lower, upper, *terms
