"""Sizes, offices, coverage, budgets and the price list, in the sheets and the layers."""

from dataclasses import replace

import geopandas
import openpyxl
import pytest

from aconfl_fast import Instance, export, solve
from aconfl_fast.report.bill import bill
from aconfl_fast.report.overview import cost_rows, facts
from aconfl_fast.report.plan import Plan
from aconfl_fast.report.wording import verdict
from aconfl_fast.report.writers import picture
from aconfl_fast.report.writers.scene import Scene
from tests.hamlet import PLANE, lines, points
from tests.oracles.planning_instances import planning_instance

from .ribbon import HOUSES, LANE, RULES, ribbon, without_penalties


@pytest.fixture(scope="module")
def sheets(town, tmp_path_factory):
    """Each sheet's rows, by column title."""
    path = tmp_path_factory.mktemp("sheets") / "plan.xlsx"
    export(town, path)
    book = openpyxl.load_workbook(path)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    tables = {sheet.title: list(sheet.values) for sheet in book}
    return {
        name: [dict(zip(titles, row, strict=True)) for row in rows]
        for name, (titles, *rows) in tables.items()
    }


def columns(rows, *titles):
    return sorted(tuple(row[title] for title in titles) for row in rows)


def test_the_bill_has_quantities_and_unit_prices_and_no_penalty(sheets):
    rows = [(r["item"], r["quantity"], r["unit_price"], r["cost"]) for r in sheets["bill"]]
    assert rows == [
        ("Offices", 1, 100, 100),
        ("Offices", 1, 200, 200),
        ("Trenches: primary", 100, 20, 2000),
        ("Trenches: residential", 400, 10, 4000),
        ("Ducts reused", 100, 2, 200),
        ("Cabinets: 8 ports", 2, 500, 1000),
        ("Cabinets: 16 ports", 1, 800, 800),
        ("Copper", 1000, 1, 1000),
        ("Total", None, None, 9300),
        ("Cables: 4 fibres", 400, 1, 400),
        ("Cables: 12 fibres", 200, 1.5, 300),
        ("Total with cables", None, None, 10000),
    ]
    assert "routes that exist: 290 m along the streets, and 70 m" in sheets["bill"][7]["note"]
    summary = {row["key"]: row["value"] for row in sheets["summary"]}
    assert (summary["Total cost"], summary["Penalties, not spent"]) == (9300, 5000)
    assert (summary["Cost per home"], summary["Coverage"]) == pytest.approx((9300 / 13, 13 / 14))


def test_cabinets_trenches_and_offices(sheets):
    lane = LANE.replace("\x1b", "\ufffd")
    titles = "cabinet", "street", "ports", "capacity", "fill", "sole_buildings"
    assert columns(sheets["cabinets"], *titles) == [
        ("A", lane, 8, 6, 5 / 8, 1),
        ("B", lane, 16, 12, 7 / 16, 1),
        ("C", "High Road", 8, 6, 1 / 8, 1),
    ]
    shared = (100 + 200 + 1000) / 12
    assert [cost for _, cost in columns(sheets["cabinets"], "cabinet", "cost_per_home")] == (
        pytest.approx([1000 / 5 + shared, (800 + 420 + 3000) / 7 + shared, 2780])
    )
    titles = "cost", "state", "street", "fibres", "cables", "cable_fibres"
    assert columns(sheets["trenches"], *titles) == [
        (200, "duct", lane, 8, 1, 12),
        (1000, "new", lane, 8, 1, 12),
        (2000, "new", "High Road", 4, 1, 4),
        (3000, "new", lane, 4, 1, 4),
    ]
    assert columns(sheets["offices"], "cost", "cabinets", "homes", "trench_m", "total_cost") == [
        (100, 2, 12, 500, 6520),
        (200, 1, 1, 100, 2780),
    ]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
def test_copper_leaves_the_street_beside_its_building(town, tmp_path, suffix):
    export(town, path := tmp_path / f"plan.{suffix}")
    links, cabinets = (
        geopandas.read_file(
            path, **({"layer": f"{k}s"} if suffix == "gpkg" else {"where": f"kind = '{k}'"})
        )
        for k in ("link", "cabinet")
    )
    links = links.to_crs(PLANE).sort_values("customer")
    assert links.length.tolist() == pytest.approx([60, 160, 60, 80], abs=0.01)
    assert columns(cabinets.to_dict("records"), "cabinet", "street", "ports")[0] == ("A", LANE, 8)


def test_the_picture_shows_fill_offices_and_coverage(town):
    figure = picture.draw(Scene(Plan(town)))
    texts = {text.get_text() for axes in figure.axes for text in axes.texts}
    assert {"5/8", "7/16", "Office 2", "An office’s area", "9,300", "92.8%", "715.38"} <= texts


def test_copper_keeps_off_a_street_where_it_is_forbidden():
    detour = [(0, 0), (0, 50), (100, 50), (100, 0)]
    instance = ribbon(
        streets=lines([[(0, 0), (100, 0)], detour], highway=["primary", "path"]),
        buildings=points([(110, 40)], flats=[1]),
        sites=points([(0, 0)]),
        office=(25, 60),
        ducts=None,
        rules=RULES | {"streets": {"no_copper": ["primary"]}},
    )
    assert [(link.length_m, link.cost) for link in Plan(solve(instance)).links] == [(170, 170)]


def test_a_second_phase_is_billed_only_for_what_is_new():
    first = solve(ribbon(buildings=HOUSES[:1]))
    plan = Plan(solve(ribbon(buildings=HOUSES[:3], earlier_phase=first)))
    assert [(item.item, item.quantity, item.cost) for item in bill(plan)] == [
        ("Offices", 1, 0),
        ("Trenches: residential", 300, 3000),
        ("Trenches of an earlier phase", 200, 0),
        ("Cabinets: 16 ports", 1, 800),
        ("Cabinets of an earlier phase: 8 ports", 1, 0),
        ("Copper", 740, 740),
        ("Total", None, 4540),
        ("Cables: 4 fibres", 500, 500),
        ("Total with cables", None, 5040),
    ]
    quantities = {row.label: row.quantity for row in cost_rows(plan)}
    assert (quantities["Trenches"], quantities["Cabinets"]) == ("300 m", "1")
    assert dict(facts(plan))["Cost per new home"] == f"{4540 / 9:.2f}"


def test_under_a_budget_the_cost_is_not_the_objective():
    result = solve(without_penalties().what_if(budget=7000))
    assert (result.objective, bill(Plan(result))[-4][:4]) == (2, ("Total", None, None, 6520))
    shown = dict(facts(Plan(result)))
    assert (shown["Budget"], shown["Coverage"], shown["Left out"]) == ("7,000", "85.7%", "2 homes")
    assert verdict(result) == "Proven optimal: no plan within the budget serves more."
    assert "serves over 2 homes more" in verdict(replace(result, status="time_limit", bound=0.5))


def test_a_trench_that_costs_more_one_way_has_its_own_unit_price():
    instance = Instance.from_lists(
        root=0,
        arcs=[(0, 1, 100), (1, 2, 700)],
        facilities=[(2, 1)],
        assignments=[(2, "x", 1)],
        survey={
            "lengths": [[0, 1, 10], [2, 1, 20]],
            "streets": [[0, "path", "", 10, "new", 1]],
            "segments": [[0, 1, 0], [2, 1, 0]],
        },
    )
    rows = sorted(item[:5] for item in bill(Plan(solve(instance)))[:2])
    assert rows == [("Trenches: path", 10, "m", 100, 10), ("Trenches: path", 20, "m", 700, 35)]


def test_the_bill_and_the_areas_add_up_with_any_keys(tmp_path):
    for number in range(0, 168, 7):
        result = solve(planning_instance(number), gap=0.5)
        plan = Plan(result)
        export(result, tmp_path / "plan.html")
        export(result, tmp_path / "plan.xlsx")
        if result.objective is not None:
            assert plan.costs | {"penalty": plan.penalties} == pytest.approx(result.costs)
            assert sum(item.cost for item in bill(plan)[:-1]) == pytest.approx(plan.spent)
            assert sum(office.total_cost for office in plan.offices) == pytest.approx(plan.spent)
            sizes = {c.cabinet: c.capacity for c in plan.cabinets if c.capacity is not None}
            assert sizes == dict(result.sizes)
