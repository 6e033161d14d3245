"""How much a heuristic may do. Effort is counted, not timed, so that every run repeats."""

from ..parameters.heuristics import Share


class Allowance:
    """A share of the bounds' effort, which falls while the heuristic finds nothing."""

    def __init__(self, share: Share) -> None:
        self._limits, self._share = share, share.most
        self.credit = 0.0

    def earn(self, effort: float) -> None:
        self.credit += self._share * effort

    def spend(self, effort: float, *, found: bool) -> None:
        self.credit -= effort
        limits = self._limits
        self._share = limits.most if found else max(limits.least, limits.decay * self._share)
