"""The bill of materials: the money that a plan spends, by quantity and unit price."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from aconfl_fast.arrays import Floats

from .plan import Plan
from .streets import figure
from .wording import amount, distance

_TRENCHES = {"new": "Trenches", "duct": "Ducts reused", "built": "Trenches of an earlier phase"}
_CABINETS = {
    "new": "Cabinets",
    "existing": "Cabinets reused",
    "built": "Cabinets of an earlier phase",
}
# Lengths are kept to the centimetre, and an arc's price is of the length before that rounding.
_METRES_OFF = 0.011
_MOST_PRICES = 5


class Item(NamedTuple):
    item: str
    quantity: float | None
    unit: str | None
    cost: float | None
    # None if the things in this line differ in price.
    unit_price: float | None = None
    note: str | None = None


def bill(plan: Plan) -> list[Item]:
    """Nothing if there is no plan. Cables are sized for the plan, and come after its total."""
    if plan.spent is None:
        return []
    items = [*_offices(plan), *_trenches(plan), *_cabinets(plan), _copper(plan)]
    items.append(Item("Total", None, None, plan.spent))
    if on_top := cables(plan):
        total = None if (cost := cost_of(on_top)) is None else plan.spent + cost
        items += [*on_top, Item("Total with cables", None, None, total)]
    return items


def cost_of(items: Iterable[Item]) -> float | None:
    return figure(np.array([item.cost for item in items], dtype=float).sum())


def _counted(label: str, costs: list[float]) -> list[Item]:
    """A line for each price, unless there are many."""
    counts = sorted(Counter(costs).items())
    if len(counts) > _MOST_PRICES:
        return [Item(label, len(costs), "each", math.fsum(costs))]
    return [Item(label, count, "each", count * price, price) for price, count in counts]


def _offices(plan: Plan) -> list[Item]:
    if not len(plan.instance.office_node):
        return []
    return _counted("Offices", [office.cost for office in plan.offices])


def _trenches(plan: Plan) -> Iterator[Item]:
    fibre = plan.fibre
    groups: dict[tuple[str, str, float | None], list[tuple[float, float]]] = defaultdict(list)
    for street, metres, cost in zip(fibre.street, fibre.metres, fibre.cost, strict=True):
        price = street.price
        if price is not None and abs(cost - price * metres) > price * _METRES_OFF:
            price = None
        state = street.state if street.state in _TRENCHES else "new"
        groups[state, street.category * (state == "new"), price].append((metres, cost))
    if not groups:
        yield Item("Trenches", 0, "m", 0)
    for key in sorted(groups, key=lambda k: (list(_TRENCHES).index(k[0]), k[1], k[2] or 0)):
        state, category, price = key
        lengths, costs = np.array(groups[key]).T
        label = _TRENCHES[state] + (f": {category}" if category else "")
        price = _common_price(lengths, costs, _METRES_OFF) if price is None else price
        yield Item(label, figure(lengths.sum()), "m", math.fsum(costs), price)


def _common_price(metres: Floats, costs: Floats, off: float | Floats) -> float | None:
    """The price per metre, if one explains every cost."""
    if not metres.sum() > 0:
        return None
    price = float(f"{costs.sum() / metres.sum():.4g}")
    return price if (np.abs(costs - price * metres) <= price * off).all() else None


def _cabinets(plan: Plan) -> Iterator[Item]:
    groups: dict[tuple[int, float], list[float]] = defaultdict(list)
    sites = []
    for cabinet, site, size in zip(plan.cabinets, plan.site_cost, plan.size_cost, strict=True):
        if site and size:
            sites.append(float(site))
        key = list(_CABINETS).index(cabinet.state), cabinet.ports or math.inf
        groups[key].append(float(size or site))
    if not groups:
        yield Item("Cabinets", 0, "each", 0)
    for (state, ports), costs in sorted(groups.items()):
        size = f": {amount(ports)} ports" if ports < math.inf else ""
        yield from _counted(list(_CABINETS.values())[state] + size, costs)
    if sites:
        yield from _counted("Sites of cabinets", sites)


def copper_metres(plan: Plan) -> Floats:
    """To be laid for each link. Each home has a line of its own."""
    metres = plan.copper.metres * plan.homes[plan.served]
    return np.where(plan.was_connected[plan.served], 0, metres)


def _copper(plan: Plan) -> Item:
    metres, note = copper_metres(plan), None
    price = _common_price(metres, plan.link_cost, _METRES_OFF * plan.homes[plan.served])
    price = dict(plan.survey["rules"]).get("copper", price)
    if plan.copper.street_metres is not None:
        note = (
            "One line per home, assumed to run in routes that exist: "
            f"{distance(plan.copper.street_metres)} along the streets, and "
            f"{distance(plan.copper.drop_metres)} from there to the buildings. "
            "No digging is priced for them."
        )
    return Item("Copper", figure(metres.sum()), "m", plan.costs["assignment"], price, note)


def cables(plan: Plan) -> list[Item]:
    metres: dict[float, float] = defaultdict(float)
    for trench in plan.trenches:
        if trench.cables and trench.cable_fibres:
            length = math.nan if trench.length_m is None else trench.length_m
            metres[trench.cable_fibres] += trench.cables * length
    # Of two offers of one size, the cheaper.
    price = dict(sorted(plan.survey["cables"], reverse=True))
    return [
        Item(f"Cables: {amount(size)} fibres", figure(m), "m", figure(m * price[size]), price[size])
        for size, m in sorted(metres.items())
    ]
