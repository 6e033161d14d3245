"""The two halves of a solution: a tree (x, y) and a service (z, a).

They meet only in z ≤ y. So the solutions whose tree holds exactly the facilities U are every such
tree with every service that opens a subset of U, and no one needs to multiply them out.
Sets of nodes are bit masks, with bit 0 for the root.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.bool_]
Masks = NDArray[np.uint16]


@dataclass(frozen=True)
class Half:
    """One row of `values` for each tree or service, and one column for each of `names`."""

    names: list[str]
    values: Bits
    # The facilities that each tree holds, or that each service opens.
    facilities: Masks

    def weigh(self, weights: dict[str, int]) -> NDArray[Any]:
        """The exact value of a linear form at each row."""
        fits = sum(map(abs, weights.values())) < 2**62
        total = np.zeros(len(self.values), np.int64 if fits else object)
        for name, column in zip(self.names, self.values.T, strict=True):
            if name in weights:
                total[column] += weights[name]
        return total


def mask_of(nodes: Iterable[int]) -> int:
    return sum(1 << node for node in set(nodes))


def _words(letters: int, length: int) -> NDArray[np.uint8]:
    """Every word of a length over range(letters), one per column."""
    if letters == 1:
        return np.zeros((length, 1), np.uint8)
    return np.indices((letters,) * length, np.uint8).reshape(length, -1)


def parent_maps(nodes: int) -> tuple[NDArray[np.uint8], Masks, Masks]:
    """Every integer point of (5): each node's parent, the nodes used, and those the root reaches.

    Row s − 1 holds the parents of node s. An unused node is its own parent.
    """
    parents = _words(nodes + 1, nodes)
    used = np.ones(parents.shape[1], np.uint16)
    reached = used.copy()
    for node, parent in enumerate(parents, 1):
        used |= (parent != node).astype(np.uint16) << node
    for _ in range(nodes):
        for node, parent in enumerate(parents, 1):
            reached |= (reached >> parent & 1) << node
    return parents, used, reached


def trees(facilities: int, nodes: int, required: int) -> Half:
    """Every arborescence that holds the `required` nodes."""
    parents, used, reached = parent_maps(nodes)
    keep = (used == reached) & (used & required == required)
    parents, used = parents[:, keep], used[keep]
    core = range(1, nodes + 1)
    columns = {f"x[{s},{t}]": parents[t - 1] == s for s in (0, *core) for t in core if s != t}
    columns |= {f"y[{s}]": used >> s & 1 == 1 for s in core}
    held = used & mask_of(range(1, facilities + 1))
    return Half(list(columns), np.array(list(columns.values())).T, held)


def services(facilities: int, customers: Sequence[str]) -> Half:
    """Every set of open facilities, with every assignment of the customers to it."""
    sites = range(1, facilities + 1)
    choices, masks = [], []
    for size in sites:
        words = _words(size, len(customers))
        for chosen in combinations(sites, size):
            choices.append(np.array(chosen, np.uint8)[words])
            masks.append(np.full(words.shape[1], mask_of(chosen), np.uint16))
    server, opened = np.hstack(choices), np.concatenate(masks)
    columns = {f"z[{i}]": opened >> i & 1 == 1 for i in sites}
    columns |= {f"a[{i},{j}]": server[k] == i for i in sites for k, j in enumerate(customers)}
    return Half(list(columns), np.array(list(columns.values())).T, opened)
