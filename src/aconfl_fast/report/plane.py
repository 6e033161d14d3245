"""An instance's coordinates on a flat map, in true metres where its CRS allows."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError
from aconfl_fast.model.instance import Instance

_IN_DEGREES = ("EPSG:4326", "OGC:CRS84")


class Plane(NamedTuple):
    flatten: Callable[[Floats], Floats]
    unflatten: Callable[[Floats], Floats]
    in_metres: bool = True


def plane_of(instance: Instance) -> Plane:
    """Coordinates whose unit is unknown stay as they are."""
    unchanged = Plane(np.asarray, np.asarray, in_metres=False)
    if instance.crs is None or instance.node_xy is None:
        return unchanged
    known = instance.node_xy[~np.isnan(instance.node_xy).any(axis=1)]
    if not len(known):
        return unchanged
    centre = known[np.argsort(known[:, 0])[len(known) // 2]]
    with suppress(InputError):
        return _projected(instance.crs, known, centre) or unchanged
    return unchanged


def _projected(name: str, known: Floats, centre: Floats) -> Plane | None:
    from aconfl_fast.geo.projection import DEGREES, LocalPlane, parse_crs, reproject

    crs = parse_crs(name)
    lonlat = reproject(known, crs, DEGREES)
    if not (np.abs(lonlat) <= (360, 90)).all():
        return None
    local = LocalPlane(*reproject(centre[None], crs, DEGREES)[0])
    if not np.isfinite(local.from_degrees(lonlat)).all():
        return None

    def flatten(xy: Floats) -> Floats:
        flat = local.from_degrees(reproject(xy, crs, DEGREES))
        return np.where(np.isfinite(flat), flat, np.nan)

    return Plane(flatten, lambda xy: reproject(local.to_degrees(xy), DEGREES, crs))


def to_degrees(xy: Floats, crs: str) -> Floats:
    """Longitudes and latitudes. Those of a point with no place on the earth are not finite."""
    if crs.upper() in _IN_DEGREES or not len(xy):
        return xy
    from aconfl_fast.geo.projection import DEGREES, parse_crs, reproject

    return reproject(xy, parse_crs(crs), DEGREES)


def wrapped(lonlat: Floats) -> Floats:
    """With longitudes from -180 to 180."""
    return np.asarray(lonlat - np.round(lonlat / 360) * (360, 0))
