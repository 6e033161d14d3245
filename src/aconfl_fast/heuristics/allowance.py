"""How much a heuristic may do. Effort is counted, not timed, so that every run repeats."""

LEAST_SHARE, DECAY = 0.03, 0.7


class Allowance:
    """A share of the bounds' effort, which falls while the heuristic finds nothing."""

    def __init__(self, share: float) -> None:
        self._most_share = self._share = share
        self.credit = 0.0

    def earn(self, effort: float) -> None:
        self.credit += self._share * effort

    def spend(self, effort: float, *, found: bool) -> None:
        self.credit -= effort
        self._share = self._most_share if found else max(LEAST_SHARE, DECAY * self._share)
