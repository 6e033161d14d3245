"""Addresses in a CSV file or a workbook, as people save and type them."""

import gzip

import openpyxl
import pytest

from aconfl_fast import InputError, read, solve
from aconfl_fast.cli.main import main
from tests.hamlet import HOUSES, PLANE, PRICES, STREETS, degrees, hamlet, lines

PLACES = [degrees(*xy) for xy in HOUSES[:3]]
CLEAN = "id,lon,lat\n" + "".join(f"{k},{x:.8f},{y:.8f}\n" for k, (x, y) in enumerate(PLACES, 7))
METRES = "id,x,y\n7,100,-110\n8,300,-120\n9,400,30\n"


def plan(tmp_path, text, encoding="utf-8", **options):
    (path := tmp_path / "addr.csv").write_bytes(text.encode(encoding))
    instance = hamlet(buildings=path, **options)
    return list(instance.customer_ids), pytest.approx(solve(instance).objective, abs=0.05)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace("\n", "\r"), "ascii"),
        (CLEAN.replace(",", ";").replace(".", ","), "ascii"),
        ("Osoitteet, Mäki\n\n" + CLEAN.upper().replace(",", " , ") + ",,\n", "cp1252"),
        (CLEAN.replace("lon,lat", "Longitude (°),Latitude (°)"), "utf-8"),
        (CLEAN.replace("lon,lat", "POINT_X,POINT_Y"), "ascii"),
        ("lat|lng|id\n" + "".join(f"{y}|{x}|{k}\n" for k, (x, y) in enumerate(PLACES, 7)), "ascii"),
        (CLEAN + "10,,\n11,0,0\n", "ascii"),
        (CLEAN + ",,\nSource: the land registry\n", "ascii"),
    ],
)
def test_the_same_addresses(tmp_path, text, encoding):
    assert plan(tmp_path, text, encoding) == ([7, 8, 9], 5860)


@pytest.mark.parametrize(
    "text",
    [
        METRES,
        METRES.replace("x,y", "Easting,Northing"),
        "id,geometry\n7,POINT (100 -110)\n8,POINT (300 -120)\n9,POINT Z (400 30 5)\n",
    ],
)
def test_projected_coordinates(tmp_path, text):
    assert plan(tmp_path, text, crs=PLANE) == ([7, 8, 9], 5860)
    with pytest.raises(InputError, match=r"addr\.csv: it has no CRS.*perhaps that of the streets"):
        plan(tmp_path, text)


def test_streets_as_wkt(tmp_path):
    path = tmp_path / "streets.csv"
    lines(STREETS, price=[10] * 3).to_file(path, GEOMETRY="AS_WKT")
    assert solve(hamlet(streets=path, crs=PLANE, cost_column="price")).objective == 5860


def test_three_decimals_of_a_degree_are_no_thousands(tmp_path):
    assert plan(tmp_path, "lon;lat\n25,002;59,999\n") == plan(tmp_path, "lon,lat\n25.002,59.999\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("lon,lat", "lat,lon"), "longitude and latitude seem to be swapped"),
        ("lon,lat\n49.2,-123.1\n", "seem to be swapped"),
        (CLEAN.replace(".", ","), "row 2, column D: the row has more cells"),
        (CLEAN + "10,25.001,\n", r"row 5, column C \(y\): the cell is empty"),
        (CLEAN + "10,25.001,north\n", "row 5, column C.*'north' is not a number"),
        (CLEAN + "10,25.001,60000123\n", "row 5, column C.*is not in degrees"),
        (CLEAN.replace("lat", "street"), "needs the columns lon and lat.*'street'"),
        (CLEAN.replace("id", "long"), "long and lon name the same coordinate"),
        (CLEAN.replace("\n9,", "\n7,"), "row 4, column id: 7 is also the ID of row 2"),
        ("lon,lat\n", "it has no buildings"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"addr\.csv.*{message}"):
        plan(tmp_path, text, id_column="id")


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these addresses"])
    sheet = book.create_sheet("Homes")
    for row in [["Phase 1"], ["ID", "Lon", "Lat"], *([k, *xy] for k, xy in enumerate(PLACES, 7))]:
        sheet.append(row)
    book.save(path := tmp_path / "addr.xlsx")
    assert list(hamlet(buildings=path).customer_ids) == [7, 8, 9]
    book.copy_worksheet(sheet)
    book.save(path)
    assert solve(hamlet(buildings=f"{path}:homes")).objective == 5860
    with pytest.raises(InputError, match="choose one of Homes, Homes Copy"):
        hamlet(buildings=path)


def test_the_command_takes_an_encoding(tmp_path):
    lines(STREETS).to_file(tmp_path / "streets.gpkg")
    (tmp_path / "addr.csv").write_bytes(CLEAN.replace("\n7,", "\nŁąka,").encode("cp1250"))
    files = {"streets": "streets.gpkg", "buildings": "addr.csv", "output": "town.json"}
    flags = PRICES | {name: tmp_path / file for name, file in files.items()}
    flags |= {"office": "25,60", "encoding": "cp1250"}
    assert main(["build", *(f"--{k.replace('_', '-')}={v}" for k, v in flags.items())]) == 0
    assert read(tmp_path / "town.json").customer_ids[0] == "Łąka"


def test_a_fault_in_an_archive_is_laid_to_the_archive(tmp_path):
    (path := tmp_path / "addr.csv.gz").write_bytes(gzip.compress(b'lon,lat\n"25,60\n'))
    with pytest.raises(InputError, match=r"addr\.csv\.gz, row 2: a quote is never closed"):
        hamlet(buildings=path)
