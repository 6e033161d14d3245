"""The two towns of the benchmark data, from their layers to a verified plan."""

import csv

import geopandas
import pytest

from aconfl_fast import build, solve, verify
from benchmarks.build_speed import OFFICES, PRICES, build_town


def test_kotka_costs_the_same_in_any_crs_and_as_the_reference(data):
    with (data / "reference.csv").open() as stream:
        reference = next(float(r["best"]) for r in csv.DictReader(stream) if r["name"] == "kotka")
    layers = {
        name: geopandas.read_file(data / "streets" / "kotka.gpkg", layer=name)
        for name in ("streets", "buildings")
    }
    first, *copies = (
        build(**{k: v.to_crs(crs) for k, v in layers.items()}, office=OFFICES["kotka"], **PRICES)
        for crs in (4326, 3067, 3857)
    )
    result = solve(first, gap=0.005)
    assert verify(first, result) == []
    assert 0.98 * reference <= result.bound <= result.objective <= 1.02 * reference
    for copy in copies:
        # The same choices at the same prices have the same optimum.
        for field in ("arc_tail", "arc_head", "assignment_facility", "assignment_customer"):
            assert getattr(copy, field).tolist() == getattr(first, field).tolist()
        assert abs(copy.arc_cost - first.arc_cost).sum() < 1e-4 * reference
        assert abs(copy.assignment_cost - first.assignment_cost).sum() < 1e-4 * reference


def test_helsinki_gives_a_verified_plan(data):
    instance = build_town(data / "streets" / "helsinki.gpkg", OFFICES["helsinki"])
    assert len(instance.customer_ids) == 486
    assert len(instance.facility_node) == pytest.approx(1980, rel=0.01)
    result = solve(instance, callback=lambda progress: progress.objective is not None)
    assert len(result.assignment) == 486
    assert verify(instance, result) == []
