"""The network in the Open Fibre Data Standard, version 0.4: https://standard.ofds.info."""

import json
import uuid
from pathlib import Path
from typing import Any

from aconfl_fast.io import atomic

from ...plan import Plan
from ...plane import to_degrees, wrapped
from ...records import Trench
from ...wording import printable

_SCHEMA = "https://standard.ofds.info/en/0__4__0/network-schema.json"
_CRS = {"name": "urn:ogc:def:crs:OGC::CRS84", "uri": "http://www.opengis.net/def/crs/OGC/1.3/CRS84"}
_WORKS = {"new": "New trench", "duct": "Existing duct", "built": "Trench of an earlier phase"}


def write(plan: Plan, path: Path) -> None:
    """Offices, cabinets and forks are nodes, and trenches are spans."""

    def lonlat(xy: Any) -> Any:
        return wrapped(to_degrees(xy, plan.instance.crs or "")).round(7)

    offices, cabinets = plan.result.roots, {row.cabinet: row for row in plan.cabinets}
    ends = (end for row in plan.trenches for end in (row.from_node, row.to_node))
    # IDs of the standard are texts, and the instance may have both 1 and "1".
    ids = {name: str(k) for k, name in enumerate(dict.fromkeys([*offices, *cabinets, *ends]), 1)}
    nodes = []
    points = lonlat(plan.streets.node_xy[plan.streets.nodes(ids)]).tolist()
    for (name, number), point in zip(ids.items(), points, strict=True):
        cabinet, street = cabinets.get(name), plan.addresses.get(name)
        housing = "building" if name in offices else cabinet and "cabinet"
        kinds = ["pop"] * (name in offices) + ["aggregationPoint"] * bool(cabinet)
        node = {
            "id": number,
            "name": printable(name),
            "status": "operational" if cabinet and cabinet.state != "new" else "planned",
            "location": point[0] == point[0] and {"type": "Point", "coordinates": point},
            "address": street and {"streetAddress": printable(street)},
            "type": kinds,
            "supportingInfrastructure": housing and {"type": housing},
            "accessPoint": bool(kinds),
        }
        nodes.append(_given(node))
    lines = plan.fibre.lines()
    routes = zip(lines._replace(xy=lonlat(lines.xy)).lists(), lines.are_known(), strict=True)
    spans = [
        _span(row, ids, route if is_known else None)
        for row, (route, is_known) in zip(plan.trenches, routes, strict=True)
    ]
    network = {
        # The same plan gets the same ID.
        "id": str(uuid.uuid5(uuid.NAMESPACE_OID, json.dumps([plan.instance.name, nodes, spans]))),
        "name": printable(plan.instance.name),
        "nodes": nodes,
        "spans": spans,
        "crs": _CRS,
        "accuracyDetails": plan.credit and f"Planned along streets. Map data: {plan.credit}",
        "links": [{"rel": "describedby", "href": _SCHEMA}],
    }
    atomic.write_text(path, json.dumps({"networks": [_given(network)]}, allow_nan=False) + "\n")


def _span(row: Trench, ids: dict[Any, str], route: Any) -> dict[str, Any]:
    fibres = row.cables * row.cable_fibres if row.cables and row.cable_fibres else row.fibres
    works = {"description": _WORKS.get(row.state, _WORKS["new"])}
    works |= {"type": "duct"} if row.state == "duct" else {}
    return _given(
        {
            "id": str(row.trench),
            "name": f"T{row.trench}" + (f" {printable(row.street)}" if row.street else ""),
            "status": "operational" if row.state == "built" else "planned",
            "start": ids[row.from_node],
            "end": ids[row.to_node],
            "route": route and {"type": "LineString", "coordinates": route},
            "transmissionMedium": ["fibre"],
            "deployment": ["belowGround"],
            "supportingInfrastructure": works,
            "fibreCount": fibres and int(fibres),
            "fibreLength": row.length_m and round(row.length_m / 1000, 5),
        }
    )


def _given(values: dict[str, Any]) -> dict[str, Any]:
    """The standard allows nothing empty."""
    return {key: value for key, value in values.items() if value}
