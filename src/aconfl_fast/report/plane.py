"""An instance's coordinates on a flat map, in true metres where its CRS allows."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError
from aconfl_fast.model.instance import Instance

IN_DEGREES = ("EPSG:4326", "OGC:CRS84")
_METRES_PER_DEGREE = 111_195.0

Projection = Callable[[Floats], Floats]


def to_metres(instance: Instance) -> Projection | None:
    """The projection, or None if the unit of the coordinates is unknown."""
    if instance.crs is None or instance.node_xy is None:
        return None
    known = instance.node_xy[~np.isnan(instance.node_xy).any(axis=1)]
    if not len(known):
        return None
    centre = known[np.argsort(known[:, 0])[len(known) // 2]]
    with suppress(ImportError, InputError):
        from aconfl_fast.geo.projection import DEGREES, LocalPlane, parse_crs, reproject

        crs = parse_crs(instance.crs)
        lonlat = reproject(known, crs, DEGREES)
        if not (np.abs(lonlat) <= (360, 90)).all():
            return None
        plane = LocalPlane(*reproject(centre[None], crs, DEGREES)[0])
        if not np.isfinite(plane.from_degrees(lonlat)).all():
            return None
        return lambda xy: plane.from_degrees(reproject(xy, crs, DEGREES))
    if instance.crs.upper() in IN_DEGREES:
        # Without pyproj: a sphere, which is true to half a percent.
        scale = _METRES_PER_DEGREE * np.array([math.cos(math.radians(centre[1])), 1])
        return lambda xy: (xy - centre) * scale
    return None
