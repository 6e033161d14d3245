"""The streets that fibre from the office can follow, with the office and the sites on them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError
from aconfl_fast.keywords import keyword
from aconfl_fast.model.instance.values import counted

from .layers import Layer
from .network import SAME_PLACE, Integers, Network, join_lines
from .projection import DEGREES, LocalPlane, reproject

# An office or a site that is farther than this from every street is taken for a mistake.
FAR = 500.0
# The office passes over a scrap of street if a longer network is at most this much farther.
DETOUR = 100.0

Note = Callable[[str], None]


class Ground:
    def __init__(self, streets: Layer, office: Any, snap: float, note: Note):
        self._crs, self._snap = streets.crs, snap
        vertices, line, self.feature_of_line = _lines(streets, note)
        lonlat = _in_degrees(vertices, streets)
        self._plane = LocalPlane(*lonlat[np.argsort(lonlat[:, 0])[len(lonlat) // 2]])
        xy = self._plane.from_degrees(lonlat)
        if not (np.abs(xy) < 1e6).all():
            raise InputError(f"{streets.place}: it spans over 1,000 km; clip it, or check its CRS")
        whole, gaps = join_lines(xy, line, snap)
        if not len(whole.ends):
            raise InputError(f"{streets.place}: none of its lines is longer than the snap distance")
        if gaps:
            note(f"Closed {counted(gaps, 'gap')} of up to {snap:g} m between streets.")

        point, distance = self._locate_office(whole, office, lonlat)
        piece = whole.pieces()
        metres = np.bincount(piece[whole.distinct], whole.lengths[whole.distinct])
        at_hand = piece[distance <= distance.min() + DETOUR]
        kept = piece == at_hand[metres[at_hand].argmax()]
        self.detached = whole.xy[whole.ends[~kept]]
        if not kept.all():
            note(
                f"Dropped {counted(len(np.unique(piece[~kept])), 'piece')} of street with no link "
                f"to the office: {metres.sum() - metres[piece[kept][0]]:,.0f} m of "
                f"{metres.sum():,.0f} m. A larger {keyword('snap')} may join some."
            )
        if distance[kept].min() > DETOUR:
            note(f"The office is {distance[kept].min():,.0f} m from the street it is placed on.")
        nearest = np.array([distance[kept].argmin()])
        self.network, (self.root,) = whole.only(kept).tap(point, nearest, snap)
        self.is_spur = np.zeros(len(self.network.ends), dtype=bool)

    def _locate_office(
        self, network: Network, office: Any, lonlat: Floats
    ) -> tuple[Floats, Floats]:
        """The office's point, and its distance from each segment."""

        def measure(longitude: float, latitude: float) -> tuple[Floats, Floats]:
            point = self._plane.from_degrees(np.array([[longitude, latitude]]))
            if not np.isfinite(point).all():
                return point, np.array([math.inf])
            return point, network.project(point)[1]

        try:
            longitude, latitude = map(float, () if isinstance(office, str) else office)
        except (TypeError, ValueError):
            raise InputError(f"the office must be (longitude, latitude), not {office!r}") from None
        point, distance = measure(longitude, latitude)
        if distance.min() <= FAR:
            return point, distance

        fault = f"is {distance.min() / 1000:,.1f} km from the nearest street"
        if measure(latitude, longitude)[1].min() <= FAR:
            raise InputError(
                "the office seems to be given as latitude, longitude; "
                f"put the longitude first: {keyword('office')} {latitude},{longitude}"
            )
        if not (abs(longitude) <= 360 and abs(latitude) <= 90):
            fault = "is not a longitude and a latitude in degrees"
        elif math.isinf(distance.min()):
            fault = "is far from the streets"
        middle = np.median(lonlat, axis=0)
        raise InputError(
            f"the office at {longitude},{latitude} {fault}; the streets lie around "
            f"{middle[0]:.5f},{middle[1]:.5f}, and it must be within {FAR:g} m of one"
        )

    def locate(self, layer: Layer) -> Floats:
        """Each feature's middle in metres; NaN if it has no geometry."""
        xy = layer.points()
        known = ~np.isnan(xy).any(axis=1)
        xy[known] = self._plane.from_degrees(_in_degrees(xy[known], layer))
        if not np.isfinite(xy[known]).all():
            raise InputError(f"{layer.place}: it lies far from the streets; check its CRS")
        return xy

    def in_street_crs(self, xy: Floats) -> Floats:
        """Points in the CRS of the street layer, to about a millimetre."""
        points = reproject(self._plane.to_degrees(xy), DEGREES, self._crs)
        return points.round(8 if self._crs.is_geographic else 3)

    def add_sites(self, points: Floats) -> Integers:
        """Give each site a node of its own, joined to the nearest street; -1 if that is far."""
        segments = self.network.nearest_segments(points)
        distance = self.network.project(points, segments)[1]
        near = np.flatnonzero(distance <= FAR)
        street = self.network.line[segments[near]]
        network, taps = self.network.tap(points[near], segments[near], self._snap)
        on_street = np.zeros(len(near), dtype=bool)
        on_street[np.unique(taps, return_index=True)[1]] = True
        on_street &= distance[near] <= max(self._snap, SAME_PLACE)

        network, added = network.with_nodes(points[near[~on_street]])
        self.network = Network(
            network.xy,
            np.concatenate([network.ends, np.column_stack([taps[~on_street], added])]),
            np.concatenate([network.line, street[~on_street]]),
        )
        self.is_spur = np.arange(len(self.network.ends)) >= len(network.ends)
        nodes = np.full(len(points), -1)
        nodes[near], nodes[near[~on_street]] = taps, added
        return nodes


def _lines(streets: Layer, note: Note) -> tuple[Floats, Integers, Integers]:
    """The vertices, the line of each, and the feature of each line."""
    parts, feature = streets.geometry, np.arange(len(streets.geometry))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, parent = shapely.get_parts(parts, return_index=True)
        feature = feature[parent]
    is_line = (shapely.get_dimensions(parts) == 1) & ~shapely.is_empty(parts)
    parts, feature = parts[is_line], feature[is_line]
    if not len(parts):
        raise InputError(f"{streets.place}: it has no lines; is this the street layer?")
    if others := len(streets.geometry) - len(np.unique(feature)):
        note(f"Dropped {counted(others, 'feature')} of the street layer with no line.")
    return *shapely.get_coordinates(parts, return_index=True), feature


def _in_degrees(xy: Floats, layer: Layer) -> Floats:
    lonlat = reproject(xy, layer.crs, DEGREES)
    if not np.isfinite(lonlat).all():
        raise InputError(f"{layer.place}: its coordinates do not fit its CRS, {layer.crs.name}")
    return lonlat
