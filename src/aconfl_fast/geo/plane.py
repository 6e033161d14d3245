"""The plane, in true metres, on which all the layers of a town are laid."""

from typing import Any

import numpy as np
import pyproj
import shapely

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError

from .layers import Layer
from .projection import DEGREES, LocalPlane, reproject


class TownPlane(LocalPlane):
    def __init__(self, streets: Layer, vertices: Floats) -> None:
        self.crs = streets.crs
        lonlat = _in_degrees(vertices, streets.crs, streets.place)
        longitude = np.sort(lonlat[:, 0])[len(lonlat) // 2]
        super().__init__(longitude, lonlat[lonlat[:, 0] == longitude, 1].min())
        self.middle = np.median(lonlat, axis=0)
        self.vertices = self.from_degrees(lonlat)
        if not (np.abs(self.vertices) < 1e6).all():
            raise InputError(f"{streets.place}: it spans over 1,000 km; clip it, or check its CRS")

    def from_crs(self, xy: Floats, crs: pyproj.CRS, place: str) -> Floats:
        points = self.from_degrees(_in_degrees(xy, crs, place))
        if not np.isfinite(points).all():
            raise InputError(f"{place}: it lies far from the streets; check its CRS")
        return points

    def locate(self, layer: Layer) -> Floats:
        """Each feature's middle; NaN if it has no geometry."""
        xy = layer.points()
        known = ~np.isnan(xy).any(axis=1)
        xy[known] = self.from_crs(xy[known], layer.crs, layer.place)
        return xy

    def shapes(self, layer: Layer) -> Any:
        return shapely.transform(
            layer.geometry, lambda xy: self.from_crs(xy, layer.crs, layer.place)
        )

    def in_street_crs(self, xy: Floats) -> Floats:
        """Points in the CRS of the street layer, to about a millimetre."""
        points = reproject(self.to_degrees(xy), DEGREES, self.crs)
        return points.round(8 if self.crs.is_geographic else 3)


def _in_degrees(xy: Floats, crs: pyproj.CRS, place: str) -> Floats:
    lonlat = reproject(xy, crs, DEGREES)
    if not np.isfinite(lonlat).all():
        raise InputError(f"{place}: its coordinates do not fit its CRS, {crs.name}")
    return lonlat
