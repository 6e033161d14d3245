"""Rows that wait outside the LP until a point violates them."""

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.core._native.rows import NO_ROWS, Rows

# A cut that this many points in a row satisfy is forgotten. Separation can find it again.
MAX_AGE = 100
MAX_TERMS = 5_000_000


class CutPool:
    def __init__(self) -> None:
        self._rows = NO_ROWS
        self._age = np.zeros(0, dtype=np.int32)

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, rows: Rows) -> None:
        self._rows = Rows.join(self._rows, rows)
        self._age = np.concatenate([self._age, np.zeros(len(rows), dtype=np.int32)])

    def take_violated(self, point: Floats, min_violation: float) -> Rows:
        """Hand over the rows that the point violates, and age the rest."""
        rows = self._rows
        violated = rows.slack(point) < -min_violation
        self._age += 1
        # The oldest rows come first.
        crowded_out = rows.starts[-1] - rows.starts[:-1] > MAX_TERMS
        kept = ~(violated | crowded_out) & (self._age <= MAX_AGE)
        if kept.all():
            return NO_ROWS
        self._rows, self._age = rows.where(kept), self._age[kept]
        return rows.where(violated)
