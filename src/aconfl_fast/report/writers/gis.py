"""The plan as map layers: a GeoPackage in the instance's CRS, or GeoJSON in degrees."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError, require
from aconfl_fast.io import atomic
from aconfl_fast.model.instance import Instance
from aconfl_fast.notes import note

from ..areas import Total, cabinet_areas, totals_by_cabinet
from ..lines import Lines, is_known
from ..plan import Plan
from ..plane import to_degrees, wrapped
from ..records import ID_COLUMNS, Cabinet, Customer, Link, Office, Trench, columns
from . import geopackage
from .antimeridian import cut_lines, cut_polygons

# Layers are joined by these, so each group has one type throughout.
_JOINED_IDS = (("customer",), ("cabinet",), ("from_node", "to_node"), ("node", "office"))
LAYERS = ("cabinets", "trenches", "links", "customers", "office", "dropped_streets")
PACKAGE_LAYERS = (*LAYERS, "cabinet_areas")
_TEXTS = ("status", "street", "state", "use", "obstacle", "address")
_COUNTS = (
    *("trench", "buildings", "cabinets", "fibres", "cables", "sole_buildings", "sole_cabinet"),
    *("sheet", "splitters", "feeder_fibres", "distribution_fibres"),
)


class Layer(NamedTuple):
    name: str
    # What one feature is called.
    kind: str
    geometry: str
    columns: dict[str, Sequence[Any]]
    # Polygons are those of Shapely.
    shapes: Lines | Any


def layers(plan: Plan, id_bits: int = 63, *, with_areas: bool = False) -> list[Layer]:
    def fields(record: Any, rows: Sequence[Any]) -> dict[str, Sequence[Any]]:
        table = columns(record, rows, plan.to_the_home)
        return {name: values for name, values in table.items() if name not in ("x", "y")}

    def points(name: str, kind: str, record: Any, rows: Sequence[Any], xy: Floats) -> Layer:
        return Layer(name, kind, "Point", fields(record, rows), Lines.even(xy, 1))

    def lines(name: str, kind: str, record: Any, rows: Sequence[Any], shapes: Lines) -> Layer:
        return Layer(name, kind, "LineString", fields(record, rows), shapes)

    link = "drop" if plan.to_the_home else "link"
    dropped = Lines.even(plan.survey["detached"], 2)
    found = [
        points("cabinets", "cabinet", Cabinet, plan.cabinets, plan.streets.node_xy[plan.sites]),
        lines("trenches", "trench", Trench, plan.trenches, plan.fibre.lines()),
        lines("links", link, Link, plan.links, plan.wiring.lines()),
        points("customers", "customer", Customer, plan.customers, plan.customer_xy),
        points("office", "office", Office, plan.offices, plan.office_xy),
        Layer("dropped_streets", "dropped_street", "LineString", {}, dropped),
    ]
    if with_areas:
        rows, sheets = totals_by_cabinet(plan)[: len(plan.sites)], range(1, len(plan.sites) + 1)
        table = {"cabinet": plan.result.open, "sheet": sheets, **fields(Total, rows)}
        own = {k: v for k, v in table.items() if k not in ("area", "cabinets", "office_cost")}
        found.append(Layer("cabinet_areas", "area", "MultiPolygon", own, cabinet_areas(plan)))
    for names in _JOINED_IDS:
        ids = [(each.columns, name) for each in found for name in names if name in each.columns]
        if not all(_are_integers(table[name], id_bits) for table, name in ids):
            for table, name in ids:
                table[name] = [None if value is None else str(value) for value in table[name]]
    return found


def check(instance: Instance, path: Path) -> None:
    if instance.node_xy is None:
        raise InputError(
            f"cannot write {path}: the instance has no coordinates; "
            "give them, or write .html or .png for a diagram"
        )
    for module in ("pyogrio", "shapely") if path.suffix.lower() != ".geojson" else ():
        require(module, "geo")
    if instance.crs is not None:
        known = instance.node_xy[is_known(instance.node_xy)]
        if not (np.abs(to_degrees(known, instance.crs)) <= (360, 90)).all():
            raise InputError(f"cannot write {path}: the coordinates do not fit {instance.crs}")


def _crs(plan: Plan, path: Path) -> str | None:
    if plan.instance.crs is None:
        note(f"{path}: the instance has no CRS, so a GIS cannot place its coordinates")
    return plan.instance.crs


def write_geojson(plan: Plan, path: Path) -> None:
    # JavaScript, which reads most GeoJSON, keeps 53 bits.
    crs, features = _crs(plan, path), []
    for layer in layers(plan, id_bits=53):
        for row, geometry in enumerate(_geometries(layer, crs)):
            properties = {name: values[row] for name, values in layer.columns.items()}
            feature = {"properties": {"kind": layer.kind, **properties}, "geometry": geometry}
            features.append(json.dumps({"type": "Feature", **feature}))
    head = {"type": "FeatureCollection", "name": path.stem, "attribution": plan.credit}
    text = json.dumps({key: value for key, value in head.items() if value})[:-1]
    atomic.write_text(path, f'{text}, "features": [\n' + ",\n".join(features) + "\n]}\n")


def _geometries(layer: Layer, crs: str | None) -> list[dict[str, Any] | None]:
    shapes = layer.shapes
    if crs is not None:
        xy = to_degrees(shapes.xy, crs)
        shapes = shapes._replace(xy=wrapped(np.where(np.isfinite(xy), xy, np.nan)).round(8))
    geometries: list[dict[str, Any] | None] = [
        {"type": layer.geometry, "coordinates": points[0] if layer.geometry == "Point" else points}
        for points in shapes.lists()
    ]
    for row, parts in cut_lines(shapes).items() if crs is not None else ():
        geometries[row] = {"type": "MultiLineString", "coordinates": parts}
    for row in np.flatnonzero(~shapes.are_known()).tolist():
        geometries[row] = None
    return geometries


def write_geopackage(plan: Plan, path: Path) -> None:
    crs = _crs(plan, path)
    # Older GIS programs warn of later versions.
    options = {"dataset_options": {"VERSION": "1.2"}, "layer_options": {"DESCRIPTION": plan.credit}}
    with geopackage.adding(path, PACKAGE_LAYERS) as draft:
        for each in layers(plan, with_areas=True):
            write_layer(each, crs, draft, path, list(each.columns), driver="GPKG", **options)


def write_layer(
    layer: Layer, crs: str | None, draft: Path, path: Path, titles: list[str], **options: Any
) -> None:
    """Through GDAL. `path` is the name that the user knows."""
    from aconfl_fast.geo.projection import parse_crs

    pyogrio, shapely = require("pyogrio", "geo"), require("shapely", "geo")
    shapes = _shapes(layer, crs is not None and parse_crs(crs).axis_info[0].unit_name == "degree")
    is_cut = (shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING).any()
    geometry = "MultiLineString" if is_cut else layer.geometry
    fields = [_field(name, values) for name, values in layer.columns.items()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            pyogrio.raw.write(
                draft,
                shapely.to_wkb(shapes),
                [values for values, _ in fields],
                titles,
                field_mask=[is_empty for _, is_empty in fields],
                layer=layer.name,
                geometry_type=geometry,
                promote_to_multi=geometry.startswith("Multi"),
                crs=crs,
                **options,
            )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise InputError(f"cannot write {path}: {error}") from error


def in_degrees(layer: Layer, crs: str) -> Any:
    """Its shapes, as those of Shapely or None."""
    if isinstance(shapes := layer.shapes, Lines):
        shapes = shapes._replace(xy=to_degrees(shapes.xy, crs))
    else:
        shapes = require("shapely", "geo").transform(shapes, lambda xy: to_degrees(xy, crs))
    return _shapes(layer._replace(shapes=shapes), True)


def _shapes(layer: Layer, are_degrees: bool) -> Any:
    shapely, lines = require("shapely", "geo"), layer.shapes
    if not isinstance(lines, Lines):
        return cut_polygons(lines) if are_degrees else lines
    if are_degrees:
        lines = lines._replace(xy=wrapped(lines.xy))
    xy = np.nan_to_num(lines.xy)
    if layer.geometry == "Point":
        shapes = shapely.points(xy)
    else:
        shapes = shapely.linestrings(xy, indices=lines.owners())
    for row, parts in cut_lines(lines._replace(xy=xy)).items() if are_degrees else ():
        shapes[row] = shapely.MultiLineString(parts)
    shapes[~lines.are_known()] = None
    return shapes


def _are_integers(values: Sequence[Any], bits: int) -> bool:
    """A GIS column has one type, so IDs are text unless all of them are integers that fit."""
    most = 2**bits
    return all(value is None or (isinstance(value, int) and abs(value) < most) for value in values)


def _field(name: str, values: Sequence[Any]) -> tuple[Any, Any]:
    """The column as an array, and where it is empty."""
    is_empty = np.array([value is None for value in values], bool)
    if name in _COUNTS or (name in ID_COLUMNS and _are_integers(values, 63)):
        return np.array([value or 0 for value in values], dtype=np.int64), is_empty
    if name in (*ID_COLUMNS, *_TEXTS):
        texts = [str(value).encode(errors="replace").decode() for value in values]
        return np.array(texts, dtype=object), is_empty
    return np.array(values, dtype=np.float64), is_empty
