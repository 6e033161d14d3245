"""The buildings: which can be served from which site, and over how much copper."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from aconfl_fast.arrays import Flags, Floats
from aconfl_fast.errors import InputError
from aconfl_fast.keywords import keyword
from aconfl_fast.model.instance import Id
from aconfl_fast.model.instance.values import counted, plain_numbers

from .ground import Ground, Note
from .layers import Layer
from .network import Integers
from .reach import pairs_within


class Service:
    """Copper runs from a building's middle to the nearest node, and on along the streets."""

    def __init__(
        self,
        ground: Ground,
        layer: Layer,
        ids: list[Id],
        homes: Floats,
        site_nodes: Integers,
        reach: float,
        note: Note,
    ) -> None:
        xy = ground.locate(layer)
        nowhere = np.isnan(xy[:, 0])
        for dropped, lack in ((nowhere, "geometry"), (~nowhere & (homes == 0), "homes")):
            if dropped.any():
                note(f"Dropped {examples(ids, dropped, 'building')} with no {lack}.")
        wanted = np.flatnonzero(~nowhere & (homes > 0))
        if not len(wanted):
            raise InputError(f"{layer.place}: no building has a home")

        drops, taps = KDTree(ground.network.xy, balanced_tree=False).query(xy[wanted])
        self.site, building, self.metres = pairs_within(
            ground.network, site_nodes, taps, drops, reach
        )
        if not len(building):
            raise InputError(
                f"{layer.place}: no building is within {reach:g} m of a site; the nearest is "
                f"{drops.min():,.0f} m from the streets. "
                f"Check {keyword('reach')} and the layer's CRS"
            )
        reached = np.bincount(building, minlength=len(wanted)) > 0
        self.customer = (np.cumsum(reached) - 1)[building]
        self._taps, self._drops = taps[reached], drops[reached]

        points = ground.in_street_crs(xy[wanted])
        self.customer_ids = [ids[k] for k in wanted[reached].tolist()]
        self.customer_xy, self.homes = points[reached], homes[wanted[reached]]
        left = wanted[~reached]
        self._unreached = rows_of(
            [ids[k] for k in left], plain_numbers(homes[left]), *points[~reached].T.tolist()
        )
        if len(left):
            listed = examples(ids, np.isin(np.arange(len(ids)), left), "building")
            note(f"No site is within {reach:g} m of {listed}: left out, but kept on the map.")

    def survey(self, node_ids: Sequence[Id]) -> dict[str, Any]:
        nodes = [node_ids[node] for node in self._taps.tolist()]
        one_each = (self.homes == 1).all()
        return {
            "homes": [] if one_each else rows_of(self.customer_ids, plain_numbers(self.homes)),
            "drops": rows_of(self.customer_ids, nodes, self._drops.round(2).tolist()),
            "unreached": self._unreached,
        }


def rows_of(*columns: Iterable[Any]) -> list[list[Any]]:
    return list(map(list, zip(*columns, strict=True)))


def examples(ids: Sequence[Id], chosen: Flags, noun: str) -> str:
    """Such as "7 sites (4, 9, 11, 20, 31, …)"."""
    positions = np.flatnonzero(chosen)
    shown = [str(ids[k]) for k in positions[:5]] + ["…"] * (len(positions) > 5)
    return f"{counted(len(positions), noun)} ({', '.join(shown)})"
