"""The one door to GDAL. Its errors and warnings end here."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray

from aconfl_fast.errors import InputError
from aconfl_fast.keywords import keyword
from aconfl_fast.notes import note

from ..projection import parse_crs
from .layer import NO_CRS, Column, Layer

_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError)
# These have a primary key, which GDAL does not count among the columns.
_DATABASES = (".gpkg", ".sqlite", ".gdb")
_REPEATED_ID = re.compile(r"Several features with id = (\S+)")


@contextmanager
def _guarded(place: str) -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as caught, np.errstate(invalid="ignore"):
        warnings.simplefilter("always")
        try:
            yield caught
        except _ERRORS as error:
            cause = str(error).partition("; It might")[0]
            if "SHAPE_RESTORE_SHX" in cause:
                cause = "its .shx file is missing; a Shapefile needs its .shp, .shx and .dbf"
            elif "not recognized as" in cause:
                cause = "it is damaged, or in an unknown format"
            raise InputError(f"{place}: this is not a readable map layer: {cause}") from None


def layer_names(path: Path, place: str) -> list[str]:
    """The layers that have geometry."""
    with _guarded(place):
        return [name for name, shape in pyogrio.list_layers(path) if shape is not None]


def read_file(path: Path, name: str | None, place: str, encoding: str | None) -> Layer:
    """`encoding` is for a Shapefile with no .cpg file. The other formats state theirs."""
    is_shapefile = path.suffix.lower() in (".shp", ".shx", ".dbf")
    if not is_shapefile or any(path.with_suffix(cpg).exists() for cpg in (".cpg", ".CPG")):
        return read(path, name, place)
    if encoding is not None:
        return read(path, name, place, encoding=encoding)
    layer = read(path, name, place)
    with _guarded(place):
        if pyogrio.read_info(path)["encoding"] != "ISO-8859-1":
            return layer
    columns = {field: cache(partial(_as_latin_1, layer, field)) for field in layer.columns}
    return replace(layer, columns=dict(columns))


def _as_latin_1(layer: Layer, field: str) -> NDArray[Any]:
    """A column, with a note if GDAL's default for its encoding made a difference."""
    values = layer.column(field)
    if text := next((v for v in values.tolist() if isinstance(v, str) and not v.isascii()), None):
        note(
            f"{layer.place} has no .cpg file, so column {field} was read as Latin-1. "
            f"If {text[:40]!r} is wrong, give {keyword('encoding')}, such as utf-8 or cp1250."
        )
    return values


def read(source: Path | bytes, name: str | None, place: str, **options: Any) -> Layer:
    """`options` are those of pyogrio, and GDAL's open options."""
    fetch = partial(
        pyogrio.raw.read, source, layer=name, force_2d=True, datetime_as_string=True, **options
    )
    columns: dict[str, Column]
    with _guarded(place) as caught:
        try:
            meta, numbers, wkb, values = fetch(return_fids=True)
            columns = dict(zip(meta["fields"], values, strict=True))
        except ValueError:
            # Some column is at fault, and it may never be used.
            meta, numbers, wkb, _ = fetch(return_fids=True, columns=[])
            fields = pyogrio.read_info(source, layer=name)["fields"]
            columns = {field: _column_alone(fetch, field, place) for field in fields}
        is_database = isinstance(source, Path) and source.suffix.lower() in _DATABASES
        if is_database and (key := pyogrio.read_info(source, layer=name)["fid_column"]):
            columns.setdefault(key, numbers)
        geometry = shapely.from_wkb([None] * len(numbers) if wkb is None else wkb, on_invalid="fix")
    for repeat in filter(None, (_REPEATED_ID.match(str(each.message)) for each in caught)):
        note(f"{place}: IDs repeat, such as {repeat[1]}; the later features got new ones")
    if any("characters couldn't be converted" in str(each.message) for each in caught):
        note(f"{place}: some letters do not fit its encoding; check {keyword('encoding')}")
    crs = NO_CRS if meta["crs"] is None else parse_crs(meta["crs"])
    return Layer(place, geometry, crs, numbers, columns)


def _column_alone(fetch: Any, field: str, place: str) -> Column:
    try:
        return np.asarray(fetch(columns=[field], read_geometry=False)[3][0])
    except UnicodeError:
        cause = f"its text is in another encoding; check {keyword('encoding')}, or its .cpg file"
        return partial(_refuse, place, field, cause)
    except ValueError as error:
        return partial(_refuse, place, field, f"it cannot be read ({error})")


def _refuse(place: str, field: str, cause: str) -> NoReturn:
    raise InputError(f"{place}, column {field}: {cause}")
