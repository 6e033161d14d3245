"""Picks a small part of a problem that is likely to hold a better solution, to be searched.

It is the support of a fractional point joined with the best solution, much as in RINS (Danna,
Rothberg and Le Pape, 2005). The part grows while its searches end early, and shrinks when not.
"""

import numpy as np

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.core.problem import FREE, Domain, Problem

from .allowance import Allowance

# On hard instances a better solution often comes after many searches in vain, so both are high.
LEAST_SHARE, MOST_SHARE = 0.25, 0.5
# Effort, in nanoseconds: the least that is worth a search, and what it takes to set one up.
LEAST_CREDIT, SETUP, SETUP_PER_VARIABLE = 15e6, 5e6, 50
# A value this near to 0 or 1 agrees with a solution.
LOWEST_THRESHOLD, FIRST_THRESHOLD, HIGHEST_THRESHOLD = 0.001, 0.1, 0.4


class Support:
    def __init__(self, random: np.random.Generator) -> None:
        self._random, self._threshold = random, FIRST_THRESHOLD
        self.allowance = Allowance(LEAST_SHARE, MOST_SHARE)

    @property
    def budget(self) -> float:
        """The effort that a search may take now; 0 while it is too little for one."""
        credit = self.allowance.credit
        return 2 * credit if credit >= LEAST_CREDIT else 0.0

    def domain(self, problem: Problem, point: Floats, best: Flags) -> Domain:
        """Fixes the links on which the point and the best solution agree."""
        values, count = problem.of_links(point), problem.num_facilities
        threshold = self._threshold * self._random.uniform(0.7, 1.3)
        agreed = np.where(best, values > 1 - threshold, values <= threshold)
        links = np.where(agreed, best, FREE)
        domain = problem.whole_domain()
        domain[problem.facilities], domain[problem.arcs] = links[:count], links[count:]
        return domain

    def learn(self, problem: Problem, effort: int, *, found: bool) -> None:
        """Take in how a search went."""
        if effort > self.budget:
            self._threshold = min(1.5 * self._threshold, HIGHEST_THRESHOLD)
        elif effort < self.budget / 4:
            self._threshold = max(self._threshold / (2 if found else 1.5), LOWEST_THRESHOLD)
        setup = SETUP + SETUP_PER_VARIABLE * problem.assignments.stop
        self.allowance.spend(effort + setup, found=found)
