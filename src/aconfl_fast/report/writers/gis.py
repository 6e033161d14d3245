"""The plan as map layers: a GeoPackage in the instance's CRS, or GeoJSON in degrees."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aconfl_fast.errors import InputError, require
from aconfl_fast.io import atomic
from aconfl_fast.model.instance import Id, Instance
from aconfl_fast.model.result import Result
from aconfl_fast.notes import note

from ..plan import Cabinet, Customer, Link, Plan, Trench, columns
from ..plane import IN_DEGREES
from ..routes import Line, Point

_ID_COLUMNS = ("cabinet", "customer", "from_node", "to_node", "node", "trench", "buildings")


class Office(NamedTuple):
    node: Id | None
    total_cost: float | None
    shape: Point | None


class DroppedStreet(NamedTuple):
    shape: Line


class Layer(NamedTuple):
    name: str
    # What one feature is called.
    kind: str
    geometry: str
    columns: tuple[str, ...]
    rows: Sequence[Any]


def _layers(plan: Plan) -> list[Layer]:
    office = Office(plan.result.root, plan.result.objective, plan.office)
    dropped = [DroppedStreet([(a, b), (c, d)]) for a, b, c, d in plan.routes.survey["detached"]]
    return [
        Layer("cabinets", "cabinet", "Point", columns(Cabinet), plan.cabinets),
        Layer("trenches", "trench", "LineString", columns(Trench), plan.trenches),
        Layer("links", "link", "LineString", columns(Link), plan.links),
        Layer("customers", "customer", "Point", columns(Customer), plan.customers),
        Layer("office", "office", "Point", columns(Office), [office]),
        Layer("dropped_streets", "dropped_street", "LineString", (), dropped),
    ]


def check(instance: Instance, path: Path) -> None:
    if instance.node_xy is None:
        raise InputError(
            f"cannot write {path}: the instance has no coordinates; "
            "give them, or write .html or .png for a diagram"
        )
    is_package = path.suffix.lower() == ".gpkg"
    for module in ("pyogrio", "shapely") if is_package else ():
        require(module, "geo")
    if instance.crs is not None:
        known = instance.node_xy[~np.isnan(instance.node_xy).any(axis=1)]
        if not (np.abs(_in_degrees(known, instance.crs)) <= (360, 90)).all():
            raise InputError(f"cannot write {path}: the coordinates do not fit {instance.crs}")


def _in_degrees(xy: Any, crs: str) -> Any:
    if crs.upper() in IN_DEGREES:
        return xy
    require("pyproj", "geo")
    from aconfl_fast.geo.projection import DEGREES, parse_crs, reproject

    return reproject(xy, parse_crs(crs), DEGREES)


def _plan(result: Result, path: Path) -> Plan:
    plan = Plan(result)
    if plan.instance.crs is None:
        note(f"{path}: the instance has no CRS, so a GIS cannot place its coordinates")
    return plan


def write_geojson(result: Result, path: Path) -> None:
    plan = _plan(result, path)
    rows = [(layer, row) for layer in _layers(plan) for row in layer.rows]
    shapes = [np.array(row.shape or (), dtype=float).reshape(-1, 2) for _, row in rows]
    if (crs := plan.instance.crs) is not None:
        degrees = _in_degrees(np.concatenate(shapes), crs).round(8)
        shapes = np.split(degrees, np.cumsum([len(shape) for shape in shapes])[:-1])
    records = [dict(zip(layer.columns, row, strict=False)) for layer, row in rows]
    for name in _ID_COLUMNS:
        if not _are_integers([record.get(name) for record in records]):
            for record in records:
                if record.get(name) is not None:
                    record[name] = str(record[name])
    features = []
    for (layer, _), record, shape in zip(rows, records, shapes, strict=True):
        points = shape.ravel() if layer.geometry == "Point" else shape
        geometry = {"type": layer.geometry, "coordinates": points.tolist()}
        properties = {"kind": layer.kind, **record}
        feature = {"properties": properties, "geometry": geometry if len(shape) else None}
        features.append(json.dumps({"type": "Feature", **feature}))
    head = {"type": "FeatureCollection", "name": path.stem, "attribution": plan.credit}
    text = json.dumps({key: value for key, value in head.items() if value})[:-1]
    atomic.write_text(path, f'{text}, "features": [\n' + ",\n".join(features) + "\n]}\n")


def write_geopackage(result: Result, path: Path) -> None:
    pyogrio, shapely = require("pyogrio", "geo"), require("shapely", "geo")
    plan = _plan(result, path)
    with atomic.replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for layer in _layers(plan):
            make = getattr(shapely, layer.geometry)
            shapes = [row.shape and make(row.shape) for row in layer.rows]
            values = [[row[k] for row in layer.rows] for k in range(len(layer.columns))]
            try:
                pyogrio.raw.write(
                    draft,
                    shapely.to_wkb(np.array(shapes, dtype=object)),
                    list(map(_field, layer.columns, values)),
                    layer.columns,
                    field_mask=[np.array([v is None for v in each], bool) for each in values],
                    layer=layer.name,
                    driver="GPKG",
                    geometry_type=layer.geometry,
                    crs=plan.instance.crs,
                    # Older GIS programs warn of later versions.
                    dataset_options={"VERSION": "1.2"},
                    layer_options={"DESCRIPTION": plan.credit},
                )
            except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
                raise InputError(f"cannot write {path}: {error}") from error


def _are_integers(values: list[Any]) -> bool:
    """A GIS column has one type, so IDs are text unless all of them fit a 64-bit integer."""
    return all(value is None or (isinstance(value, int) and abs(value) < 2**63) for value in values)


def _field(name: str, values: list[Any]) -> Any:
    if name not in (*_ID_COLUMNS, "status"):
        return np.array(values, dtype=np.float64)
    if _are_integers(values):
        return np.array([value or 0 for value in values], dtype=np.int64)
    return np.array([str(v).encode(errors="replace").decode() for v in values], dtype=object)
