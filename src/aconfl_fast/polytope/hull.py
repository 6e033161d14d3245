"""The convex hull of the solutions, and what an inequality is to it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from math import lcm
from string import ascii_uppercase
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.errors import InputError

from . import parts
from .inequality import Inequality
from .models import count_integer_points
from .rank import affine_basis
from .sizes import check_sizes

Solution = tuple[str, ...]
# Some trees and some services, by row, of which every pair is a solution.
_Product = tuple[NDArray[np.intp], NDArray[np.intp]]


@dataclass(frozen=True)
class Verdict:
    """What an inequality is to a polytope.

    If it is `invalid`, `witnesses` holds one solution that violates it most, and `face_dimension`
    is None. Otherwise they are `face_dimension` + 1 affinely independent solutions that meet it
    with equality. An empty face has dimension −1.
    """

    inequality: Inequality
    kind: Literal["invalid", "valid", "facet"]
    face_dimension: int | None
    witnesses: tuple[Solution, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "inequality": str(self.inequality),
            "kind": self.kind,
            "face_dimension": self.face_dimension,
            "witnesses": [list(solution) for solution in self.witnesses],
        }


class Polytope:
    """Q for the sizes |I|, |J| and |K|, or its face Q_y(S′) in which the nodes `used` have y = 1.

    Sizes that are too large raise InputError at once, with their number of solutions.
    """

    def __init__(
        self, facilities: int, customers: int, others: int = 0, *, used: Iterable[int] = ()
    ) -> None:
        check_sizes(facilities, customers, others)
        self.nodes = tuple(range(1, facilities + others + 1))
        self.facilities = self.nodes[:facilities]
        self.others = self.nodes[facilities:]
        self.customers = tuple(ascii_uppercase[:customers])
        self.used = members(used, self.nodes, "node")
        self._trees = parts.trees(facilities, len(self.nodes), parts.mask_of(self.used))
        self._services = parts.services(facilities, self.customers)
        self.variables = (*self._trees.names, *self._services.names)
        self._products: list[_Product] = [
            (
                np.flatnonzero(self._trees.facilities == held),
                np.flatnonzero(self._services.facilities & ~held == 0),
            )
            for held in np.unique(self._trees.facilities)
            if held
        ]

    def __repr__(self) -> str:
        used = f", used={self.used}" if self.used else ""
        return f"Polytope({len(self.facilities)}, {len(self.customers)}, {len(self.others)}{used})"

    @property
    def count(self) -> int:
        """The number of solutions, which are the vertices."""
        return sum(len(trees) * len(services) for trees, services in self._products)

    @cached_property
    def dimension(self) -> int:
        return len(self._basis(self._products)) - 1

    def solutions(self) -> Iterator[Solution]:
        """Every solution, as the names of its variables that are 1."""
        for trees, services in self._products:
            endings = [_ones(self._services.names, row) for row in self._services.values[services]]
            for row in self._trees.values[trees]:
                tree = _ones(self._trees.names, row)
                for ending in endings:
                    yield tree + ending

    def integer_points(self, cuts: str, *, linked: bool = True) -> int:
        """Count the integer points of (2)–(5) with yCuts, zCuts or aCuts alone.

        `linked` adds the rows x[s,t] ≤ y[s], without which an arc may leave an unused node.
        """
        sizes = len(self.facilities), len(self.customers), len(self.others)
        return count_integer_points(*sizes, parts.mask_of(self.used), cuts, linked)

    def classify(self, inequality: Inequality | str) -> Verdict:
        """Say whether an inequality is invalid, valid or a facet, with witnesses."""
        if isinstance(inequality, str):
            inequality = Inequality.parse(inequality)
        self._check_variables(inequality)
        scale = lcm(*(c.denominator for c in inequality.coefficients.values()))
        weights = {name: int(c * scale) for name, c in inequality.coefficients.items()}
        tree_value, service_value = self._trees.weigh(weights), self._services.weigh(weights)

        # A sum is least on a product where each of its two terms is.
        minimisers: dict[int, list[_Product]] = {}
        for trees, services in self._products:
            first, second = tree_value[trees], service_value[services]
            minimisers.setdefault(int(first.min()) + int(second.min()), []).append(
                (trees[first == first.min()], services[second == second.min()])
            )
        least = min(minimisers)
        if least > inequality.bound * scale:
            return Verdict(inequality, "valid", -1, ())
        if least < inequality.bound * scale:
            trees, services = minimisers[least][0]
            smallest = trees[[self._trees.values[trees].sum(axis=1).argmin()]]
            return Verdict(inequality, "invalid", None, self._basis([(smallest, services[:1])]))
        basis = self._basis(minimisers[least])
        is_facet = len(basis) == self.dimension
        return Verdict(inequality, "facet" if is_facet else "valid", len(basis) - 1, basis)

    def _basis(self, products: list[_Product]) -> tuple[Solution, ...]:
        # (t, s) = (t, s₀) + (t₀, s) − (t₀, s₀), so one row and one column span a product.
        tree_rows, service_rows = [], []
        for trees, services in products:
            tree_rows += [trees, np.full(len(services) - 1, trees[0])]
            service_rows += [np.full(len(trees), services[0]), services[1:]]
        left = self._trees.values[np.concatenate(tree_rows)]
        right = self._services.values[np.concatenate(service_rows)]
        return tuple(_ones(self.variables, row) for row in affine_basis(np.hstack([left, right])))

    def _check_variables(self, inequality: Inequality) -> None:
        for name in inequality.coefficients:
            if name not in self.variables:
                raise InputError(
                    f"there is no variable {name}. There are x[s,t], y[t], z[i] and a[i,j], with "
                    f"t in 1..{self.nodes[-1]}, s another node or the root 0, "
                    f"i in 1..{self.facilities[-1]} and j in A..{self.customers[-1]}"
                )


def _ones(names: Iterable[str], row: parts.Bits) -> Solution:
    return tuple(compress(names, row.tolist()))


def members(chosen: Iterable[int], allowed: tuple[int, ...], what: str) -> tuple[int, ...]:
    """The distinct nodes of `chosen`, in order, each of which must be `allowed`."""
    wanted = list(chosen)
    for node in wanted:
        if node not in allowed:
            choices = ", ".join(map(str, allowed)) or "none at these sizes"
            raise InputError(f"{node!r} is not a {what}; the choices are {choices}")
    return tuple(node for node in allowed if node in wanted)
