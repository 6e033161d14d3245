"""Every theorem of the paper over all its parameters, up to symmetry.

Facilities are interchangeable, as are customers and the other nodes. So a set of nodes matters
only by how many of each kind it has, and a map h only by the sizes of its fibres.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from aconfl_fast.errors import InputError

from . import families
from .hull import Polytope, Verdict
from .inequality import Inequality

# The theorem, its parameters, the inequality, and the paper's claim: None where it makes none.
_Case = tuple[str, dict[str, Any], Inequality, str | None]
_KIND_CLAIMED = {"facet": "facet", "no facet": "valid"}


@dataclass(frozen=True)
class Finding:
    """One case of a theorem: what the paper claims, and what enumeration finds.

    `claim` is "facet", "no facet" or "dimension N". It is None, and so is `agrees`, where
    the paper is silent. `verdict` is None for the theorems on dimension.
    """

    theorem: str
    parameters: dict[str, Any]
    claim: str | None
    result: str
    agrees: bool | None
    verdict: Verdict | None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"verdict": self.verdict and self.verdict.to_dict()}


def claimed_dimension(q: Polytope) -> int | None:
    """|A_S| + |A_J| + |I| − |J| − |S′|, at the sizes for which the paper states it."""
    facilities, customers = len(q.facilities), len(q.customers)
    if min(facilities, customers) < 3:
        return None
    return len(q.nodes) ** 2 + facilities * customers + facilities - customers - len(q.used)


def check_theorems(facilities: int, customers: int, others: int = 0) -> Iterator[Finding]:
    """Check Theorems 1–10 and the remark on zCuts, inside and outside their conditions."""
    q = Polytope(facilities, customers, others)
    if claimed_dimension(q) is None:
        raise InputError("the theorems assume at least 3 facilities and 3 customers")
    return _findings(q)


def _findings(q: Polytope) -> Iterator[Finding]:
    for used in _node_sets(q):
        face = Polytope(len(q.facilities), len(q.customers), len(q.others), used=used)
        claim, result = f"dimension {claimed_dimension(face)}", f"dimension {face.dimension}"
        yield Finding("1-2", {"used": used}, claim, result, claim == result, None)
    for cases in (_bounds, _connectivity, _new_families, _z_cuts):
        for theorem, parameters, inequality, stated in cases(q):
            verdict = q.classify(inequality)
            agrees = verdict.kind == _KIND_CLAIMED[stated] if stated else None
            yield Finding(theorem, parameters, stated, verdict.kind, agrees, verdict)


def _node_sets(q: Polytope) -> Iterator[tuple[int, ...]]:
    for sites, others in product(range(len(q.facilities) + 1), range(len(q.others) + 1)):
        yield q.facilities[:sites] + q.others[:others]


def _one_of_each_kind(q: Polytope, nodes: tuple[int, ...]) -> list[int]:
    return [s for s in nodes if s in q.facilities][:1] + [s for s in nodes if s in q.others][:1]


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    if not total:
        yield ()
    for first in range(1, min(total, largest) + 1):
        for rest in _partitions(total - first, first):
            yield (first, *rest)


def _maps(q: Polytope, domain: tuple[int, ...]) -> Iterator[dict[int, str]]:
    for fibres in _partitions(len(domain), len(domain)):
        if len(fibres) <= len(q.customers):
            values = [j for j, size in zip(q.customers, fibres, strict=False) for _ in range(size)]
            yield dict(zip(domain, values, strict=True))


def _is_injective(q: Polytope, h: dict[int, str]) -> bool:
    """Whether h is part of an injective map on all of I, which the paper asks for."""
    return len(set(h.values())) == len(h) and len(q.facilities) <= len(q.customers)


def _facet_if(condition: bool, otherwise: str | None = None) -> str | None:
    return "facet" if condition else otherwise


def _bounds(q: Polytope) -> Iterator[_Case]:
    parse = Inequality.parse
    for s in _one_of_each_kind(q, q.nodes):
        yield "3", {"node": s}, parse(f"y[{s}] <= 1"), "facet"
    yield "4a", {}, parse("a[1,A] <= z[1]"), "facet"
    yield "4b", {}, parse("a[1,A] >= 0"), "facet"
    yield "4c", {}, parse("z[1] <= y[1]"), "facet"
    for h in _maps(q, q.facilities):
        yield "4d", {"h": h}, families.inequality_4d(q, h), _facet_if(_is_injective(q, h))
    for s in (0, *_one_of_each_kind(q, q.nodes)):
        for t in _one_of_each_kind(q, tuple(t for t in q.nodes if t != s)):
            claim = _facet_if(s != 0 or len(q.nodes) >= 4)
            yield "5a", {"arc": (s, t)}, parse(f"x[{s},{t}] >= 0"), claim


def _connectivity(q: Polytope) -> Iterator[_Case]:
    sites = {nodes: sum(s in q.facilities for s in nodes) for nodes in _node_sets(q) if nodes}
    every = len(q.facilities)
    for nodes, held in sites.items():
        claim = _facet_if(len(nodes) >= 2 and held < every)
        for s in _one_of_each_kind(q, nodes):
            yield "5b", {"nodes": nodes, "node": s}, families.y_cut(q, nodes, s), claim
    for nodes, held in sites.items():
        yield "5c", {"nodes": nodes}, families.root_cut(q, nodes), _facet_if(held == every)
    for nodes, held in sites.items():
        claim = _facet_if(2 <= held < every, "no facet")
        yield "6", {"nodes": nodes, "customer": "A"}, families.a_cut(q, nodes, "A"), claim


def _new_families(q: Polytope) -> Iterator[_Case]:
    choices = [
        (q.facilities[:size], h)
        for size in range(len(q.facilities) + 1)
        for h in _maps(q, q.facilities[size:])
    ]
    for hat, h in choices:
        claim = _facet_if(bool(hat) and len(h) >= 2, "no facet") if _is_injective(q, h) else None
        yield "7-8", {"hat": hat, "h": h}, families.inequality_7(q, hat, h), claim
    for s, (hat, h) in product(q.others[:1], choices):
        claim = _facet_if(bool(hat) and len(h) >= 2 and _is_injective(q, h))
        yield "9-10", {"hat": hat, "h": h, "node": s}, families.inequality_8(q, hat, h, s), claim


def _z_cuts(q: Polytope) -> Iterator[_Case]:
    for nodes in _node_sets(q):
        if 1 in nodes:
            yield "zCuts", {"nodes": nodes, "facility": 1}, families.z_cut(q, nodes, 1), "no facet"
