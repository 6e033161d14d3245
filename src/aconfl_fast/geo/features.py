"""What the layers' features give an instance: prices, IDs, a name and a credit."""

import os
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError
from aconfl_fast.keywords import keyword
from aconfl_fast.model.instance import Id
from aconfl_fast.model.instance.values import counted
from aconfl_fast.model.survey import OSM_CREDIT

from .ground import FAR, Ground, Note
from .layers import Layer, split_source
from .network import Integers
from .service import examples


def filled(
    layer: Layer, column: str | None, default: float | None, option: str, note: Note
) -> Floats:
    """An amount per feature: the column's, or else the default. It is never guessed."""
    if column is None:
        return np.full(len(layer.geometry), default, dtype=float)
    amounts = layer.amounts(column)
    if (empty := np.isnan(amounts)).any():
        if default is None:
            cause = f"it is empty; fill it, or give {keyword(option)}"
            raise layer.error(int(empty.argmax()), column, cause)
        note(f"Took {default:g} for {counted(int(empty.sum()), 'empty cell')} in column {column}.")
        amounts[empty] = default
    return amounts


def place_sites(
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


def name_nodes(num_nodes: int, site_nodes: Integers, site_ids: list[Id]) -> Sequence[Id]:
    """Sites keep their IDs. Other nodes take numbers, which prices and buildings do not change."""
    if not site_ids:
        return range(num_nodes)
    given, taken = dict(zip(site_nodes.tolist(), site_ids, strict=True)), set(map(str, site_ids))
    numbers = (number for number in count() if str(number) not in taken)
    return [given[node] if node in given else next(numbers) for node in range(num_nodes)]


def segment_prices(ground: Ground, by_feature: Floats, trench_cost: float | None) -> Floats:
    prices = by_feature[ground.feature_of_line[ground.network.line]]
    # A spur to a site is new trench; if no general price is given, it costs as its street does.
    if trench_cost is not None:
        prices[ground.is_spur] = trench_cost
    return prices


def length_cost(price: Floats, metres: Floats) -> Floats:
    return price * np.rint(metres * 100) / 100


def default_name(streets: Any) -> str:
    if not isinstance(streets, str | os.PathLike):
        return ""
    path = split_source(os.fspath(streets))[0].absolute()
    stem = path.name.partition(".")[0]
    return path.parent.name if stem.casefold() in ("streets", "roads") else stem


def default_credit(*layers: Layer) -> str:
    columns = {name.casefold() for layer in layers for name in layer.columns}
    return OSM_CREDIT if columns & {"osm_id", "osmid"} else ""
