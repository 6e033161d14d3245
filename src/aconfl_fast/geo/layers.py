"""Map layers, from a file or a GeoDataFrame, and the values in their columns."""

import math
import os
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyogrio
import pyproj
import shapely
from numpy.typing import NDArray

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError
from aconfl_fast.io.tables import cells
from aconfl_fast.keywords import keyword
from aconfl_fast.model.instance import Id

from .projection import parse_crs

T = TypeVar("T")

# GDAL's layer for each role in an OpenStreetMap extract, and the features to take from it.
# Older GDALs let a missing tag pass a negative test.
_OSM_QUERIES = {
    "streets": (
        "lines",
        "highway IS NOT NULL AND highway NOT IN ('no', 'proposed', 'abandoned', 'razed')",
    ),
    "buildings": ("multipolygons", "building IS NOT NULL AND building <> 'no'"),
}


@dataclass(frozen=True)
class Layer:
    place: str
    geometry: NDArray[np.object_]
    crs: pyproj.CRS
    # The number that a GIS shows for each feature.
    feature_ids: NDArray[Any]
    columns: dict[str, NDArray[Any]]

    def column(self, name: str) -> NDArray[Any]:
        # Shapefiles and databases change the case of names.
        matches = [key for key in self.columns if key.casefold() == name.casefold()]
        if name in self.columns or len(matches) == 1:
            return self.columns[name if name in self.columns else matches[0]]
        if "other_tags" in self.columns:
            tag = re.compile(rf'"{re.escape(name)}"=>"([^"]*)"')
            found = [tag.search(tags or "") for tags in self.columns["other_tags"]]
            if any(found):
                return np.array([match and match[1] for match in found], dtype=object)
        present = ", ".join(self.columns) or "none"
        raise InputError(f"{self.place}: no column is called {name!r}; it has {present}")

    def has(self, name: str) -> bool:
        """Whether there is such a column, or a feature of OpenStreetMap has such a tag."""
        with suppress(InputError):
            self.column(name)
            return True
        return False

    def texts(self, name: str) -> NDArray[np.object_]:
        """A column or a tag as text; "" where it is empty, and throughout if there is none."""
        if not self.has(name):
            return np.full(len(self.geometry), "", dtype=object)
        return np.array([text or "" for text in self._read(name, _as_text)], dtype=object)

    def only(self, chosen: NDArray[Any]) -> "Layer":
        """The features that these flags or positions choose."""
        columns = {name: values[chosen] for name, values in self.columns.items()}
        return Layer(self.place, self.geometry[chosen], self.crs, self.feature_ids[chosen], columns)

    def error(self, feature: int, column: str, cause: str) -> InputError:
        place = f"{self.place}, feature {self.feature_ids[feature]}, column {column}"
        return InputError(f"{place}: {cause}")

    def _read(self, name: str, convert: Callable[[object], T]) -> list[T | None]:
        values: list[T | None] = []
        for feature, value in enumerate(self.column(name).tolist()):
            cell = cells.tidy(value)
            try:
                values.append(None if cell is None or cell != cell else convert(cell))
            except ValueError as error:
                raise self.error(feature, name, str(error).partition("; add")[0]) from None
        return values

    def amounts(self, name: str) -> Floats:
        """A column of numbers ≥ 0, with NaN where it is empty."""
        texts = (cell for cell in self.column(name).tolist() if isinstance(cell, str))
        marks = {cells.decimal_mark(text.strip()) for text in texts} - {None}
        mark = marks.pop() if len(marks) == 1 else None
        numbers = np.array(self._read(name, lambda cell: cells.to_number(cell, mark)), dtype=float)
        if (numbers < 0).any():
            feature = int((numbers < 0).argmax())
            raise self.error(feature, name, f"{numbers[feature]:g} is negative")
        return numbers

    def ids(self, name: str) -> list[Id]:
        """A column that tells all features apart. Text stays text."""
        column = self.column(name)
        if column.dtype.kind in "iu" and len(np.unique(column)) == len(column):
            return list(column.tolist())
        first: dict[Id, int] = {}
        read = self._read(name, lambda cell: cell if isinstance(cell, str) else cells.to_id(cell))
        for feature, value in enumerate(read):
            if value is None:
                raise self.error(feature, name, "the ID is empty")
            if first.setdefault(value, feature) != feature:
                other = self.feature_ids[first[value]]
                raise self.error(feature, name, f"{value!r} is also the ID of feature {other}")
        return list(first)

    def ids_or_numbers(self, name: str | None) -> list[Id]:
        """IDs from this column; by default from osm_id or id if that will do, else the numbers."""
        if name is not None:
            return self.ids(name)
        return self.own_ids() or list(self.feature_ids.tolist())

    def own_ids(self) -> list[Id] | None:
        """The IDs that the source gave its features, if any. They do not follow the row order."""
        for usual in ("osm_id", "id"):
            with suppress(InputError):
                return self.ids(usual)
        return None

    def points(self) -> Floats:
        """The middle of each feature, or NaN if it has no geometry."""
        low, high = np.split(shapely.bounds(self.geometry), 2, axis=1)
        centre = shapely.bounds(shapely.centroid(self.geometry))[:, :2]
        # The centroid of a polygon that crosses itself can lie anywhere.
        sound = ((centre >= low) & (centre <= high)).all(axis=1, keepdims=True)
        return np.asarray(np.where(sound, centre, (low + high) / 2))


def _as_text(cell: object) -> str:
    # A column of whole numbers with an empty cell arrives as floats.
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def read_layer(source: Any, role: str, crs: pyproj.CRS | None) -> Layer:
    """Read FILE, FILE:LAYER or a GeoDataFrame. `crs` is for a layer that lacks its own.

    `role` is streets, buildings, sites, cabinets, ducts, avoid or boundary. Any column, and any
    tag of OpenStreetMap, can be asked of the layer afterwards.
    """
    if isinstance(source, str | os.PathLike):
        place, geometry, own, feature_ids, columns = _read_file(os.fspath(source), role)
    elif hasattr(source, "geometry") and hasattr(source, "crs"):
        place, own, feature_ids = f"the {role}", source.crs, np.arange(len(source))
        geometry = np.asarray(source.geometry.array, dtype=object)
        columns = _frame_columns(source)
    else:
        raise InputError(f"{role}: expected a file or a GeoDataFrame, not {type(source).__name__}")
    bounds = shapely.bounds(geometry)
    if not np.isfinite(bounds).any():
        raise InputError(f"{place}: it has no {role}")
    return Layer(place, geometry, _settle_crs(place, own, crs, bounds), feature_ids, columns)


def split_source(source: str) -> tuple[Path, str | None]:
    file, _, layer = source.rpartition(":")
    if not Path(source).exists() and file and Path(file).exists():
        return Path(file), layer
    return Path(source), None


def _frame_columns(frame: Any) -> dict[str, NDArray[Any]]:
    columns = {}
    if frame.index.name is not None:
        columns[str(frame.index.name)] = frame.index.to_numpy()
    for name in getattr(frame, "columns", ()):
        if name != frame.geometry.name:
            columns[str(name)] = frame[name].to_numpy(dtype=object, na_value=None)
    return columns


def _read_file(source: str, role: str) -> tuple[str, Any, Any, Any, dict[str, NDArray[Any]]]:
    path, name = split_source(source)
    # Only files: GDAL would also open addresses on the network.
    if not path.exists():
        raise InputError(f"{source}: there is no such file")
    path, where = path.absolute(), None
    is_osm = path.suffix.lower() in (".pbf", ".osm")
    try:
        if name is None and is_osm and role in _OSM_QUERIES:
            name, where = _OSM_QUERIES[role]
        name = name or _only_layer(path, source, role)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured|Non closed ring")
            meta, feature_ids, wkb, values = pyogrio.raw.read(
                path, layer=name, where=where, force_2d=True, return_fids=True
            )
    except pyogrio.errors.DataLayerError as error:
        layers = ", ".join(pyogrio.list_layers(path)[:, 0])
        raise InputError(f"{source}: {error}; the file's layers are {layers}") from None
    except (pyogrio.errors.DataSourceError, UnicodeError) as error:
        cause = str(error).partition("; It might")[0]
        raise InputError(f"{source}: this is not a readable map layer: {cause}") from None
    if wkb is None:
        raise InputError(f"{source}: this is a table with no geometry")
    columns = dict(zip(meta["fields"], values, strict=True))
    if is_osm and "osm_way_id" in columns:
        # Ways and relations are numbered separately.
        pairs = zip(columns["osm_way_id"], columns["osm_id"], strict=True)
        numbers = [int(way) if way else f"r{relation}" for way, relation in pairs]
        columns["osm_id"] = np.array(numbers, dtype=object)
    with np.errstate(invalid="ignore"):
        geometry = shapely.from_wkb(wkb, on_invalid="fix")
    return source, geometry, meta["crs"], feature_ids, columns


def _only_layer(path: Path, source: str, role: str) -> str:
    names: list[str] = [name for name, shape in pyogrio.list_layers(path) if shape is not None]
    fitting = names if len(names) == 1 else [name for name in names if name.casefold() == role]
    if not names:
        raise InputError(f"{source}: it has no layer with geometry")
    if not fitting:
        raise InputError(f"{source}: choose one of {', '.join(names)}, as in {source}:{names[0]}")
    return fitting[0]


def _settle_crs(place: str, own: Any, given: pyproj.CRS | None, bounds: Floats) -> pyproj.CRS:
    x, y = (np.nanmax(np.abs(bounds[:, axis::2])) for axis in (0, 1))
    fault = "it has no CRS"
    for crs in (None if own is None else parse_crs(own), given):
        if crs is None or crs.name.startswith("Undefined"):
            continue
        if not (crs.is_projected or crs.is_geographic):
            fault = f"its CRS, {crs.name}, has no place on the earth"
        elif crs.is_geographic and (x > 360 or y > 90):
            # GeoJSON that names no CRS is taken for degrees, whatever it holds.
            fault = f"its CRS is in degrees, but its coordinates run to {max(x, y):,.0f}"
        elif math.isfinite(x + y):
            return crs
        else:
            raise InputError(f"{place}: a coordinate is not finite")
    raise InputError(
        f"{place}: {fault}; give the right one with {keyword('crs')}, such as EPSG:3067"
    )
