"""Forced trenches and forced assignments: what every plan must hold, beside its forced sites."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.errors import InputError

from .list_input import Numbering, Table
from .planning import site_ids
from .values import check_distinct, frozen

if TYPE_CHECKING:
    from . import Instance

KEYS = ("forced_trenches", "forced_assignments")
# In `forced_facility`, for a customer that may take any.
ANY = -1


def with_rows(instance: "Instance", trenches: object, assignments: object) -> "Instance":
    """With these rows of IDs, as the JSON format has them."""
    dug = Table(trenches, "forced_trenches", "from", "to")
    served = Table(assignments, "forced_assignments", "facility", "customer")
    if dug:
        nodes = Numbering(instance.node_ids, "node")
        ends = np.column_stack([nodes.of(dug.ids(end), dug.place) for end in (0, 1)])
        instance = replace(instance, forced_trenches=frozen(np.unique(np.sort(ends), axis=0)))
    if served:
        sites = site_ids(instance)
        check_distinct(served.ids(1), served.place)
        customers = Numbering(instance.customer_ids, "customer").of(served.ids(1), served.place)
        facility = np.full(len(instance.customer_ids), ANY, np.int32)
        facility[customers] = Numbering(sites, "facility").of(served.ids(0), served.place)
        instance = replace(instance, forced_facility=frozen(facility))
    return instance


def rows(instance: "Instance") -> dict[str, list[list[Any]]]:
    ids, customers = instance.node_ids, np.flatnonzero(are_forced(instance)).tolist()
    facility = () if instance.forced_facility is None else instance.forced_facility
    return {
        "forced_trenches": [[ids[u], ids[v]] for u, v in instance.forced_trenches.tolist()],
        "forced_assignments": [
            [ids[instance.facility_node[facility[j]]], instance.customer_ids[j]] for j in customers
        ],
    }


def are_forced(instance: "Instance") -> Flags:
    """The customers that have a forced assignment."""
    if instance.forced_facility is None:
        return np.zeros(len(instance.customer_ids), np.bool_)
    return np.asarray(instance.forced_facility != ANY)


def has_forcing(instance: "Instance") -> bool:
    return bool(len(instance.forced_trenches) or are_forced(instance).any())


def refuse_forcing(instance: "Instance", what: str) -> None:
    if has_forcing(instance):
        raise InputError(f"{what} cannot take an instance with forced trenches or assignments")


def with_fields(instance: "Instance", **fields: Any) -> "Instance":
    """A copy with these, of which the arrays become read-only."""
    for value in fields.values():
        if isinstance(value, np.ndarray):
            frozen(value)
    return replace(instance, **fields)


def with_leaves(
    instance: "Instance", anchors: Sequence[int], label: str, lengths: Floats
) -> "Instance":
    """With a new node for each anchor, joined to it by an edge that costs nothing."""
    ids, half = dict.fromkeys(instance.node_ids), len(instance.arc_cost) // 2
    own = np.arange(len(ids), len(ids) + len(anchors))
    for number, anchor in enumerate(anchors):
        name = f"{label} {instance.node_ids[anchor]}"
        while name in ids:
            name += f" ({number})"
        ids[name] = None

    def with_edges(old: Any, there: Any, back: Any) -> Any:
        # With drops, the second half of the arcs reverses the first.
        return np.concatenate([old[:half], there, old[half:], back]).astype(old.dtype)

    arrays = {
        "arc_tail": with_edges(instance.arc_tail, anchors, own),
        "arc_head": with_edges(instance.arc_head, own, anchors),
        "arc_cost": with_edges(instance.arc_cost, 0 * own, 0 * own),
    }
    if instance.arc_length is not None:
        arrays["arc_length"] = with_edges(instance.arc_length, lengths, lengths)
    if instance.node_xy is not None:
        arrays["node_xy"] = np.vstack([instance.node_xy, instance.node_xy[list(anchors)]])
    return with_fields(instance, node_ids=tuple(ids), **arrays)


def only_customers(instance: "Instance", kept: Flags) -> "Instance":
    """Without the others. The survey is left as it is."""
    return with_fields(instance, **customer_fields(instance, kept))


def customer_fields(
    instance: "Instance", kept: Flags, closed: Flags | None = None
) -> dict[str, Any]:
    """The instance's fields for these customers alone, less their lines to `closed` facilities."""
    number = (np.cumsum(kept) - 1).astype(np.int32)
    lines, drops = np.flatnonzero(kept[instance.assignment_customer]), kept[instance.drop_customer]
    if closed is not None:
        lines = lines[~closed[instance.assignment_facility[lines]]]
    by_customer = ("penalty", "penalty_set_aside", "demand", "forced_facility", "customer_xy")
    return {
        "customer_ids": tuple(instance.customer_ids[j] for j in np.flatnonzero(kept).tolist()),
        "assignment_facility": instance.assignment_facility[lines],
        "assignment_customer": number[instance.assignment_customer[lines]],
        "assignment_cost": instance.assignment_cost[lines],
        "drop_node": instance.drop_node[drops],
        "drop_customer": number[instance.drop_customer[drops]],
        "drop_cost": instance.drop_cost[drops],
        **{key: old[kept] for key in by_customer if (old := getattr(instance, key)) is not None},
    }
