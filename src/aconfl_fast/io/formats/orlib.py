"""The formats that are streams of numbers: OR-Library Steiner and cap, and UflLib simple."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError
from aconfl_fast.model.instance.values import MAX_NODES, MAX_ROWS

from .classic import MAX_UNLISTED, SteinerGraph, Ufl
from .tokens import Tokens

_Reader = Callable[[Tokens], SteinerGraph | Ufl]
_TITLE = re.compile(r"\A(\s*)FILE\s*:[^\r\n]*", re.IGNORECASE)
_CAPACITY = re.compile(r"capacity\b", re.IGNORECASE)


def parse(text: str, expected: type[SteinerGraph | Ufl] | None = None) -> SteinerGraph | Ufl:
    """Read whichever format the numbers fit. `expected` settles a doubt."""
    if _TITLE.match(text):
        return _simple(Tokens(_TITLE.sub(r"\1", text)))
    if "y" in text or "Y" in text:
        text, placeholders = _CAPACITY.subn("nan", text)
        if placeholders:
            return _cap(Tokens(text))
    tokens = Tokens(text)
    tokens.count(0, "number of nodes or facilities", MAX_NODES)
    tokens.count(1, "number of edges or customers", MAX_ROWS // 2)

    readings: dict[_Reader, SteinerGraph | Ufl] = {}
    for reader in (_steiner, _cap, _simple):
        if _count_fits(reader, tokens):
            with suppress(InputError):
                readings[reader] = reader(tokens)
    if len(readings) > 1 and expected is not None:
        readings = {key: read for key, read in readings.items() if isinstance(read, expected)}
    if len(readings) == 1:
        return readings.popitem()[1]
    likely = _by_layout(text)
    if likely in readings:
        return readings[likely]
    if readings:
        raise InputError(
            "these numbers fit more than one of the Steiner and UFL formats; "
            "put the header, and each edge or facility, on a line of its own"
        )
    # None fits, so this raises the error of the format that was most likely meant.
    fitting = (reader for reader in (_steiner, _cap) if _count_fits(reader, tokens))
    return (likely or next(fitting, _cap if expected is Ufl else _steiner))(tokens)


def _count_fits(reader: _Reader, tokens: Tokens) -> bool:
    m, n = map(int, tokens.values[:2])
    if reader is _steiner:
        return len(tokens) > 2 + 3 * n and tokens.values[2 + 3 * n] == len(tokens) - 3 - 3 * n
    return len(tokens) == (2 + 2 * m + n * (m + 1) if reader is _cap else 3 + m * (n + 2))


def _by_layout(text: str) -> _Reader | None:
    """The format whose publisher breaks the first two lines like this."""
    lines = [line.split() for line in text.lstrip()[:4096].splitlines() if line.strip()]
    if len(lines[0]) == 3 and lines[0][2] == "0":
        return _simple
    layouts: dict[tuple[int, ...], _Reader] = {(2, 3): _steiner, (2, 2): _cap}
    return layouts.get(tuple(map(len, lines[:2])))


def _steiner(tokens: Tokens) -> SteinerGraph:
    num_nodes = tokens.count(0, "number of nodes", MAX_NODES)
    num_edges = tokens.count(1, "number of edges", MAX_ROWS // 2)
    end = 2 + 3 * num_edges
    if len(tokens) < end:
        tokens.expect_length(end, f"the header and {num_edges:,} edges")
    edges = tokens.values[2:end].reshape(num_edges, 3)
    first, second = tokens.nodes(edges[:, :2], num_nodes).T
    cost = tokens.costs(edges[:, 2])
    num_terminals = tokens.count(end, "number of terminals", MAX_NODES)
    tokens.expect_length(
        end + 1 + num_terminals, f"{num_edges:,} edges and {num_terminals:,} terminals"
    )
    return SteinerGraph(
        num_nodes=num_nodes,
        tail=np.concatenate([first, second]),
        head=np.concatenate([second, first]),
        cost=np.concatenate([cost, cost]),
        terminals=tokens.nodes(tokens.values[end + 1 :], num_nodes),
    )


def _ufl_sizes(tokens: Tokens) -> tuple[int, int, str]:
    m = tokens.count(0, "number of facilities", MAX_NODES)
    n = tokens.count(1, "number of customers", MAX_NODES)
    return m, n, f"{m:,} facilities and {n:,} customers"


def _cap(tokens: Tokens) -> Ufl:
    m, n, sizes = _ufl_sizes(tokens)
    tokens.expect_length(2 + 2 * m + n * (m + 1), sizes)
    sites = tokens.values[2 : 2 + 2 * m].reshape(m, 2)
    customers = tokens.values[2 + 2 * m :].reshape(n, m + 1)

    def limits() -> tuple[Floats, Floats]:
        if (unstated := np.isnan(sites[:, 0])).any():
            line = tokens.line(2 + 2 * int(unstated.argmax()))
            raise InputError(f"{line}: the capacity is missing; put a number in the word's place")
        return tokens.costs(sites[:, 0], "capacity"), tokens.costs(customers[:, 0], "demand")

    opening, service = tokens.costs(sites[:, 1]), tokens.costs(customers[:, 1:]).T
    return Ufl(opening, service, limits if sites[:, 0].any() else None)


def _simple(tokens: Tokens) -> Ufl:
    m, n, sizes = _ufl_sizes(tokens)
    tokens.expect_length(3 + m * (n + 2), sizes)
    if m == 0 and n > MAX_UNLISTED:
        raise InputError(f"{tokens.line(0)}: there is no facility for the {n:,} customers")
    if tokens.values[2] != 0:
        raise InputError(f"{tokens.line(2)}: the third number of the header must be 0")
    rows = tokens.values[3:].reshape(m, n + 2)
    if (misnumbered := rows[:, 0] != np.arange(1, m + 1)).any():
        row = int(misnumbered.argmax())
        raise InputError(
            f"{tokens.line(3 + row * (n + 2))}: expected facility number {row + 1}, "
            f"not {rows[row, 0]:.15g}"
        )
    return Ufl(tokens.costs(rows[:, 1]), tokens.costs(rows[:, 2:]))
