"""The inequalities of the paper that have parameters."""

from collections.abc import Iterable, Mapping

from aconfl_fast.errors import InputError

from .hull import Polytope, members
from .inequality import Inequality


def _at_least(plus: Iterable[str], bound: int, minus: Iterable[str] = ()) -> Inequality:
    return Inequality(dict.fromkeys(plus, 1) | dict.fromkeys(minus, -1), bound)


def _arcs(tails: Iterable[int], heads: tuple[int, ...]) -> list[str]:
    return [f"x[{s},{t}]" for s in tails for t in heads]


def _entering(q: Polytope, inside: tuple[int, ...]) -> list[str]:
    return _arcs((s for s in (0, *q.nodes) if s not in inside), inside)


def _assignment(q: Polytope, facility: int, customer: str) -> str:
    if customer not in q.customers:
        raise InputError(
            f"{customer!r} is not a customer; the choices are {', '.join(q.customers)}"
        )
    return f"a[{facility},{customer}]"


def _paired(q: Polytope, letter: str, hat: tuple[int, ...], h: Mapping[int, str]) -> list[str]:
    """z on Î, and the variable `letter` with a[i,h(i)] on the other facilities."""
    members(h, q.facilities, "facility")
    terms = [f"z[{i}]" for i in hat]
    for i in q.facilities:
        if i not in hat:
            if i not in h:
                raise InputError(f"h gives facility {i} no customer")
            terms += [f"{letter}[{i}]", _assignment(q, i, h[i])]
    return terms


def y_cut(q: Polytope, nodes: Iterable[int], node: int) -> Inequality:
    """x(δ⁻(H)) ≥ y[s], for H = `nodes` and s = `node` in H (Theorem 5b)."""
    inside = members(nodes, q.nodes, "node")
    (s,) = members([node], inside, "node of H")
    return _at_least(_entering(q, inside), 0, [f"y[{s}]"])


def z_cut(q: Polytope, nodes: Iterable[int], facility: int) -> Inequality:
    """x(δ⁻(H)) ≥ z[i], for H = `nodes` and i = `facility` in H."""
    inside = members(nodes, q.nodes, "node")
    (i,) = members([facility], tuple(s for s in inside if s in q.facilities), "facility of H")
    return _at_least(_entering(q, inside), 0, [f"z[{i}]"])


def root_cut(q: Polytope, nodes: Iterable[int]) -> Inequality:
    """x(δ⁻(H)) ≥ 1, which is valid when H = `nodes` holds every facility (Theorem 5c)."""
    return _at_least(_entering(q, members(nodes, q.nodes, "node")), 1)


def a_cut(q: Polytope, nodes: Iterable[int], customer: str) -> Inequality:
    """x(δ⁻(H)) + Σ a[i,j] ≥ 1, over the facilities outside H = `nodes` (Theorem 6)."""
    inside = members(nodes, q.nodes, "node")
    serving = {i: _assignment(q, i, customer) for i in q.facilities}
    return _at_least(_entering(q, inside) + [serving[i] for i in serving if i not in inside], 1)


def inequality_4d(q: Polytope, h: Mapping[int, str]) -> Inequality:
    """Σ (z[i] + a[i,h(i)]) ≥ 2, over all facilities (Theorem 4d)."""
    return _at_least(_paired(q, "z", (), h), 2)


def inequality_7(q: Polytope, hat: Iterable[int], h: Mapping[int, str]) -> Inequality:
    """z(Î) + Σ_Ī (y[i] + a[i,h(i)]) + x(K₀ : Î) ≥ 2, for Î = `hat` (Theorems 7 and 8)."""
    inside = members(hat, q.facilities, "facility")
    return _at_least(_paired(q, "y", inside, h) + _arcs((0, *q.others), inside), 2)


def inequality_8(q: Polytope, hat: Iterable[int], h: Mapping[int, str], node: int) -> Inequality:
    """(7) lifted by s = `node` in K (Theorems 9 and 10).

    z(Î) + Σ_Ī (y[i] + a[i,h(i)]) + y[s] + x(K₀∖{s} : Î ∪ {s}) ≥ 2 + x(s : Ī)
    """
    inside = members(hat, q.facilities, "facility")
    (s,) = members([node], q.others, "node without a facility")
    entering = _arcs((k for k in (0, *q.others) if k != s), (*inside, s))
    leaving = _arcs([s], tuple(i for i in q.facilities if i not in inside))
    return _at_least([*_paired(q, "y", inside, h), f"y[{s}]", *entering], 2, leaving)
