"""A problem that a search hands to another search, and what comes back. Both are plain data."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.core._native.dive import Dived, Stack
from aconfl_fast.core.flow_start import FlowStart
from aconfl_fast.core.problem import Problem

from ..bounds.base import Context, Counters, Proof
from ..controls.options import Options, Setting
from ..controls.precision import Precision
from ..ledger.book import Ledger
from ..ledger.exact import Exact


@dataclass(frozen=True, eq=False, kw_only=True)
class Subproblem:
    problem: Problem
    setting: Setting
    precision: Precision
    seed: int
    # Only a solution that is cheaper than this matters.
    upper_bound: float = math.inf
    # Links to build a first solution on, if there is no upper bound.
    start: Flags | None = None
    # The flow bound goes on from this, if the setting has no presolve to change the problem.
    flow_start: FlowStart | None = None
    effort_limit: float = math.inf
    # If given, the task is only to dive on these nodes of the problem.
    stack: Stack | None = None
    # If given, the search is certified.
    exact: Exact | None = None
    # Whether the task is only to find the slack of the solutions below the upper bound.
    is_a_survey: bool = False


class Slack(NamedTuple):
    """What a survey finds. See engine/survey.py."""

    bound: float
    design: Floats
    assignments: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    # The best solution below the upper bound, if one was found, and else that bound as its cost.
    # With no solution at all, the cost and the bound are infinite.
    links: Flags | None
    cost: float
    # No solution is cheaper. Once the search is complete, it is within the tolerance of the cost.
    bound: float
    complete: bool
    effort: int
    counters: Counters
    # Of a task with a stack, unless a limit kept it from running. The rest then says nothing.
    dived: Dived | None = None
    # Of a certified search that has run. Its bound may differ a little from the search's own.
    proof: Proof | None = None
    # Of a survey that has run. The rest, but for the effort, then says nothing.
    slack: Slack | None = None


# It may be read far ahead of the outcomes, so what it gives must not depend on when it is read.
# A None says that the next has to wait for another outcome.
Subproblems = Iterable[Subproblem | None]
SolveEach = Callable[[Subproblems], Iterator[Outcome]]


def unsolved(task: Subproblem) -> Outcome:
    """The outcome of a task that a limit kept from running."""
    return Outcome(
        links=None,
        cost=task.upper_bound,
        bound=min(task.problem.offset, task.upper_bound),
        complete=False,
        effort=0,
        counters=Counters(),
    )


class Delegator(Context, Protocol):
    """What a heuristic or a bound that makes subproblems may ask of the search that runs it."""

    options: Options
    # That of the options, less what the ledger has no rule for. Heuristics take the options' own.
    setting: Setting
    ledger: Ledger
    random: np.random.Generator
    effort: float

    @property
    def precision(self) -> Precision: ...

    @property
    def best_cost(self) -> float: ...

    @property
    def seconds_left(self) -> float: ...

    def report(self) -> None:
        """Say that the bound or the best solution may have changed."""

    def charge(self, effort: float) -> None:
        """Count effort that no estimate reports toward the search's limit."""

    def solve_each(self, subproblems: Subproblems) -> Iterator[Outcome]:
        """Their outcomes, in order. A limit ends them early, each with a true bound."""
