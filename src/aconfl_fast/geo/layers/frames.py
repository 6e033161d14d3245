"""GeoDataFrames, also those of OSMnx and those in GeoParquet files."""

import warnings
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aconfl_fast.errors import InputError, require

from ..projection import parse_crs
from .layer import NO_CRS, Column, Layer
from .osm import object_id

PARQUET_SUFFIXES = (".parquet", ".geoparquet")
# The index of the features of OSMnx 2, and of OSMnx 1.
_OSMNX_INDEXES = (["element", "id"], ["element_type", "osmid"])


def read_frame(frame: Any, place: str) -> Layer:
    columns: dict[str, Column] = {}
    if list(frame.index.names) in _OSMNX_INDEXES:
        columns["osm_id"] = np.array([object_id(*key) for key in frame.index], dtype=object)
    for level, name in enumerate(frame.index.names):
        if name is not None:
            columns[str(name)] = frame.index.get_level_values(level).to_numpy()
    for position, name in enumerate(getattr(frame, "columns", ())):
        if name != frame.geometry.name:
            columns[str(name)] = cache(partial(_cells, frame, position))
    geometry = np.asarray(frame.geometry.array, dtype=object)
    crs = NO_CRS if frame.crs is None else parse_crs(frame.crs)
    return Layer(place, geometry, crs, np.arange(len(frame)), columns)


def _cells(frame: Any, position: int) -> NDArray[Any]:
    column = frame.iloc[:, position]
    values = np.array(column.astype(object), dtype=object)
    values[column.isna().to_numpy()] = None
    return values


def read_parquet(path: Path, place: str) -> Layer:
    # The GDAL that comes with pyogrio has no driver for it.
    pyarrow, geopandas = require("pyarrow", "geo"), require("geopandas", "geo")
    try:
        with warnings.catch_warnings(action="ignore"):
            layer = read_frame(geopandas.read_parquet(path), place)
    except (ValueError, OSError, pyarrow.ArrowException) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{place}: this is not a readable GeoParquet file: {cause}") from None
    # The file spells its CRS out in full, and the instance would repeat that.
    code = layer.crs.to_authority(min_confidence=100)
    return replace(layer, crs=parse_crs(":".join(code))) if code else layer
