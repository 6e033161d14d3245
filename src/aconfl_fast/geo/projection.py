"""A local plane in true metres, whatever the CRS of the layers."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError

DEGREES = pyproj.CRS.from_epsg(4326)


def parse_crs(text: Any) -> pyproj.CRS:
    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise InputError(f"unknown CRS {str(text)[:80]!r}; give one such as EPSG:3067") from None
    return crs


def reproject(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
    """Points as (east, north) rows, whatever order of axes either CRS declares."""
    if source.srs == target.srs:
        return xy
    try:
        transformer = _transformer(source.srs, target.srs)
    except pyproj.exceptions.ProjError:
        raise InputError(f"there is no way to convert {source.name} to {target.name}") from None
    return _apply(transformer, xy)


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    # PROJ takes up to a tenth of a second to find the way.
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _apply(transformer: pyproj.Transformer, xy: Floats, direction: str = "FORWARD") -> Floats:
    # pyproj takes an array of one element for a scalar.
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(transformer.transform(x, y, direction=direction))


class LocalPlane:
    """Transverse Mercator about one point. Within 90 km of it lengths are true to 0.01%."""

    def __init__(self, longitude: float, latitude: float) -> None:
        self._transformer = pyproj.Transformer.from_pipeline(
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
            f"+step +proj=tmerc +lon_0={longitude:.6f} +lat_0={latitude:.6f} +ellps=WGS84"
        )

    def from_degrees(self, lonlat: Floats) -> Floats:
        return _apply(self._transformer, lonlat)

    def to_degrees(self, xy: Floats) -> Floats:
        return _apply(self._transformer, xy, "INVERSE")
