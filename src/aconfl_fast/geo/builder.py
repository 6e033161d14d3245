"""Puts an instance together from streets, sites and buildings, and says what was left out."""

import math
from numbers import Real
from typing import Any

import numpy as np

from aconfl_fast.errors import InputError, require
from aconfl_fast.keywords import keyword
from aconfl_fast.model.instance import Id, Instance
from aconfl_fast.notes import note as tell


def build(
    *,
    streets: Any,
    buildings: Any,
    office: tuple[float, float],
    copper_cost: float,
    reach: float,
    trench_cost: float | None = None,
    cabinet_cost: float | None = None,
    cost_column: str | None = None,
    reverse_cost_column: str | None = None,
    sites: Any = None,
    site_cost_column: str | None = None,
    site_id_column: str | None = None,
    homes: float | None = None,
    homes_column: str | None = None,
    id_column: str | None = None,
    snap: float = 0.5,
    crs: str | None = None,
    encoding: str | None = None,
    name: str | None = None,
    credit: str | None = None,
) -> Instance:
    """Make an instance from map layers, each "FILE", "FILE:LAYER" or a GeoDataFrame.

    `office` is (longitude, latitude). Trench and copper prices are per metre, copper for each
    home. A column overrides the matching price, which then fills its empty cells. Without `sites`
    every junction may host a cabinet. What was left out is logged, and kept in `survey`.
    """
    # Imported here, so that help() and dir() can show `build` without the geo extra.
    require_libraries()
    from . import features
    from .ground import Ground
    from .layers import LayerReader
    from .projection import parse_crs
    from .service import Service, rows_of

    _check_amounts(copper_cost=copper_cost, reach=reach, snap=snap)
    optional = {"trench_cost": trench_cost, "cabinet_cost": cabinet_cost, "homes": homes}
    _check_amounts(**{key: value for key, value in optional.items() if value is not None})
    if trench_cost is None and cost_column is None:
        raise InputError(
            f"give {keyword('trench_cost')}, or {keyword('cost_column')} for a price per street"
        )
    if cabinet_cost is None and site_cost_column is None:
        raise InputError(
            f"give {keyword('cabinet_cost')}, "
            f"or {keyword('sites')} with {keyword('site_cost_column')}"
        )
    if sites is None and (site_cost_column or site_id_column):
        raise InputError(
            f"{keyword('site_cost_column')} and {keyword('site_id_column')} "
            f"go with {keyword('sites')}"
        )

    notes: list[str] = []

    def note(text: str) -> None:
        notes.append(text)
        tell(text)

    read_layer = LayerReader(None if crs is None else parse_crs(crs), encoding, note)
    street_layer = read_layer(streets, "streets")
    building_layer = read_layer(buildings, "buildings")
    ground = Ground(street_layer, office, snap, note)
    site_ids: list[Id] = []
    if sites is None:
        site_nodes = np.flatnonzero(ground.network.degree >= 3)
        opening = np.full(len(site_nodes), cabinet_cost, dtype=float)
        if not len(site_nodes):
            raise InputError(
                f"the streets have no junction to host a cabinet; give {keyword('sites')}"
            )
    else:
        layer = read_layer(sites, "sites")
        opening = features.filled(layer, site_cost_column, cabinet_cost, "cabinet_cost", note)
        site_nodes, site_ids, opening = features.place_sites(
            ground, layer, site_id_column, opening, note
        )
    network = ground.network
    node_ids = features.name_nodes(len(network.xy), site_nodes, site_ids)

    forward = features.filled(street_layer, cost_column, trench_cost, "trench_cost", note)
    backward = forward
    if reverse_cost_column is not None:
        backward = street_layer.amounts(reverse_cost_column)
        backward = np.where(np.isnan(backward), forward, backward)
    there, back = (
        features.segment_prices(ground, prices, trench_cost) for prices in (forward, backward)
    )

    weight = homes if homes_column is not None or homes is not None else 1
    households = features.filled(building_layer, homes_column, weight, "homes", note)
    ids = building_layer.ids_or_numbers(id_column)
    service = Service(ground, building_layer, ids, households, site_nodes, reach, note)

    if credit is None:
        credit = features.default_credit(street_layer, building_layer)
    survey = service.survey(node_ids) | {
        "lengths": rows_of(
            *([node_ids[v] for v in side] for side in network.ends[network.distinct].T.tolist()),
            network.lengths[network.distinct].round(2).tolist(),
        ),
        "detached": ground.in_street_crs(ground.detached.reshape(-1, 2)).reshape(-1, 4).tolist(),
        "notes": [[text] for text in notes],
        "credit": credit,
    }
    return Instance.from_arrays(
        name=features.default_name(streets) if name is None else name,
        node_ids=node_ids,
        customer_ids=service.customer_ids,
        root=int(ground.root),
        arc_tail=network.ends.T.ravel(),
        arc_head=network.ends.T[::-1].ravel(),
        arc_cost=np.concatenate(
            [
                features.length_cost(there, network.lengths),
                features.length_cost(back, network.lengths),
            ]
        ),
        facility_node=site_nodes,
        opening_cost=opening,
        assignment_facility=service.site,
        assignment_customer=service.customer,
        assignment_cost=features.length_cost(
            copper_cost * service.homes[service.customer], service.metres
        ),
        crs=street_layer.crs.srs,
        node_xy=ground.in_street_crs(network.xy),
        customer_xy=service.customer_xy,
        survey={key: value for key, value in survey.items() if value},
    )


def require_libraries() -> None:
    for module in ("shapely", "pyproj", "pyogrio", "scipy"):
        require(module, "geo")


def _check_amounts(**amounts: object) -> None:
    for key, value in amounts.items():
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not 0 <= float(value) < math.inf
        ):
            raise InputError(f"{keyword(key)} must be a number ≥ 0, not {value!r}")
