"""The value of a formulation's LP relaxation, with every violated cut added."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from aconfl_fast.core._native.rows import NO_ROWS, Rows
from aconfl_fast.errors import InputError, SolverError
from aconfl_fast.keywords import keyword
from aconfl_fast.model.instance import Instance, forcing
from aconfl_fast.model.instance.homes import refuse_drops
from aconfl_fast.model.instance.planning import refuse_keys
from aconfl_fast.model.instance.quotas import Quota, all_in_words
from aconfl_fast.model.instance.sense import all_penalties
from aconfl_fast.model.status import Status
from aconfl_fast.solver.bounds.base import Counters, Estimate
from aconfl_fast.solver.bounds.lp.cutting_planes import CuttingPlanes
from aconfl_fast.solver.controls.limits import Limits
from aconfl_fast.solver.controls.options import Options
from aconfl_fast.solver.heuristics.construction import ceiling
from aconfl_fast.solver.transform.normalise import Infeasible, Normalised, normalise

from .lp_values import LpValues, in_ids

FORMULATIONS = {
    "none": (),
    "zCuts": ("zCuts",),
    "yCuts": ("yCuts",),
    "aCuts": ("aCuts",),
    "y+aCuts": ("aCuts", "yCuts"),
}
CUTOFF_GROWTH = 256


@dataclass(frozen=True)
class LpBound:
    """One formulation's LP. Its `bound` is a true lower bound, and infinite if it has no point.

    `status` is "optimal", "infeasible" with its `reasons`, or the limit that stopped the cuts.
    On a weight to maximise it is an upper bound, while the duals stay those of the cost.
    """

    formulation: str
    status: str
    bound: float
    seconds: float = 0.0
    counters: Counters = field(default_factory=Counters, repr=False)
    reasons: list[str] = field(default_factory=list)
    _values: Callable[[], LpValues] | None = field(default=None, repr=False)

    @cached_property
    def values(self) -> LpValues | None:
        """The `point`, `duals`, `cuts` and `reduced_costs` of the last LP that was solved."""
        return self._values() if self._values else None


def bounds(
    instance: Instance,
    formulations: str | Sequence[str] = tuple(FORMULATIONS),
    *,
    cuts: Sequence[str] = (),
    injective: bool = False,
    time_limit: float | None = None,
) -> list[LpBound]:
    """The LP relaxation of each formulation, with every violated cut added.

    They are "none", "zCuts", "yCuts", "aCuts" and "y+aCuts". `cuts` and `injective` are as in
    `solve`, and `time_limit` is for each. Ctrl-C ends the list early.

    >>> instance = Instance.from_lists(
    ...     root=0, edges=[(0, 1, 5)], facilities=[(1, 10)], assignments=[(1, "farm", 3)]
    ... )
    >>> [lp] = bounds(instance, "aCuts")
    >>> round(lp.bound, 6), lp.values.point["arcs"]
    (18.0, {(0, 1): 1.0})
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"bounds takes an Instance, as `read` gives, not a {type(instance).__name__}"
        )
    options = Options(time_limit=time_limit, cuts=cuts, injective=injective)
    names = [formulations] if isinstance(formulations, str) else formulations
    return list(each_bound(instance, names, options))


def each_bound(instance: Instance, names: Sequence[str], options: Options) -> Iterator[LpBound]:
    for name in names:
        if name not in FORMULATIONS:
            raise InputError(f"unknown formulation {name!r}; choose from {', '.join(FORMULATIONS)}")
    if options.injective and not options.cuts:
        raise InputError(f"{keyword('injective')} goes with {keyword('cuts')}")
    check_modelled(instance)
    form = normalise(replace(instance, quotas=()))
    for name in names:
        if isinstance(form, Infeasible):
            yield LpBound(name, Status.INFEASIBLE.value, math.inf, reasons=form.obstacles.reasons)
            continue
        found = RootLoop(form, name, options, instance.quotas).run()
        if found.bound == math.inf:
            reason = f"not even the LP can meet the quotas ({all_in_words(instance)})"
            found = replace(found, reasons=[reason])
        if instance.sense == "max":
            found = replace(found, bound=all_penalties(instance) - found.bound)
        yield found
        if found.status == Status.INTERRUPTED:
            return


def check_modelled(instance: Instance) -> None:
    refuse_drops(instance, "these formulations")
    sentence = "these formulations do not model the instance's {}; solve gives a bound that does"
    refuse_keys(instance, ("sizes", "offices", "coverage", "budget"), sentence)
    if keys := [key for key, rows in forcing.rows(instance).items() if rows]:
        raise InputError(sentence.format(" and ".join(keys)))


class RootLoop:
    """The cutting-plane loop on a whole instance, in a search that has no solution.

    The `quotas` become rows as they stand, so the form is to be made without them.
    """

    def __init__(
        self,
        form: Normalised,
        formulation: str,
        options: Options | None = None,
        quotas: Sequence[Quota] = (),
    ) -> None:
        options = options or Options()
        self._form, self._problem, self._limits = form, form.problem, Limits(options)
        self._formulation, self.counters = formulation, Counters()
        # It only tells the LP what size of cost matters.
        self.cutoff = 0.0
        self._quota_of_row: list[tuple[int, int]] = []
        self._method = CuttingPlanes(
            form.problem,
            self,
            form.problem.whole_domain(),
            families=FORMULATIONS[formulation],
            extra_cuts=options.cuts,
            injective=options.injective,
            plain=False,
            exhaustive=True,
            extra_rows=Rows.join(*self._quota_rows(quotas), self._one_root()),
        )

    def _quota_rows(self, quotas: Sequence[Quota]) -> Iterator[Rows]:
        sites = len(self._form.instance.facility_node)
        for number, quota in enumerate(quotas):
            members = np.flatnonzero(np.isin(self._form.facility_source, quota.members(sites)))
            for sign, limit in ((1, quota.at_least or None), (-1, quota.at_most)):
                if limit is not None:
                    self._quota_of_row.append((number, sign))
                    yield Rows.from_terms([sign * limit], (0, members, sign))

    def _one_root(self) -> Rows:
        """With no root given, one arc leaves the added root."""
        if not self._form.chooses_root:
            return NO_ROWS
        arcs = self._problem.arcs.start + np.flatnonzero(self._problem.arc_tail == 0)
        return Rows.from_terms([1, -1], (0, arcs, 1), (1, arcs, -1))

    def spare_bytes(self) -> float:
        return self._limits.spare_bytes()

    def should_stop(self) -> bool:
        return self._limits.reached()

    def estimates(self) -> Iterator[Estimate]:
        """Each round's estimate, until no cut is violated or a limit is hit."""
        cost, domain = self._problem.cost, self._problem.whole_domain()
        # The LP caps costs far above the cutoff. So that starts low, which keeps small costs in
        # sight beside huge ones, and rises until the point uses no capped cost.
        self.cutoff = float(np.quantile(cost[cost > 0], 0.1)) if cost.any() else 1.0
        while True:
            self.cutoff *= CUTOFF_GROWTH
            last = Estimate(-math.inf)
            for last in self._method.bound(domain, None, 0):
                yield last
            if self._limits.status:
                return
            if last.bound > ceiling(self._problem, 0) and self._quota_of_row:
                yield Estimate(math.inf)
                return
            if last.bound == math.inf or (last.bound < self.cutoff and last.point is None):
                raise SolverError("HiGHS could not solve the LP")
            is_solved = last.bound < self.cutoff
            if (
                is_solved
                and last.point is not None
                and np.all(last.point[cost > self.cutoff] < 1e-9)
            ):
                return

    def run(self) -> LpBound:
        with self._limits.in_force():
            bound = max([0.0, *(estimate.bound for estimate in self.estimates())])
        status = self._limits.status or (Status.OPTIMAL if bound < math.inf else Status.INFEASIBLE)
        solved = self._method.last_solved if bound < math.inf else None
        values = solved and partial(in_ids, self._form, self._quota_of_row, *solved)
        figures = bound, self._limits.seconds, self.counters
        return LpBound(self._formulation, status.value, *figures, _values=values)
