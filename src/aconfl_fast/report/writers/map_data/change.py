"""What changed from one plan to another, and what that costs.

It reads the results alone, so it is ready long before a town's whole plan is.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count
from typing import Any

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.model.instance import Id, Instance
from aconfl_fast.model.instance.planning import demand_of
from aconfl_fast.model.instance.values import counted
from aconfl_fast.model.places import on_earth
from aconfl_fast.model.renaming import renamed
from aconfl_fast.model.result import Result, spent

from ...wording import amount, distance, homes_text
from .frame import Frame, in_turn
from .ground import Table

_COSTS = {
    "offices": "Offices",
    "core": "Trenches",
    "opening": "Cabinets",
    "assignment": "Lines",
    "drops": "Drops",
}


class Side:
    """One of the two plans. Its positions are its instance's, or else those in its file."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.open, self.arcs, self.sizes = result.open, result.arcs, dict(result.sizes)
        self.cabinet_of = {customer: site for site, customer in result.assignment}
        self.spent = spent(result.costs)
        if result.instance is None:
            self._take_places(result.to_dict().get("places") or {})
        else:
            self._take_instance(result.instance)
        self.homes_served = self.homes(self.cabinet_of)

    def _take_instance(self, instance: Instance) -> None:
        self.crs = instance.crs
        self._node = dict(zip(instance.node_ids, count()))
        self._customer = dict(zip(instance.customer_ids, count()))
        self._set_figures(instance.node_xy, instance.customer_xy, demand_of(instance))

    def _take_places(self, places: Mapping[str, Any]) -> None:
        self.crs = places.get("crs")
        nodes, customers = places.get("nodes", []), places.get("customers", [])
        self._node, self._customer = (
            {row[0]: k for k, row in enumerate(rows)} for rows in (nodes, customers)
        )
        xy = (np.reshape([row[1:3] for row in rows], (-1, 2)) for rows in (nodes, customers))
        self._set_figures(next(xy), next(xy), [[*row, 1][3] for row in customers])

    def _set_figures(self, nodes: Floats | None, customers: Floats | None, homes: Any) -> None:
        """Each array ends with what stands for an unknown ID."""
        self._node_xy, self._customer_xy = (
            np.vstack([np.full((len(ids), 2), np.nan) if xy is None else xy, [[np.nan] * 2]])
            for ids, xy in ((self._node, nodes), (self._customer, customers))
        )
        self._homes = np.append(homes, 1.0)

    def rename_as(self, other: "Side") -> None:
        """Take the IDs that another build of the town has for the same places."""
        given = self.result.to_dict()
        now = renamed(given, other.result.to_dict().get("places"), "the plan before")

        def nodes(data: Mapping[str, Any]) -> Iterable[Id]:
            return chain(data["open"], *data["arcs"])

        pairs = zip(now["assignment"], given["assignment"], strict=True)
        self._customer = {new[1]: self._customer.get(old[1], -1) for new, old in pairs}
        names = dict(zip(nodes(given), nodes(now), strict=True))
        self._node = {new: self._node.get(old, -1) for old, new in names.items()}
        self.open, self.arcs = now["open"], list(map(tuple, now["arcs"]))
        self.sizes = {names[site]: size for site, size in self.sizes.items()}
        self.cabinet_of = {customer: site for site, customer in now["assignment"]}

    def bare_buildings(self, frame: Frame) -> Table:
        """Those that the plan serves, as a table of the ground."""
        names = [name for name in self.cabinet_of if self._customer.get(name, -1) >= 0]
        at = in_turn(frame.units(self.customers(names), self.crs))
        return {"name": list(map(str, names)), "at": at}

    def nodes(self, ids: Iterable[Id]) -> Floats:
        return self._node_xy[np.array([self._node.get(name, -1) for name in ids], np.intp)]

    def customers(self, ids: Iterable[Id]) -> Floats:
        return self._customer_xy[np.array([self._customer.get(j, -1) for j in ids], np.intp)]

    def homes(self, ids: Iterable[Id]) -> float:
        return float(self._homes[np.array([self._customer.get(j, -1) for j in ids], np.intp)].sum())

    def trenches(self, arcs: Iterable[Sequence[Id]]) -> Floats:
        """The two ends of each in turn, where both are known."""
        ends = self.nodes(chain.from_iterable(arcs)).reshape(-1, 4)
        return np.asarray(ends[~np.isnan(ends).any(axis=1)].reshape(-1, 2))


def change_data(frame: Frame, before: Side, after: Side, *, whole: bool) -> Table:
    """With `whole`, also what the two have in common."""

    def points(side: Side, xy: Floats) -> list[int]:
        return in_turn(frame.units(xy[~np.isnan(xy[:, 0])], side.crs))

    def metres(side: Side, ends: Floats) -> float:
        if not (frame.on_earth and side.crs and len(ends)):
            return 0.0
        at = on_earth(ends, side.crs)
        return float(np.linalg.norm(at[::2] - at[1::2], axis=1).sum())

    was_open, is_open = set(before.open), set(after.open)
    stayed = [site for site in after.open if site in was_open]
    cabinets = {
        "opened": [site for site in after.open if site not in was_open],
        "closed": [site for site in before.open if site not in is_open],
        "resized": [i for i in stayed if before.sizes.get(i) != after.sizes.get(i)],
    }
    was, now = before.cabinet_of, after.cabinet_of
    homes = {
        "moved": [j for j, site in now.items() if was.get(j, site) != site],
        "joined": list(now.keys() - was.keys()),
        "dropped": list(was.keys() - now.keys()),
    }
    new, gone = _only_in(after.arcs, before.arcs), _only_in(before.arcs, after.arcs)
    added, removed = after.trenches(new), before.trenches(gone)
    side_of = {"closed": before, "dropped": before}
    shapes = {"added": points(after, added), "removed": points(before, removed)}
    for name, ids in cabinets.items():
        shapes[name] = points(side := side_of.get(name, after), side.nodes(ids))
    for name, ids in homes.items():
        shapes[name] = points(side := side_of.get(name, after), side.customers(ids))
    if whole:
        shapes["kept"] = points(after, after.trenches(_only_in(after.arcs, new)))
        shapes["stayed"] = points(after, after.nodes(stayed))
        shapes["offices"] = points(after, after.nodes(after.result.roots))

    def of_homes(name: str, words: str) -> str:
        return f"{homes_text(side_of.get(name, after).homes(homes[name]))} {words}"

    def of_trench(length: float, words: str) -> str:
        return f"{distance(length)} of trench {words}" if length else f"Trenches {words}"

    words = {
        **{name: f"{counted(len(ids), 'cabinet')} {name}" for name, ids in cabinets.items()},
        "added": of_trench(metres(after, added), "added"),
        "removed": of_trench(metres(before, removed), "removed"),
        "moved": of_homes("moved", "moved to another cabinet"),
        "joined": of_homes("joined", "newly served"),
        "dropped": of_homes("dropped", "no longer served"),
    }
    changed = cabinets | homes | {"added": new, "removed": gone}
    return {
        "shapes": shapes,
        "isWhole": whole,
        "key": [(name, text) for name, text in words.items() if changed[name]],
        **_figures(before, after),
    }


def _only_in(arcs: Sequence[Any], others: Sequence[Any]) -> list[Any]:
    """A trench is the same in either direction."""
    known = set(others)
    return [arc for arc in arcs if arc not in known and arc[::-1] not in known]


def _figures(before: Side, after: Side) -> Table:
    scale = max(before.spent, after.spent)

    def row(label: str, old: float, new: float, scale: float | None = None) -> list[str]:
        by = "" if math.isclose(old, new, rel_tol=1e-12) else _signed(new - old, scale)
        return [label, amount(old, scale), amount(new, scale), by]

    def costs(kind: str) -> tuple[float, float]:
        return before.result.costs.get(kind, 0), after.result.costs.get(kind, 0)

    total = row("Total cost", before.spent, after.spent, scale)
    percent = 100 * (after.spent / before.spent - 1) if before.spent else 0
    share = f" ({'+' if percent > 0 else '−'}{abs(percent):.2f}%)" if abs(percent) >= 0.005 else ""
    more = round(after.homes_served - before.homes_served, 6)
    return {
        "cost": total[3] + share if total[3] else "The same cost",
        # A plan that serves fewer is no saving.
        "homes": f"for {homes_text(abs(more))} {'more' if more > 0 else 'fewer'}" if more else "",
        "isSaving": bool(total[3]) and after.spent < before.spent and more >= 0,
        "rows": [
            *(
                row(label, *costs(kind), scale)
                for kind, label in _COSTS.items()
                if any(costs(kind))
            ),
            total,
            *[row("Penalties", *costs("penalty"), scale)] * any(costs("penalty")),
            row("Cabinets open", len(before.open), len(after.open)),
            row("Homes served", before.homes_served, after.homes_served),
        ],
    }


def _signed(value: float, scale: float | None) -> str:
    return ("+" if value > 0 else "−") + amount(abs(value), scale)
