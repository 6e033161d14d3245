"""The formats that are streams of numbers: OR-Library Steiner and cap, and UflLib simple."""

import re

import numpy as np

from ..errors import InputError
from ..instance.values import MAX_NODES, MAX_ROWS
from .classic import SteinerGraph, Ufl
from .source import note
from .tokens import Tokens

_TITLE = re.compile(r"\A(\s*)FILE\s*:[^\r\n]*", re.IGNORECASE)
_CAPACITY = re.compile(r"capacity\b", re.IGNORECASE)


def parse(text: str, expected: type[SteinerGraph | Ufl] | None = None) -> SteinerGraph | Ufl:
    """Read whichever format the count of numbers fits. `expected` settles a doubt."""
    if _TITLE.match(text):
        return _simple(Tokens(_TITLE.sub(r"\1", text)))
    if "y" in text or "Y" in text:
        text, placeholders = _CAPACITY.subn("1", text)
        if placeholders:
            return _cap(Tokens(text))
    tokens = Tokens(text)
    first = tokens.count(0, "number of nodes or facilities", MAX_NODES)
    second = tokens.count(1, "number of edges or customers", MAX_ROWS // 2)
    last_edge = 2 + 3 * second
    steiner = len(tokens) > last_edge and tokens.values[last_edge] == len(tokens) - last_edge - 1
    cap = len(tokens) == 2 + 2 * first + second * (first + 1)
    simple = len(tokens) == 3 + first * (second + 2) and np.array_equal(
        tokens.values[3 :: second + 2], np.arange(1, first + 1)
    )
    if simple and not (cap or steiner):
        return _simple(tokens)
    if steiner != cap:
        expected = SteinerGraph if steiner else Ufl
    elif expected is None:
        expected = _by_layout(text, tokens, first, both_fit=cap)
    return _steiner(tokens) if expected is SteinerGraph else _cap(tokens)


def _by_layout(
    text: str, tokens: Tokens, num_nodes: int, *, both_fit: bool
) -> type[SteinerGraph | Ufl]:
    """Where counting does not decide, the second line does: an edge has three numbers."""
    lines = [line.split() for line in text.lstrip()[:4096].splitlines() if line.strip()]
    width = len(lines[1]) if len(lines) > 1 and len(lines[0]) == 2 else 0
    if width in (2, 3):
        return SteinerGraph if width == 3 else Ufl
    ends = np.concatenate([tokens.values[2:11:3], tokens.values[3:11:3]])
    if not ((ends >= 1) & (ends <= num_nodes) & (ends == np.floor(ends))).all():
        return Ufl
    if both_fit:
        raise InputError(
            "these numbers fit both the OR-Library Steiner and cap formats; "
            "put the header, and each edge or facility, on a line of its own"
        )
    return SteinerGraph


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
    ufl = Ufl(tokens.costs(sites[:, 1]), tokens.costs(customers[:, 1:]).T)
    if sites[:, 0].any():
        note("the file's capacities are ignored: facilities have none in this model")
    return ufl


def _simple(tokens: Tokens) -> Ufl:
    m, n, sizes = _ufl_sizes(tokens)
    tokens.expect_length(3 + m * (n + 2), sizes)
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
