"""The buildings: which can be served from which site, and over how much copper."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from aconfl_fast.arrays import Flags
from aconfl_fast.errors import InputError
from aconfl_fast.keywords import keyword
from aconfl_fast.model.instance.values import counted

from .buildings import Buildings, examples
from .classes import Note
from .earlier_phase import EarlierPhase
from .ground import Ground
from .network import SPUR, distances
from .reach import pairs_within
from .sites import Sites

# A building whose outline was redrawn since an earlier phase is known by its ID within this.
_SAME_PLACE, _REDRAWN = 1.0, 25.0


class Service:
    """Copper runs from a building's middle to the nearest point of a street, and on along those.

    The arrays from `segment` on have an entry per customer.
    """

    def __init__(
        self,
        ground: Ground,
        buildings: Buildings,
        sites: Sites,
        earlier: EarlierPhase | None,
        reach: float,
        note: Note,
    ) -> None:
        connected = 0
        if earlier is not None:
            buildings, connected = _after(earlier, buildings), len(earlier.buildings)
            note(
                f"Kept {counted(len(earlier.cabinets), 'cabinet')} of the earlier phase, with "
                f"their trenches and {counted(connected, 'building')}, at no cost."
            )
        is_connected = np.arange(len(buildings.ids)) < connected

        self.routes = routes = ground.copper_routes()
        # A spur is no street, so that listing a site changes no other's copper.
        streets = np.flatnonzero((routes.state != SPUR) | (routes.state == SPUR).all())
        found = ground.nearest(routes.subset(streets), buildings.xy, reach)
        if len(barred := np.flatnonzero((found < 0) & is_connected)):
            found[barred] = routes.subset(streets).nearest_segments(buildings.xy[barred])
        segment = streets[found]
        foot, drop = routes.project(buildings.xy, segment)
        along = distances(foot, routes.xy[routes.ends[segment, 0]])
        leads = np.column_stack([along, routes.lengths[segment] - along]) + drop[:, None]
        leads[(found < 0) | is_connected] = np.inf

        site, building, metres = pairs_within(
            routes, sites.nodes, routes.ends[segment], leads, reach
        )
        if earlier is not None:
            kept = np.flatnonzero(sites.are("built"))[earlier.cabinet_of]
            site, building = np.append(kept, site), np.append(np.arange(connected), building)
            metres = np.append(np.zeros(connected), metres)
        if not len(building):
            raise InputError(
                f"{buildings.place}: no building is within {reach:g} m of a site; the nearest is "
                f"{drop.min():,.0f} m from the streets. "
                f"Check {keyword('reach')} and the layer's CRS"
            )
        reached = np.bincount(building, minlength=len(segment)) > 0
        if not reached.all():
            listed = examples(buildings.ids, ~reached, "building")
            note(f"No site is within {reach:g} m of {listed}: left out, but kept on the map.")

        self.site, self.metres = site, metres
        self.customer = (np.cumsum(reached, dtype=np.int32) - 1)[building]
        self.customers, self.unreached = buildings.only(reached), buildings.only(~reached)
        self.segment, self.along, self.drop = segment[reached], along[reached], drop[reached]
        self.is_connected: Flags = is_connected[reached]


def _after(earlier: EarlierPhase, today: Buildings) -> Buildings:
    """The buildings that were connected, and then the others. Each keeps today's ID."""
    rows = {name: row for row, name in enumerate(today.ids)}
    nearby = KDTree(today.xy).query_ball_point(earlier.building_xy, _SAME_PLACE, return_sorted=True)
    match = np.full(len(earlier.buildings), -1)
    for k, (name, there) in enumerate(zip(earlier.buildings, nearby, strict=True)):
        row = rows.get(name, -1)
        is_close = row >= 0 and np.hypot(*(today.xy[row] - earlier.building_xy[k])) <= _REDRAWN
        if row in there or (is_close and not there):
            match[k] = row
    is_new = ~np.isin(np.arange(len(today.ids)), match)
    for k in np.flatnonzero(match < 0).tolist():
        if (row := next((row for row in nearby[k] if is_new[row]), -1)) >= 0:
            match[k], is_new[row] = row, False

    ids = []
    for name, row in zip(earlier.buildings, match.tolist(), strict=True):
        while row < 0 and name in rows:
            name = f"earlier {name}"
        ids.append(name if row < 0 else today.ids[row])
    new = today.only(is_new)
    return replace(
        today,
        ids=[*ids, *new.ids],
        xy=np.concatenate([earlier.building_xy, new.xy]),
        homes=np.concatenate([earlier.homes, new.homes]),
    )
