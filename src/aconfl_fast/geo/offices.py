"""The offices as they are given, checked against the streets."""

import math
from typing import Any, NamedTuple

import numpy as np

from aconfl_fast.arrays import Floats
from aconfl_fast.errors import InputError
from aconfl_fast.keywords import keyword

from .network import Network
from .plane import TownPlane

# An office or a site that is farther than this from every street is taken for a mistake.
FAR = 500.0


class Office(NamedTuple):
    longitude: float
    latitude: float
    cost: float = 0.0


def read_offices(given: Any) -> list[Office]:
    """From one (longitude, latitude[, cost]), or from several."""
    try:
        rows = list(given)
        rows = rows if np.ndim(rows[0]) else [given]
        offices = [Office(*map(float, () if isinstance(row, str) else row)) for row in rows]
    except (TypeError, ValueError, IndexError):
        raise InputError(
            "the office must be (longitude, latitude), with or without a cost, "
            f"or a list of those, not {given!r}"
        ) from None
    for office in offices:
        if not 0 <= office.cost < math.inf:
            raise InputError(f"an office's cost must be a number ≥ 0, not {office.cost:g}")
    return offices


def locate_office(office: Office, network: Network, plane: TownPlane) -> tuple[Floats, Floats]:
    """The office's point, and its distance from each segment."""

    def measure(longitude: float, latitude: float) -> tuple[Floats, Floats]:
        point = plane.from_degrees(np.array([[longitude, latitude]]))
        if not np.isfinite(point).all():
            return point, np.array([math.inf])
        return point, network.project(point)[1]

    longitude, latitude, _ = office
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
    raise InputError(
        f"the office at {longitude},{latitude} {fault}; the streets lie around "
        f"{plane.middle[0]:.5f},{plane.middle[1]:.5f}, and it must be within {FAR:g} m of one"
    )
