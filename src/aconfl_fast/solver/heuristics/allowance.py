"""How much a heuristic may do. Effort is counted, not timed, so that every run repeats."""

DECAY = 0.7


class Allowance:
    """A share of the bounds' effort, which falls while the heuristic finds nothing."""

    def __init__(self, least_share: float, most_share: float) -> None:
        self._least_share = least_share
        self._most_share = self._share = most_share
        self.credit = 0.0

    def earn(self, effort: float) -> None:
        self.credit += self._share * effort

    def spend(self, effort: float, *, found: bool) -> None:
        self.credit -= effort
        self._share = self._most_share if found else max(self._least_share, DECAY * self._share)
