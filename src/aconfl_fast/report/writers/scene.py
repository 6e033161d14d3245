"""What the picture and the page both show: the plan on a flat map, its colours and its key."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError
from aconfl_fast.model.instance import Id
from aconfl_fast.model.instance.values import counted
from aconfl_fast.model.result import Result

from ..plan import Plan
from ..wording import STATUS_LABELS, amount, distance, verdict
from .diagram import as_diagram, is_placed

INK, MUTED, RULE, PAPER = "#1b2733", "#5d6b79", "#dfe4e9", "#f8f8f5"
STREET, ALERT = "#cfd3d6", "#d62828"
# Neighbouring service areas get different ones. Red is kept for what is left out.
AREA_COLOURS = (
    "#2f7ec7",
    "#e8930c",
    "#1d9e74",
    "#a05cc0",
    "#8a6a3f",
    "#20b1c9",
    "#dd6fa5",
    "#8da520",
)
# With more links per node than this the core is no street map, and would only blot the plan.
_MOST_STREETS_PER_NODE = 3


class CostRow(NamedTuple):
    label: str
    quantity: str
    cost: str
    share: float


class Scene:
    """Each list of shapes matches the plan's list of the same name; an unknown shape is empty."""

    def __init__(self, result: Result) -> None:
        if result.instance is None:
            raise InputError("a result read from a file needs its instance")
        self.is_diagram = not is_placed(result, result.instance)
        self.plan = plan = Plan(as_diagram(result, result.instance) if self.is_diagram else result)
        self.in_metres = plan.routes.projection is not None
        self.title = plan.instance.name or "Network plan"
        self.verdict = " ".join([verdict(result), *result.reasons[:2]])

        self.streets = self._flatten([] if self.is_diagram else self._street_lines())
        self.detached = self._flatten(plan.routes.survey["detached"])
        self.trenches, self.links, self.cabinets, self.customers = (
            self._flatten([record.shape for record in records])
            for records in (plan.trenches, plan.links, plan.cabinets, plan.customers)
        )
        (self.office,) = self._flatten([plan.office])
        self.colours = self._colour_areas()

    def _flatten(self, shapes: Sequence[Any]) -> list[Floats]:
        arrays = [np.array(shape or (), dtype=float).reshape(-1, 2) for shape in shapes]
        if not arrays or self.plan.routes.projection is None:
            return arrays
        flat = self.plan.routes.projection(np.concatenate(arrays))
        parts = np.split(flat, np.cumsum([len(array) for array in arrays])[:-1])
        return [part if np.isfinite(part).all() else part[:0] for part in parts]

    def _street_lines(self) -> list[Any]:
        instance = self.plan.instance
        pairs = np.unique(np.sort(np.column_stack([instance.arc_tail, instance.arc_head])), axis=0)
        if len(pairs) > _MOST_STREETS_PER_NODE * len(instance.node_ids):
            return []
        ids = instance.node_ids
        return [
            line for u, v in pairs.tolist() if (line := self.plan.routes.line([ids[u], ids[v]]))
        ]

    def _colour_areas(self) -> dict[Id, str]:
        """Each cabinet takes the colour whose nearest use so far is farthest away."""
        colours, xy = {}, stacked(self.cabinets)
        clearance = np.full((len(xy), len(AREA_COLOURS)), np.inf)
        for index, cabinet in enumerate(self.plan.cabinets):
            choice = int(clearance[index].argmax())
            colours[cabinet.cabinet] = AREA_COLOURS[choice]
            clearance[:, choice] = np.minimum(clearance[:, choice], np.hypot(*(xy - xy[index]).T))
        return colours

    def extent(self) -> tuple[Floats, Floats]:
        """The corners of a box around the office, the plan and all customers."""
        points = stacked(
            [self.office, *self.trenches, *self.links, *self.cabinets, *self.customers]
        )
        if len(points) < 2:
            points = stacked([points, *self.streets, np.zeros((int(not len(points)), 2))])
        low, high = points.min(axis=0), points.max(axis=0)
        margin = (0.12 if self.is_diagram else 0.04) * (high - low).max() or 1.0
        return low - margin, high + margin

    def cost_rows(self) -> list[CostRow]:
        total = self.plan.result.objective
        return [
            CostRow(
                item.item,
                distance(item.quantity) if item.unit == "m" else amount(item.quantity),
                amount(item.cost, total),
                (item.cost or 0) / (total or 1),
            )
            for item in self.plan.bill()[:-1]
        ]

    def facts(self) -> list[tuple[str, str]]:
        plan, facts = self.plan, []
        counts_homes = any(customer.homes != 1 for customer in plan.customers)
        coverage = plan.coverage()
        for status, (buildings, homes) in coverage.items():
            figure = counted(buildings, "building")
            if counts_homes:
                figure = f"{amount(homes)} {'home' if homes == 1 else 'homes'}"
            facts.append((STATUS_LABELS[status], figure))
        if "served" in coverage and (homes := coverage["served"][1]):
            facts.append(("Cost per home served", amount((plan.result.objective or 0) / homes)))
            busiest = max(cabinet.homes for cabinet in plan.cabinets)
            facts.append(("Most homes on a cabinet", amount(busiest)))
            if longest := max(cabinet.longest_copper_m or 0 for cabinet in plan.cabinets):
                facts.append(("Longest copper line", distance(longest)))
        return facts

    def key(self) -> list[tuple[str, str]]:
        """The symbols in use, each with its meaning."""
        statuses = {customer.status for customer in self.plan.customers}
        symbols = (
            ("office", "Office", len(self.office)),
            ("cabinet", "Cabinet", self.cabinets),
            ("trench", "Fibre trench", self.trenches),
            ("copper", "Copper", self.links),
            ("home", "Building, in its cabinet’s colour", "served" in statuses),
            ("unserved", STATUS_LABELS["unserved"], "unserved" in statuses),
            ("unreached", "No site in reach", statuses & {"unreached", "unservable"}),
            ("street", "Street", self.streets),
            ("detached", "Street with no link to the office", self.detached),
        )
        return [(symbol, label) for symbol, label, used in symbols if used]

    def footnote(self) -> str:
        if self.is_diagram:
            return "A diagram, not a map: the instance lacks coordinates."
        parts = [f"Map data: {self.plan.credit}"] if self.plan.credit else []
        if self.plan.routes.used_straight_lines:
            parts.append("Lengths are straight-line distances.")
        if missing := sum(not len(point) for point in self.customers):
            parts.append(f"Not shown, for lack of coordinates: {counted(missing, 'customer')}.")
        return " · ".join(parts)


SYMBOLS = {
    "served": "home",
    "unplanned": "home",
    "unserved": "unserved",
    "unservable": "unreached",
    "unreached": "unreached",
}


def stacked(shapes: Sequence[Floats]) -> Floats:
    return np.concatenate([np.empty((0, 2)), *shapes])
