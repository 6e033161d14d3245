"""Presolves the undirected problem again, on the edges that fixing has left of it.

A stage is directed, so the strongest Steiner reductions do not apply to it. But its links stand for
edges of the problem that it came from, and there a few fewer edges often set off many reductions.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from aconfl_fast.arrays import Flags
from aconfl_fast.core.problem import FREE, ZERO, Domain, Problem

if TYPE_CHECKING:
    from .workspace import Workspace

# It is due once fixing has removed this share of the arcs of the last try, and later in proportion
# at a smaller share. It makes a new stage if it leaves the second share of the arcs.
DUE_SHARE, WORTHWHILE_SHARE = 0.15, 0.7
# Its effort for each arc of the undirected problem, and for each that is left. The search takes as
# much between two tries.
EFFORT_PER_ARC, EFFORT_PER_ARC_LEFT = 200, 40_000


@dataclass(eq=False)
class SecondLook:
    """`lift` leads from the links of a stage to those of `source`."""

    source: "Workspace"
    lift: Callable[[Flags], Flags]
    # The arcs that were left at the last try, and the search's effort then.
    arcs: int
    effort: float

    def through(self, lift: Callable[[Flags], Flags]) -> "SecondLook":
        """For a stage that was made of this one's."""
        return replace(self, lift=lambda links: self.lift(lift(links)))

    def smaller(
        self, problem: Problem, domain: Domain, effort: float, *, is_first_node: bool
    ) -> "Workspace | None":
        """A stage that holds as good a solution as the domain does; None unless that pays."""
        left, whole = int(np.count_nonzero(domain[problem.arcs])), self.source.problem
        needed = EFFORT_PER_ARC * len(whole.arc_cost) + EFFORT_PER_ARC_LEFT * left
        if left >= self.arcs:
            return None
        if effort < self.effort + needed * max(DUE_SHARE * self.arcs / (self.arcs - left), 1):
            return None
        self.effort = effort
        if is_first_node:
            self.arcs = left
        links = self.lift(problem.of_links(domain) != ZERO)
        found = self.source.shrunk(whole.domain_with(np.where(links, FREE, ZERO)))
        return found if found and len(found.problem.arc_cost) < WORTHWHILE_SHARE * left else None
