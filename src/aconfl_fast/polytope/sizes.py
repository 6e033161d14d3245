"""How many solutions there are, by formula, and which sizes are too large to enumerate."""

from decimal import Decimal
from math import comb, log10
from numbers import Integral
from string import ascii_uppercase

from aconfl_fast.errors import InputError

# Trees and services are enumerated apart, so it is their sum that costs time and memory.
MAX_PARTS = 1_000_000
MAX_CUSTOMERS = len(ascii_uppercase)
# Above this, even the formula would not answer at once.
_MAX_COUNTED = 150


def _trees(nodes: int) -> int:
    """Cayley's count of the arborescences that span the root and `nodes` given nodes."""
    return int((nodes + 1) ** max(nodes - 1, 0))


def _services(facilities: int, customers: int) -> int:
    return sum(comb(facilities, k) * int(k**customers) for k in range(1, facilities + 1))


def count_solutions(facilities: int, customers: int, others: int) -> int:
    trees = [_trees(nodes) for nodes in range(facilities + others + 1)]
    return sum(
        comb(facilities, joined)
        * _services(joined, customers)
        * sum(comb(others, k) * trees[joined + k] for k in range(others + 1))
        for joined in range(1, facilities + 1)
    )


def _spelled(count: int) -> str:
    return f"{count:,}" if count < 10**24 else f"about {Decimal(count):.1e}"


def check_sizes(facilities: int, customers: int, others: int) -> None:
    sizes = {"facilities": facilities, "customers": customers, "others": others}
    for name, size in sizes.items():
        least = 0 if name == "others" else 1
        if isinstance(size, bool) or not isinstance(size, Integral) or size < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {size!r}")
    facilities, customers, others = map(int, sizes.values())
    nodes = facilities + others
    if max(nodes, customers) > _MAX_COUNTED:
        n, j = min(nodes, 10**9), min(customers, 10**9)
        digits = (n - 1) * log10(n + 1) + j * log10(facilities)
        count = f"at least 1e+{int(digits)}"
    else:
        trees = sum(comb(nodes, k) * _trees(k) for k in range(nodes + 1))
        if customers <= MAX_CUSTOMERS and trees + _services(facilities, customers) <= MAX_PARTS:
            return
        count = _spelled(count_solutions(facilities, customers, others))
    raise InputError(
        f"|I|, |J|, |K| = {facilities}, {customers}, {others} is too large to enumerate: it has "
        f"{count} solutions. The limits are {MAX_PARTS:,} trees and ways to serve the customers "
        f"together, which allows 7 nodes beside the root, and {MAX_CUSTOMERS} customers"
    )
