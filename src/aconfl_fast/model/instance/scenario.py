"""The changes that a what-if question makes to an instance."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from aconfl_fast.errors import InputError

from . import values
from .list_input import Numbering
from .values import Id, frozen, show

if TYPE_CHECKING:
    from . import Instance


def changed_fields(
    instance: "Instance",
    force_open: Iterable[Id],
    force_closed: Iterable[Id],
    penalty: float | Mapping[Id, float] | None,
) -> dict[str, Any]:
    sites = Numbering([instance.node_ids[v] for v in instance.facility_node.tolist()], "facility")
    opened = sites.flags(force_open, "force_open")
    closed = sites.flags(force_closed, "force_closed")
    if (both := opened & closed).any():
        raise InputError(
            f"facility {show(sites.ids[int(both.argmax())])} is forced both open and closed"
        )

    def place(_: int) -> str:
        return "penalty"

    penalties = instance.penalty.copy()
    if isinstance(penalty, Mapping):
        customers = Numbering(instance.customer_ids, "customer")
        rows = customers.of(values.ids(list(penalty), place), place)
        penalties[rows] = values.costs(list(penalty.values()), place)
    elif penalty is not None:
        penalties[:] = values.costs([penalty], place)
    return {
        "forced_open": frozen(np.logical_or(opened, instance.forced_open & ~closed)),
        "forced_closed": frozen(np.logical_or(closed, instance.forced_closed & ~opened)),
        "penalty": frozen(penalties),
    }
