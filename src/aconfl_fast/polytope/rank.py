"""Affine independence of 0/1 points, in exact arithmetic."""

import numpy as np

from aconfl_fast.errors import require

from .parts import Bits

# Float32 counts exactly up to 2**24, so the Gram matrix of a block has no rounding.
_BLOCK_ROWS = 1 << 15
_ELIMINATED_ROWS = 96


def _rank(rows: Bits) -> int:
    """The rank over the rationals, which is that of the small Gram matrix."""
    gram = np.zeros((rows.shape[1],) * 2, np.int64)
    for start in range(0, len(rows), _BLOCK_ROWS):
        block = rows[start : start + _BLOCK_ROWS].astype(np.float32)
        gram += (block.T @ block).astype(np.int64)
    return int(require("flint", "polytope").fmpz_mat(gram.tolist()).rank())


def _pivot_rows(rows: Bits) -> Bits:
    matrix = require("flint", "polytope").fmpz_mat(rows.T.astype(int).tolist())
    echelon, _, rank = matrix.rref()
    pivots, column = [], 0
    for row in range(rank):
        while not echelon[row, column]:
            column += 1
        pivots.append(column)
    return rows[pivots]


def affine_basis(points: Bits) -> Bits:
    """As many affinely independent rows of `points` as there are: their dimension plus one."""
    rows = np.column_stack([points, np.ones(len(points), bool)])
    rank = _rank(rows)
    basis, pending = rows[:0], [rows]
    # Eliminate only in small samples that are known to add to the basis.
    while len(basis) < rank:
        sample = pending.pop()
        together = np.vstack([basis, sample])
        if len(basis) and _rank(together) == len(basis):
            continue
        if len(sample) <= _ELIMINATED_ROWS:
            basis = _pivot_rows(together)
        else:
            pending += [sample[1::2], sample[::2]]
    return basis[:, :-1]
