"""Demands, sizes, offices, quotas, coverage and budget: the keys beyond the classic problem."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.errors import InputError

from . import values

if TYPE_CHECKING:
    from . import Instance


def planning_keys(instance: "Instance") -> list[str]:
    """Those of the six keys that the instance has."""
    has = {
        "demands": instance.demand is not None,
        "sizes": len(instance.size_cost) > 0,
        "offices": len(instance.office_node) > 0,
        "quotas": len(instance.quotas) > 0,
        "coverage": instance.coverage is not None,
        "budget": instance.budget is not None,
    }
    return [key for key in has if has[key]]


def refuse_keys(instance: "Instance", keys: Collection[str], sentence: str) -> None:
    """Raise `sentence`, with those of these keys that the instance has in the place of {}."""
    if found := [key for key in planning_keys(instance) if key in keys]:
        raise InputError(sentence.format(" and ".join(found)))


def site_ids(instance: "Instance", facilities: Iterable[int] | None = None) -> list[values.Id]:
    """Of these facilities, or else of all."""
    nodes = instance.facility_node[slice(None) if facilities is None else list(facilities)]
    return [instance.node_ids[node] for node in nodes.tolist()]


def fitting_sizes(instance: "Instance", load: Floats) -> tuple[Flags, list[int]]:
    """The sizes that hold their facility's load, and the facilities that have only smaller ones."""
    site = instance.size_facility
    holds = load[site] <= instance.size_capacity * (1 + values.SLACK)
    return holds, np.setdiff1d(site, site[holds]).tolist()


def demand_of(instance: "Instance") -> Floats:
    return np.ones(len(instance.customer_ids)) if instance.demand is None else instance.demand


def has_target(instance: "Instance") -> bool:
    """Whether there is a coverage or a budget, under which any customer may stay unserved."""
    return instance.coverage is not None or instance.budget is not None


def target(coverage: object, budget: object, penalty: Floats) -> dict[str, Any]:
    """The fields `coverage` and `budget`, checked."""
    if budget is not None and coverage is not None:
        raise InputError("coverage and budget exclude each other; give one of the two")
    if budget is not None and np.isfinite(penalty).any():
        raise InputError(
            "budget and penalties exclude each other: under a budget the objective is the demand "
            "left unserved"
        )
    if budget is not None:
        budget = values.amount(budget, "budget", "amount")
    if coverage is not None:
        coverage = checked_coverage(coverage)
    return {"coverage": coverage, "budget": budget}


def checked_coverage(coverage: object) -> float:
    share = float(values.numbers([coverage], lambda _: "coverage", "share")[0])
    if not 0 <= share <= 1:
        hint = f"; for {share:g}% write {share / 100:g}" if 1 < share <= 100 else ""
        raise InputError(f"coverage: {share:.15g} is not a share from 0 to 1{hint}")
    return share + 0.0
