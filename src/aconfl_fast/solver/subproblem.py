"""A problem that a search hands to another search, and what comes back. Both are plain data."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from aconfl_fast.arrays import Flags
from aconfl_fast.core.problem import Problem

from .bounds.base import Context, Counters
from .options import Options, Setting
from .precision import Precision


@dataclass(frozen=True, eq=False, kw_only=True)
class Subproblem:
    """It must be feasible."""

    problem: Problem
    setting: Setting
    precision: Precision
    seed: int
    # Only a solution that is cheaper than this matters.
    upper_bound: float = math.inf
    effort_limit: float = math.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    # The best solution below the upper bound, if one was found, and else that bound as its cost.
    links: Flags | None
    cost: float
    # No solution is cheaper. Once the search is complete, it is within the tolerance of the cost.
    bound: float
    complete: bool
    effort: int
    counters: Counters


class Delegator(Context, Protocol):
    """What a heuristic or a bound that makes subproblems may ask of the search that runs it."""

    options: Options
    random: np.random.Generator

    @property
    def precision(self) -> Precision: ...

    @property
    def best_cost(self) -> float: ...

    def report(self) -> None:
        """Say that the bound or the best solution may have changed."""

    def solve_each(self, subproblems: Iterable[Subproblem]) -> Iterator[Outcome]:
        """Their outcomes, in order. A limit ends them early, each with a true bound."""
