"""The problem as the user stated it, with IDs turned into dense indices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .arrays import Flags, Floats, Indices

Id = int | str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """An instance of asymmetric connected facility location.

    Build one with `read`, `Instance.from_lists` or `Instance.from_arrays`. Arrays are read-only
    and C-contiguous, and index `node_ids`, `customer_ids` or the facilities.
    """

    name: str
    node_ids: Sequence[Id]
    customer_ids: Sequence[Id]

    root: int | None
    # The nodes that may be the root when `root` is None, and empty otherwise.
    root_candidates: Indices

    # An edge is two arcs. Loops and parallel arcs are kept as given.
    arc_tail: Indices
    arc_head: Indices
    arc_cost: Floats

    # One entry per facility; no two share a node.
    facility_node: Indices
    opening_cost: Floats
    forced_open: Flags
    forced_closed: Flags

    # In any order; of repeated pairs the cheapest counts.
    assignment_facility: Indices
    assignment_customer: Indices
    assignment_cost: Floats

    # One entry per customer: infinite where it must be served.
    penalty: Floats

    # For pictures: one (x, y) row per node and per customer, NaN where unknown.
    crs: str | None = None
    node_xy: Floats | None = None
    customer_xy: Floats | None = None
    # What `build` measured on the ground, as JSON data. The solver ignores it.
    survey: Mapping[str, Any] | None = None
