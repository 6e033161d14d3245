"""Batches of linear inequalities."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aconfl_fast.arrays import Floats, Indices

from .separation import activities, submatrix, weighted_sum


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows `coefficients · point[columns] >= lower` in CSR form, with no column twice in a row."""

    starts: Indices
    columns: Indices
    coefficients: Floats
    lower: Floats

    def __len__(self) -> int:
        return len(self.lower)

    @staticmethod
    def from_terms(lower: ArrayLike, *terms: tuple[ArrayLike, ArrayLike, ArrayLike]) -> "Rows":
        """Build from blocks of (row, column, coefficient), each broadcast to one length."""
        lower = np.asarray(lower, dtype=np.float64)
        empty = np.zeros(0)
        blocks = [np.broadcast_arrays(*block) for block in ((empty, empty, empty), *terms)]
        rows, columns, coefficients = map(np.concatenate, zip(*blocks, strict=True))
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(len(lower) + 1))
        return Rows(
            starts.astype(np.int32), columns[order].astype(np.int32), coefficients[order], lower
        )

    @staticmethod
    def join(*batches: "Rows") -> "Rows":
        lengths = np.concatenate([[0], *(np.diff(batch.starts) for batch in batches)])
        return Rows(
            np.cumsum(lengths, dtype=np.int32),
            np.concatenate([batch.columns for batch in batches]),
            np.concatenate([batch.coefficients for batch in batches]),
            np.concatenate([batch.lower for batch in batches]),
        )

    def where(self, chosen: NDArray[np.bool_]) -> "Rows":
        lengths = np.diff(self.starts)
        terms = np.repeat(chosen, lengths)
        starts = np.cumsum(np.concatenate([[0], lengths[chosen]]), dtype=np.int32)
        return Rows(starts, self.columns[terms], self.coefficients[terms], self.lower[chosen])

    def part(self, rows: Indices, place: Indices) -> "Rows":
        """These rows, with each column moved to its place, or left out if that is negative."""
        return Rows(*submatrix(self, rows, place), self.lower[rows])

    def by_column(self, num_columns: int) -> "Rows":
        """The transpose of the terms."""
        row = np.repeat(np.arange(len(self)), np.diff(self.starts))
        return Rows.from_terms(np.zeros(num_columns), (self.columns, row, self.coefficients))

    def weighted_sum(self, weights: Floats, num_columns: int) -> Floats:
        """Each column's coefficient in the sum of weight × row."""
        return weighted_sum(self, weights, num_columns)

    def distinct(self) -> "Rows":
        """Without repeats. Rows count as equal if their slack is, at one scattered point."""
        # Whole numbers, so that the order of a row's terms does not matter.
        point = np.rint(np.random.default_rng(0).random(self.columns.max(initial=0) + 1) * 2.0**36)
        first = np.zeros(len(self), dtype=np.bool_)
        first[np.unique(self.slack(point), return_index=True)[1]] = True
        return self.where(first)

    def slack(self, point: Floats) -> Floats:
        """Negative where the point violates a row."""
        return activities(self, point) - self.lower


NO_ROWS = Rows.from_terms([])
