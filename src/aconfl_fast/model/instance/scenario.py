"""The changes that a what-if question makes to an instance."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError
from aconfl_fast.keywords import keyword

from . import values
from .list_input import Numbering, Table
from .planning import demand_of, site_ids
from .quotas import parsed, whole_number, with_max_open
from .values import Id, frozen, show

if TYPE_CHECKING:
    from . import Instance

# One amount for every customer, or amounts by ID.
ByCustomer = float | Mapping[Id, float]


def changed_fields(
    instance: "Instance",
    force_open: Iterable[Id],
    force_closed: Iterable[Id],
    penalty: ByCustomer | None,
) -> dict[str, Any]:
    sites = _sites(instance)
    opened = sites.flags(force_open, "force_open")
    closed = sites.flags(force_closed, "force_closed")
    if (both := opened & closed).any():
        raise InputError(
            f"facility {show(sites.ids[int(both.argmax())])} is forced both open and closed"
        )
    return {
        "forced_open": frozen(np.logical_or(opened, instance.forced_open & ~closed)),
        "forced_closed": frozen(np.logical_or(closed, instance.forced_closed & ~opened)),
        "penalty": _by_customer(instance, instance.penalty, penalty, "penalty", "cost"),
    }


def without_penalties(instance: "Instance") -> dict[str, Any]:
    """With them, a coverage would be passed wherever a home is worth its cost."""
    if not np.isfinite(instance.penalty).any():
        return {}
    none = frozen(np.full(len(instance.penalty), np.inf))
    return {"penalty": none, "penalty_set_aside": instance.penalty}


def as_solved(instance: "Instance", costs: Mapping[str, float] | None) -> "Instance":
    """With the penalties that were set aside, if a result with these costs paid some."""
    aside = instance.penalty_set_aside
    if aside is None or instance.coverage is None or np.isfinite(instance.penalty).any():
        return instance
    return replace(instance, penalty=aside) if (costs or {}).get("penalty") else instance


def changed_planning(
    instance: "Instance", demands: ByCustomer | None, sizes: object, offices: object
) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if demands is not None and instance.customer_ids:
        fields["demand"] = _by_customer(instance, demand_of(instance), demands, "demands", "demand")
    if sizes is not None:
        rows = Table(sizes, "sizes", "facility", "capacity", "cost")
        fields["size_facility"] = frozen(_sites(instance).of(rows.ids(0), rows.place))
        fields["size_capacity"] = frozen(rows.costs(1, "capacity") + 0.0)
        fields["size_cost"] = frozen(rows.costs() + 0.0)
    if offices is not None:
        rows = Table(offices, "offices", "node", "cost")
        if not len(nodes := Numbering(instance.node_ids, "node").of(rows.keys(), rows.place)):
            raise InputError("offices: give at least one")
        fields["office_node"], fields["office_cost"] = frozen(nodes), frozen(rows.costs() + 0.0)
        fields["root"], fields["root_candidates"] = None, instance.root_candidates[:0]
    return fields


def changed_quotas(instance: "Instance", rows: object, max_open: object) -> dict[str, Any]:
    quotas = instance.quotas if rows is None else parsed(rows, _sites(instance).of)
    if max_open is not None:
        quotas = with_max_open(quotas, whole_number(max_open, keyword("max_open")))
    return {"quotas": quotas}


def changed_routes(instance: "Instance", **given: float | None) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in given.items():
        if value is None:
            continue
        if not instance.has_drops:
            raise InputError(f"{key} applies only to an instance with drops, and this has none")
        if key == "fibre":
            fields[key] = values.amount(value, key, "price")
        else:
            fields[key] = None if value == np.inf else values.amount(value, key, "length")
    return fields


def _sites(instance: "Instance") -> Numbering:
    return Numbering(site_ids(instance), "facility")


def _by_customer(
    instance: "Instance", old: Floats, given: ByCustomer | None, name: str, what: str
) -> Floats:
    def place(_: int) -> str:
        return name

    new = old.copy()
    if isinstance(given, Mapping):
        rows = Numbering(instance.customer_ids, "customer").of(
            values.ids(list(given), place), place
        )
        new[rows] = values.costs(list(given.values()), place, what)
    elif given is not None:
        new[:] = values.costs([given], place, what)
    return frozen(new)
