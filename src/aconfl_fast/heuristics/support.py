"""Picks a small part of a problem that is likely to hold a better solution, to be searched."""

import numpy as np

from ..arrays import Flags, Floats
from ..problem import ONE, ZERO, Domain, Problem
from ..tuning import T


class SupportSearch:
    """When to search the support of a point, and for how long, both in the bounds' effort."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._share, self._credit = T("sshare", 0.5), 0.0
        self._threshold = T("sthr", 0.1)

    def earn(self, effort: int) -> None:
        self._credit += self._share * effort

    def budget(self) -> float:
        """The effort that a search may take now; 0 while it is too little for one."""
        return T("sbudget", 2.0) * self._credit if self._credit >= T("sleast", 1.5e7) else 0.0

    def spend(self, effort: int, *, found: bool) -> None:
        if effort > self.budget():
            self._threshold = min(1.5 * self._threshold, 0.4)
        elif effort < self.budget() / 4:
            self._threshold = max(self._threshold / (T("wide", 2.0) if found else 1.5), 1e-3)
        self._credit -= effort + T("sfix", 5e6)
        self._share = T("sshare", 0.5) if found else max(T("sleast_share", 0.05), T("sdecay", 0.7) * self._share)

    def domain(self, problem: Problem, point: Floats, best: Flags) -> Domain:
        """The links that the point or the best solution use. Facilities that both open stay open."""
        values, count = problem.of_links(point), problem.num_facilities
        threshold = self._threshold * self._random.uniform(0.7, 1.3)
        unused = ~best & (values <= threshold)
        domain = problem.whole_domain()
        domain[problem.facilities][best[:count] & (values[:count] > 1 - threshold)] = ONE
        domain[problem.facilities][unused[:count]] = ZERO
        domain[problem.arcs][unused[count:]] = ZERO
        return domain
