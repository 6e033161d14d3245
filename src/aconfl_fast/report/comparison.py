"""Two results side by side."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from aconfl_fast.errors import InputError
from aconfl_fast.model.instance import Id
from aconfl_fast.model.renaming import former_name, renamed
from aconfl_fast.model.result import COST_KINDS, Result, spent
from aconfl_fast.model.verification import shape_faults

from .chains import chains, outwards
from .wording import amount

_LABELS = {
    "offices": "office",
    "core": "trench",
    "opening": "cabinet",
    "drops": "drop",
    "penalty": "penalty",
    "total": "total",
}


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """What changed from one result to another. Each pair is (before, after).

    A trench is a run of nodes, and is the same trench in either direction. In `reassigned`, rows
    of (customer, cabinet before, cabinet after), None means not served.
    """

    status: tuple[str, str]
    gap: tuple[float | None, float | None]
    root: tuple[Id | None, Id | None]
    # By kind, and "total". None where a result has no plan.
    costs: dict[str, tuple[float | None, float | None]]
    cabinets: tuple[int, int]
    served: tuple[int, int]
    opened: list[Id]
    closed: list[Id]
    trenches_added: list[list[Id]]
    trenches_removed: list[list[Id]]
    reassigned: list[tuple[Id, Id | None, Id | None]]
    # The total less the penalties.
    spent: tuple[float | None, float | None] = (None, None)
    # The objective of a plan under a budget; None for any other.
    demand_unserved: tuple[float | None, float | None] = (None, None)
    roots: tuple[list[Id], list[Id]] = field(default_factory=lambda: ([], []))
    # Rows of (cabinet, size before, size after), with the spare ports. None means no limit.
    resized: list[tuple[Id, float | None, float | None]] = field(default_factory=list)
    # What the costs of "assignment" pay for: copper, fibre, or "line" if the two plans differ.
    lines: str = "copper"

    def to_dict(self) -> dict[str, Any]:
        """The comparison as JSON data."""
        return {"format": "aconfl-comparison/1", **_as_lists(asdict(self))}

    def __str__(self) -> str:
        return "\n".join([*self._table(), "", *self._changes()])

    def _table(self) -> list[str]:
        scale = max(total or 0 for total in self.costs["total"])
        rows = [("", "before", "after", "change"), ("status", *self.status, "")]
        gaps = ["" if gap is None else f"{gap:.2%}" for gap in self.gap]
        rows.append(("gap", gaps[0], gaps[1], ""))
        labels = _LABELS | {"assignment": self.lines}
        figures = {f"{labels[kind]} cost": pair for kind, pair in self.costs.items()}
        if any(self.costs["penalty"]):
            figures["of which spent"] = self.spent
        figures |= {"cabinets open": self.cabinets, "customers served": self.served}
        if self.demand_unserved != (None, None):
            figures["demand unserved"] = self.demand_unserved
        for label, (old, new) in figures.items():
            change = ""
            if old is not None and new is not None and old != new:
                change = "+" * (new > old) + amount(new - old, scale)
            rows.append((label, amount(old, scale), amount(new, scale), change))
        width = max(len(cell) for row in rows for cell in row[1:]) + 3
        return [f"{a:<16}{b:>{width}}{c:>{width}}{d:>{width}}".rstrip() for a, b, c, d in rows]

    def _changes(self) -> list[str]:
        moves: dict[str, list[Id]] = {}
        for customer, old, new in self.reassigned:
            ends = ("unserved" if site is None else site for site in (old, new))
            moves.setdefault("  {} -> {}".format(*ends), []).append(customer)
        lists: dict[str, Sequence[Id]] = {
            "cabinets opened": self.opened,
            "cabinets closed": self.closed,
            "cabinets resized": [
                f"{site} from {amount(old) or 'no limit'} to {amount(new) or 'no limit'}"
                for site, old, new in self.resized
            ],
            "trenches added": [f"{run[0]} to {run[-1]}" for run in self.trenches_added],
            "trenches removed": [f"{run[0]} to {run[-1]}" for run in self.trenches_removed],
        }
        if has_offices := max(map(len, self.roots)) > 1:
            before, after = self.roots
            added, dropped = _only_in(after, before), _only_in(before, after)
            lists = {"offices added": added, "offices dropped": dropped, **lists}
        lines = [_listing(label, items) for label, items in lists.items() if items]
        if not has_offices and self.root[0] != self.root[1] and None not in self.root:
            lines.insert(0, "root moved: {} -> {}".format(*self.root))
        if moves:
            lines.append(f"customers moved ({len(self.reassigned)}):")
            largest = sorted(moves.items(), key=lambda move: -len(move[1]))
            lines += [_listing(move, customers, 5) for move, customers in largest]
        return lines or ["The two plans have the same cabinets, trenches and customers."]


def compare(before: Result | Mapping[str, Any], after: Result | Mapping[str, Any]) -> Comparison:
    """The cost by kind, and which cabinets, trenches and customers changed. Print it to read it."""
    given, new = _data(before, "before"), _data(after, "after")
    old = dict(renamed(given, new.get("places"), "the plan before"))
    pair = old, new

    def both(read: Any) -> Any:
        return tuple(map(read, pair))

    was, now = both(lambda data: {customer: site for site, customer in data["assignment"]})
    costs = {kind: both(lambda data, kind=kind: data["costs"].get(kind)) for kind in COST_KINDS}
    if any(data["costs"].get("offices") or data["roots"][1:] for data in pair):
        offices = both(lambda data: data["costs"].get("offices", 0) if data["costs"] else None)
        costs = {"offices": offices, **costs}
    has_drops = {"drops" in data["costs"] for data in pair if data["costs"]}
    if any(has_drops):
        drops = both(lambda data: data["costs"].get("drops", 0) if data["costs"] else None)
        penalty = costs.pop("penalty")
        costs |= {"drops": drops, "penalty": penalty}
    costs["total"] = both(_total)
    had, has = _sizes(given, old["open"], new)
    kept = _only_in(new["open"], _only_in(new["open"], old["open"]))
    return Comparison(
        status=both(lambda data: data["status"]),
        gap=both(lambda data: data.get("gap")),
        root=both(lambda data: data.get("root")),
        costs=costs,
        cabinets=both(lambda data: len(data["open"])),
        served=(len(was), len(now)),
        opened=_only_in(new["open"], old["open"]),
        closed=_closed(given, old["open"], set(new["open"])),
        trenches_added=_trenches_only_in(new, old),
        trenches_removed=_trenches_only_in(old, new),
        reassigned=[(j, was.get(j), now.get(j)) for j in was | now if was.get(j) != now.get(j)],
        spent=both(_spent),
        demand_unserved=both(lambda data: data["objective"] if _has_budget(data) else None),
        roots=both(lambda data: list(data["roots"])),
        resized=[(i, had.get(i), has.get(i)) for i in kept if had.get(i) != has.get(i)],
        lines="line" if len(has_drops) > 1 else "fibre" if any(has_drops) else "copper",
    )


def _sizes(
    before: Mapping[str, Any], as_now: Sequence[Id], after: Mapping[str, Any]
) -> tuple[dict[Id, Any], dict[Id, Any]]:
    """Each cabinet's ports, by today's IDs."""
    ports = [dict((data.get("places") or {}).get("ports", ())) for data in (before, after)]
    capacities = [dict(data["sizes"]) for data in (before, after)]
    # A result that does not give its ports has those that the other gives for that capacity.
    usual = {
        capacity: given[site]
        for given, sizes in zip(ports, capacities, strict=True)
        for site, capacity in sizes.items()
        if site in given
    }
    had, has = (
        {site: given.get(site, usual.get(room, room)) or None for site, room in sizes.items()}
        for given, sizes in zip(ports, capacities, strict=True)
    )
    return dict(zip(as_now, map(had.get, before["open"]), strict=True)), has


def _has_budget(data: Mapping[str, Any]) -> bool:
    """A result does not say so, but only then is its objective not the sum of its costs."""
    total = math.fsum(data["costs"].values())
    return "offices" in data["costs"] and not math.isclose(total, data["objective"], rel_tol=1e-6)


def _total(data: Mapping[str, Any]) -> float | None:
    return _spent(data) if _has_budget(data) else data.get("objective")


def _spent(data: Mapping[str, Any]) -> float | None:
    return spent(data["costs"]) if data["costs"] else data.get("objective")


def _data(result: Result | Mapping[str, Any], which: str) -> dict[str, Any]:
    data = result.to_dict() if isinstance(result, Result) else result
    if faults := shape_faults(data):
        raise InputError(f"{which} is not a result: {faults[0]}")
    costs = {} if data.get("objective") is None else data.get("costs") or {}
    lists = {key: data.get(key) or [] for key in ("open", "sizes", "arcs", "assignment")}
    roots = data.get("roots") or [data.get("root")] * (data.get("root") is not None)
    return {**data, **lists, "roots": roots, "costs": costs}


def _closed(given: Mapping[str, Any], as_now: Sequence[Id], still_open: set[Id]) -> list[Id]:
    """By the IDs that they had, with the position where today's ID for it is another."""
    places = {row[0]: row for row in (given.get("places") or {}).get("nodes", ())}
    return [
        site if site == now else former_name(places[site])
        for site, now in zip(given["open"], as_now, strict=True)
        if now not in still_open
    ]


def _only_in(these: Iterable[Id], others: Iterable[Id]) -> list[Id]:
    excluded = set(others)
    return [name for name in these if name not in excluded]


def _trenches_only_in(this: Mapping[str, Any], other: Mapping[str, Any]) -> list[list[Id]]:
    dug = set(map(frozenset, other["arcs"]))
    arcs = outwards(this["arcs"], this["roots"]) if "drops" in this["costs"] else this["arcs"]
    new = [(tail, head) for tail, head in arcs if frozenset((tail, head)) not in dug]
    return chains(new, set(this["open"]))


def _listing(label: str, items: Sequence[object], most: int = 30) -> str:
    shown = ", ".join(map(str, items[:most])) + ", ..." * (len(items) > most)
    return f"{label} ({len(items)}): {shown}"


def _as_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_lists(item) for key, item in value.items()}
    return [_as_lists(item) for item in value] if isinstance(value, list | tuple) else value
