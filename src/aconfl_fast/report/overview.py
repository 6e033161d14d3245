"""A plan at a glance: the figures that the terminal, the picture and the page share."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from aconfl_fast.model.instance.planning import demand_of, has_target
from aconfl_fast.model.instance.values import counted

from . import bill
from .copper import Copper
from .distribution import Distribution
from .plan import Plan
from .streets import figure
from .wording import STATUS_LABELS, USE_LABELS, amount, distance, homes_text, share

Fact = tuple[str, str]
# With more sizes or offices than this, one line sums them up.
_MOST_LINES = 4


class CostRow(NamedTuple):
    label: str
    quantity: str
    cost: str
    share: float


def cost_rows(plan: Plan) -> list[CostRow]:
    """The money spent, by kind, and what it buys: nothing of an earlier phase."""
    if plan.spent is None:
        return []
    streets = zip(plan.fibre.street, plan.fibre.metres, strict=True)
    laid = sum(metres for street, metres in streets if street.state != "built")
    quantities = {
        "offices": ("Offices", amount(len(plan.offices))),
        "core": ("Trenches", distance(figure(laid))),
        "opening": ("Cabinets", amount(sum(row.state != "built" for row in plan.cabinets))),
    }
    if isinstance(wiring := plan.wiring, Distribution):
        quantities["assignment"] = "Fibre", distance(figure(wiring.fibre_metres.sum()))
        quantities["drops"] = "Drops", amount(int((~plan.was_connected)[plan.served].sum()))
    else:
        quantities["assignment"] = "Copper", distance(figure(bill.copper_metres(plan).sum()))
    return [
        CostRow(*quantities[kind], amount(cost, plan.spent), cost / (plan.spent or 1))
        for kind, cost in plan.costs.items()
        if kind != "offices" or len(plan.instance.office_node)
    ]


def architecture(plan: Plan) -> str:
    return "Fibre-to-the-home plan" if plan.to_the_home else "Fibre-to-the-curb plan"


def status_label(plan: Plan, status: str) -> str:
    is_free = status == "unserved" and has_target(plan.instance)
    return "Left out" if is_free else STATUS_LABELS[status]


def served_share(plan: Plan) -> float | None:
    """Of the instance's demand, as its coverage counts it."""
    demand = demand_of(plan.instance)
    if plan.spent is None or not demand.any():
        return None
    return math.fsum(demand[plan.served].tolist()) / math.fsum(demand.tolist())


def cost_per_home(plan: Plan, on_top: float = 0) -> float | None:
    """The money spent on each home that the plan newly connects."""
    homes = float((plan.homes * ~plan.was_connected)[plan.served].sum())
    return (plan.spent + on_top) / homes if homes and plan.spent is not None else None


def cost_per_home_in_all(plan: Plan) -> float | None:
    """With the cables and splitters, if there are any."""
    on_top = bill.cost_of([*bill.cables(plan), *bill.splitters(plan)])
    return cost_per_home(plan, on_top) if on_top else None


def metres_by_use(plan: Plan) -> dict[str, float]:
    metres = dict.fromkeys(USE_LABELS, 0.0)
    for trench in plan.trenches:
        metres[trench.use] += trench.length_m or 0
    return {use: round(length, 2) for use, length in metres.items() if length}


def facts(plan: Plan) -> list[Fact]:
    rows = [*_money(plan), *_people(plan), *_sizes(plan), *_areas(plan), *_routes(plan)]
    return [(label, text) for label, text in rows if text]


def _money(plan: Plan) -> Iterator[Fact]:
    yield "Budget", amount(plan.instance.budget)
    if cables := bill.cables(plan):
        yield "Fibre cables, on top", amount(bill.cost_of(cables), plan.spent)
    for item in bill.splitters(plan):
        if item.cost:
            yield (
                f"{counted(int(item.quantity or 0), 'splitter')}, on top",
                amount(item.cost, plan.spent),
            )
        else:
            yield "Splitters", amount(item.quantity)
    if plan.paid_before:
        yield "Fibre laid before, not spent", amount(plan.paid_before, plan.spent or None)
    if plan.penalties:
        yield "Penalties, not spent", amount(plan.penalties, plan.spent or None)
    label = "Cost per new home" if plan.was_connected.any() else "Cost per home served"
    yield label, amount(cost_per_home(plan))
    if plan.to_the_home:
        yield "With all that comes on top", amount(cost_per_home_in_all(plan))


def _people(plan: Plan) -> Iterator[Fact]:
    counts_homes = any(buildings != homes for buildings, homes in plan.coverage.values())
    if (served := served_share(plan)) is not None:
        yield "Coverage" + " of homes in reach" * ("unreached" in plan.coverage), share(served)
    if plan.instance.coverage is not None:
        yield "Coverage asked for", f"{100 * plan.instance.coverage:.6g}%"
    for status, (buildings, homes) in plan.coverage.items():
        text = homes_text(homes) if counts_homes else counted(buildings, "building")
        yield status_label(plan, status), text
    if plan.was_connected.any():
        yield "Connected before", homes_text(float(plan.homes[plan.was_connected].sum()))


def _sizes(plan: Plan) -> Iterator[Fact]:
    used = defaultdict(list)
    for cabinet in plan.cabinets:
        if cabinet.ports:
            used[cabinet.ports].append(cabinet.ports_used)
    groups = {f"With {amount(ports)} ports": [ports] for ports in sorted(used)}
    if len(groups) > _MOST_LINES:
        groups = {f"With {amount(min(used))} to {amount(max(used))} ports": list(used)}
    for label, sizes in groups.items():
        fill = sum(sum(used[ports]) for ports in sizes) / sum(len(used[p]) * p for p in sizes)
        yield label, f"{counted(sum(len(used[p]) for p in sizes), 'cabinet')}, {fill:.0%} full"
    if not used and len(plan.served):
        yield "Most homes on a cabinet", amount(max(cabinet.homes for cabinet in plan.cabinets))


def _areas(plan: Plan) -> Iterator[Fact]:
    if plan.spent is None or len(plan.offices) < 2:
        return
    if len(plan.offices) > _MOST_LINES:
        homes = [office.homes for office in plan.offices]
        yield "Homes per office", f"{amount(min(homes))} to {amount(max(homes))}"
        return
    for number, office in enumerate(plan.offices, 1):
        yield (
            f"Office {number}",
            f"{counted(office.cabinets, 'cabinet')}, {homes_text(office.homes)}",
        )


def _routes(plan: Plan) -> Iterator[Fact]:
    for state, label in (("duct", "Fibre in existing ducts"), ("built", "Trenches dug before")):
        if metres := sum(row.length_m or 0 for row in plan.trenches if row.state == state):
            yield label, distance(metres)
    longest = max((cabinet.longest_line_m or 0 for cabinet in plan.cabinets), default=0)
    if isinstance(wiring := plan.wiring, Copper):
        yield "Longest copper line", distance(longest or None)
        if wiring.street_metres is not None:
            metres = wiring.street_metres + (wiring.drop_metres or 0)
            yield "Copper routes, assumed to exist", distance(metres)
        return
    for use, metres in metres_by_use(plan).items():
        yield f"Trenches with {USE_LABELS[use]}", distance(metres)
    if len(plan.served):
        yield "Longest line, with its drop", distance(longest)
        yield "Longest from the office", distance(wiring.office_metres.max())
        if (loss := figure(wiring.loss.max())) is not None:
            budget = plan.streets.rules.get("loss_budget")
            yield "Highest loss", f"{loss:.1f}{f' of {budget:g}' if budget else ''} dB"
