"""Which features of a layer serve its role, where one layer holds things of several kinds."""

from dataclasses import replace

import numpy as np
import shapely

from aconfl_fast.errors import InputError
from aconfl_fast.model.instance.values import counted

from .layer import Layer
from .osm import NO_BUILDING, NO_STREET

_TAGS = {"streets": ("highway", NO_STREET), "buildings": ("building", NO_BUILDING)}


def for_role(layer: Layer, role: str) -> Layer:
    dimension = shapely.get_dimensions(layer.geometry)
    is_line = dimension == 1
    is_mixed = is_line.any() and np.isin(dimension, (0, 2)).any()
    if is_mixed and role in _TAGS and (tagged := _by_tag(layer, role)) is not None:
        return tagged
    if role not in ("buildings", "sites", "cabinets") or not is_line.any():
        return layer
    is_outline = is_line & shapely.is_closed(layer.geometry)
    # CAD draws a building as a closed line. Among streets, one is a roundabout.
    if is_outline.sum() > is_line.sum() / 2:
        return _filled(layer, is_outline)
    if role == "buildings":
        is_line &= np.isin(layer.texts("building"), NO_BUILDING)
        if is_line.any() and not is_mixed:
            raise InputError(f"{layer.place}: it has only lines; is this the building layer?")
    if not is_mixed or not is_line.any():
        return layer
    layer.note(f"Ignored {counted(int(is_line.sum()), 'line')} among the {role}.")
    return layer.only(~is_line)


def _by_tag(layer: Layer, role: str) -> Layer | None:
    """The features with the role's tag, if this is an export of both from OpenStreetMap."""
    if not all(layer.has(key) for key, _ in _TAGS.values()):
        return None
    tagged = {each: ~np.isin(layer.texts(key), no) for each, (key, no) in _TAGS.items()}
    is_line = shapely.get_dimensions(layer.geometry) == 1
    if not (tagged["streets"] & is_line).any() or not (tagged["buildings"] & ~is_line).any():
        return None
    others = int((~tagged["streets"] & ~tagged["buildings"]).sum())
    if others:
        key = _TAGS[role][0]
        layer.note(f"Ignored {counted(others, 'feature')} with no tag {key} among the {role}.")
    return layer.only(tagged[role])


def _filled(layer: Layer, is_outline: np.ndarray) -> Layer:
    geometry = layer.geometry.copy()
    areas = shapely.build_area(geometry[is_outline])
    geometry[is_outline] = np.where(shapely.is_empty(areas), geometry[is_outline], areas)
    return replace(layer, geometry=geometry)
