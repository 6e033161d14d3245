"""IDs with more digits than a spreadsheet keeps of a number."""

import json

import openpyxl
import pyogrio
import pytest

from aconfl_fast import Instance, export, read_tables, solve, write

LONG = [10**15 + 9, 2**53 + 1, 617700169958293503, -617700169958293503, 10**30 + 1]


def town(site):
    return Instance.from_lists(
        name="town",
        root=site + 1,
        edges=[(site + 1, site, 1)],
        facilities=[(site, 1)],
        assignments=[(site, site - 1, 1), (site, site - 2, 1)],
        survey={"drops": [[site - 1, site, 2.5]]},
        coordinates={"crs": "EPSG:3067", "nodes": [(site, 5e5, 7e6), (site + 1, 5e5, 7e6 + 9)]},
    )


@pytest.mark.parametrize("site", LONG)
def test_a_plan_s_workbook_has_them_as_text(tmp_path, site):
    export(solve(town(site)), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    rows = {sheet.title: list(sheet.values)[1:] for sheet in book}
    assert [row[:3] for row in rows["customers"]] == [
        (str(site - k), "served", str(site)) for k in (2, 1)
    ]
    assert rows["cabinets"][0][0] == str(site)
    assert rows["trenches"][0][1:3] == (str(site + 1), str(site))
    assert ("Office node", str(site + 1)) in rows["summary"]


@pytest.mark.parametrize("site", LONG)
def test_the_other_outputs_have_every_digit(tmp_path, site):
    result = solve(town(site))
    for ending in ("gpkg", "geojson", "csv", "html"):
        export(result, tmp_path / f"plan.{ending}")
    names = [str(site - 2), str(site - 1)]
    layer = pyogrio.read_dataframe(tmp_path / "plan.gpkg", layer="customers")
    assert list(map(str, layer["customer"])) == names
    # As JavaScript reads it.
    data = json.loads((tmp_path / "plan.geojson").read_text(), parse_int=lambda t: int(float(t)))
    rows = [feature["properties"] for feature in data["features"]]
    assert [str(row["customer"]) for row in rows if row["kind"] == "customer"] == names
    rows = (tmp_path / "plan.customers.csv").read_text().splitlines()[1:]
    assert [row.split(",")[0] for row in rows] == names
    assert f'"name":["{site}"]' in (tmp_path / "plan.html").read_text("utf-8")


def test_an_id_that_fits_stays_a_number_and_is_shown_whole(tmp_path):
    export(solve(town(123456789012345)), tmp_path / "plan.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "plan.xlsx")["cabinets"]["A2"]
    assert (cell.value, cell.number_format) == (123456789012345, "0")


@pytest.mark.parametrize("site", [123456789012345, *LONG])
def test_an_instance_s_workbook_keeps_them_when_it_is_saved_again(tmp_path, site):
    path = tmp_path / "town.xlsx"
    write(town(site), path)
    openpyxl.load_workbook(path).save(path)
    assert read_tables(path).to_dict() == town(site).to_dict()
