"""Prices the streets, sites and buildings, and says what was left out."""

import math
import os
from collections.abc import Sequence
from itertools import count
from numbers import Real
from typing import Any

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError
from aconfl_fast.model.instance import Id, Instance
from aconfl_fast.model.instance.values import counted
from aconfl_fast.model.survey import OSM_CREDIT

from .ground import FAR, Ground, Note
from .layers import Layer, read_layer, split_source
from .network import Integers
from .projection import parse_crs
from .service import Service, examples, rows_of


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
    name: str | None = None,
    credit: str | None = None,
) -> Instance:
    """Make an instance from map layers, each "FILE", "FILE:LAYER" or a GeoDataFrame.

    `office` is (longitude, latitude). Trench and copper prices are per metre, copper for each
    home. A column overrides the matching price, which then fills its empty cells. Without `sites`
    every junction may host a cabinet. What was left out is logged, and kept in `survey`.
    """
    _check_amounts(copper_cost=copper_cost, reach=reach, snap=snap)
    optional = {"trench_cost": trench_cost, "cabinet_cost": cabinet_cost, "homes": homes}
    _check_amounts(**{key: value for key, value in optional.items() if value is not None})
    if trench_cost is None and cost_column is None:
        raise InputError("give --trench-cost, or --cost-column for a price per street")
    if cabinet_cost is None and site_cost_column is None:
        raise InputError("give --cabinet-cost, or --sites with --site-cost-column")
    if sites is None and (site_cost_column or site_id_column):
        raise InputError("--site-cost-column and --site-id-column go with --sites")

    notes: list[str] = []

    def note(text: str) -> None:
        notes.append(text)
        note(text)

    fallback = None if crs is None else parse_crs(crs)
    street_layer = read_layer(streets, "streets", fallback)
    building_layer = read_layer(buildings, "buildings", fallback)
    ground = Ground(street_layer, office, snap, note)
    site_ids: list[Id] = []
    if sites is None:
        site_nodes = np.flatnonzero(ground.network.degree >= 3)
        opening = np.full(len(site_nodes), cabinet_cost, dtype=float)
        if not len(site_nodes):
            raise InputError("the streets have no junction to host a cabinet; give --sites")
    else:
        layer = read_layer(sites, "sites", fallback)
        opening = _filled(layer, site_cost_column, cabinet_cost, "--cabinet-cost", note)
        site_nodes, site_ids, opening = _place_sites(ground, layer, site_id_column, opening, note)
    network = ground.network
    node_ids = _node_ids(len(network.xy), site_nodes, site_ids)

    forward = _filled(street_layer, cost_column, trench_cost, "--trench-cost", note)
    backward = forward
    if reverse_cost_column is not None:
        backward = street_layer.amounts(reverse_cost_column)
        backward = np.where(np.isnan(backward), forward, backward)
    there, back = (_segment_prices(ground, prices, trench_cost) for prices in (forward, backward))

    weight = homes if homes_column is not None or homes is not None else 1
    households = _filled(building_layer, homes_column, weight, "--homes", note)
    ids = building_layer.ids_or_numbers(id_column)
    service = Service(ground, building_layer, ids, households, site_nodes, reach, note)

    survey = service.survey(node_ids) | {
        "lengths": rows_of(
            *([node_ids[v] for v in side] for side in network.ends[network.distinct].T.tolist()),
            network.lengths[network.distinct].round(2).tolist(),
        ),
        "detached": ground.in_street_crs(ground.detached.reshape(-1, 2)).reshape(-1, 4).tolist(),
        "notes": [[text] for text in notes],
        "credit": _default_credit(street_layer, building_layer) if credit is None else credit,
    }
    return Instance.from_arrays(
        name=_default_name(streets) if name is None else name,
        node_ids=node_ids,
        customer_ids=service.customer_ids,
        root=int(ground.root),
        arc_tail=network.ends.T.ravel(),
        arc_head=network.ends.T[::-1].ravel(),
        arc_cost=np.concatenate([_cost(there, network.lengths), _cost(back, network.lengths)]),
        facility_node=site_nodes,
        opening_cost=opening,
        assignment_facility=service.site,
        assignment_customer=service.customer,
        assignment_cost=_cost(copper_cost * service.homes[service.customer], service.metres),
        crs=street_layer.crs.srs,
        node_xy=ground.in_street_crs(network.xy),
        customer_xy=service.customer_xy,
        survey={key: value for key, value in survey.items() if value},
    )


def _check_amounts(**amounts: object) -> None:
    for key, value in amounts.items():
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not 0 <= float(value) < math.inf
        ):
            raise InputError(f"--{key.replace('_', '-')} must be a number ≥ 0, not {value!r}")


def _filled(
    layer: Layer, column: str | None, default: float | None, flag: str, note: Note
) -> Floats:
    """An amount per feature: the column's, or else the default. It is never guessed."""
    if column is None:
        return np.full(len(layer.geometry), default, dtype=float)
    amounts = layer.amounts(column)
    if (empty := np.isnan(amounts)).any():
        if default is None:
            raise layer.error(int(empty.argmax()), column, f"it is empty; fill it, or give {flag}")
        note(f"Took {default:g} for {counted(int(empty.sum()), 'empty cell')} in column {column}.")
        amounts[empty] = default
    return amounts


def _place_sites(
    ground: Ground, layer: Layer, id_column: str | None, opening: Floats, note: Note
) -> tuple[Integers, list[Id], Floats]:
    ids, xy = layer.ids_or_numbers(id_column), ground.locate(layer)
    known = ~np.isnan(xy[:, 0])
    nodes = np.full(len(ids), -1)
    nodes[known] = ground.add_sites(xy[known])
    kept = nodes >= 0
    if not kept.any():
        raise InputError(f"{layer.place}: no site is within {FAR:g} m of a street; check its CRS")
    if not kept.all():
        dropped = examples(ids, ~kept, "site")
        note(f"Dropped {dropped} with no place within {FAR:g} m of the streets.")
    return nodes[kept], [ids[k] for k in np.flatnonzero(kept)], opening[kept]


def _node_ids(num_nodes: int, site_nodes: Integers, site_ids: list[Id]) -> Sequence[Id]:
    """Sites keep their IDs. Other nodes take numbers, which prices and buildings do not change."""
    if not site_ids:
        return range(num_nodes)
    given, taken = dict(zip(site_nodes.tolist(), site_ids, strict=True)), set(map(str, site_ids))
    numbers = (number for number in count() if str(number) not in taken)
    return [given[node] if node in given else next(numbers) for node in range(num_nodes)]


def _segment_prices(ground: Ground, by_feature: Floats, trench_cost: float | None) -> Floats:
    prices = by_feature[ground.feature_of_line[ground.network.line]]
    # A spur to a site is new trench; if no general price is given, it costs as its street does.
    if trench_cost is not None:
        prices[ground.is_spur] = trench_cost
    return prices


def _cost(price: Floats, metres: Floats) -> Floats:
    return price * np.rint(metres * 100) / 100


def _default_name(streets: Any) -> str:
    if not isinstance(streets, str | os.PathLike):
        return ""
    path = split_source(os.fspath(streets))[0].absolute()
    stem = path.name.partition(".")[0]
    return path.parent.name if stem.casefold() in ("streets", "roads") else stem


def _default_credit(*layers: Layer) -> str:
    columns = {name.casefold() for layer in layers for name in layer.columns}
    return OSM_CREDIT if columns & {"osm_id", "osmid"} else ""
