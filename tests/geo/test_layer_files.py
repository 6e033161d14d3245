"""The files that `build` reads, and its command."""

import json
import struct

import pytest

from aconfl_fast import InputError, read, solve
from aconfl_fast.cli.main import main
from tests.hamlet import HOUSES, PRICES, STREETS, degrees, hamlet, lines, points

FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in PRICES.items()]


def save(folder, suffix, crs=3067):
    files = {"streets": folder / f"streets{suffix}", "buildings": folder / f"houses{suffix}"}
    lines(STREETS).to_crs(crs).to_file(files["streets"])
    points(HOUSES, osm_id=[2**33, 2, 3, 4]).to_crs(crs).to_file(files["buildings"])
    return files


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_formats(tmp_path, suffix):
    instance = hamlet(**save(tmp_path, suffix))
    assert solve(instance).objective == 5860
    assert (instance.crs, list(instance.customer_ids)) == ("EPSG:3067", [2**33, 2, 3])
    assert "OpenStreetMap" in instance.survey["credit"]


def test_a_shapefile_with_no_crs(tmp_path):
    files = save(tmp_path, ".shp")
    (tmp_path / "streets.prj").unlink()
    with pytest.raises(InputError, match=r"streets\.shp: it has no CRS.*with crs"):
        hamlet(**files)
    assert solve(hamlet(**files, crs="EPSG:3067")).objective == 5860


def test_geojson_in_metres_that_does_not_say_so(tmp_path):
    files = save(tmp_path, ".geojson")
    features = json.loads(files["buildings"].read_text())["features"]
    files["buildings"].write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(InputError, match="its CRS is in degrees, but"):
        hamlet(**files)
    assert solve(hamlet(**files, crs="EPSG:3067")).objective == 5860


def test_choosing_a_layer(tmp_path):
    path = tmp_path / "town.gpkg"
    lines(STREETS).to_file(path, layer="roads")
    points(HOUSES).to_file(path, layer="Buildings")
    assert solve(hamlet(streets=f"{path}:roads", buildings=path)).objective == 5860
    with pytest.raises(InputError, match="choose one of roads, Buildings"):
        hamlet(streets=path)
    with pytest.raises(InputError, match="layers are roads, Buildings"):
        hamlet(streets=f"{path}:lanes")


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.osm.pbf", "a.csv"])
def test_files_that_are_no_layer(tmp_path, name):
    with pytest.raises(InputError, match="no such file"):
        hamlet(streets=tmp_path / name)
    (tmp_path / name).write_text("a,b\n1,2\n")
    for source in (tmp_path / name, f"{tmp_path / name}:a"):
        with pytest.raises(InputError, match=name):
            hamlet(streets=source)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def message(*fields):
    """A protocol buffer of (number, integer or bytes) fields."""
    return b"".join(
        varint(8 * key) + varint(value)
        if isinstance(value, int)
        else varint(8 * key + 2) + varint(len(value)) + value
        for key, value in fields
    )


def deltas(numbers):
    steps = (b - a for a, b in zip([0, *numbers], numbers, strict=False))
    return b"".join(varint(2 * step if step >= 0 else -2 * step - 1) for step in steps)


def osm_extract(ways):
    """An .osm.pbf file of (ID, tags, points) ways."""
    places = list(dict.fromkeys(xy for *_, line in ways for xy in line))
    words = ["", *{word: 0 for _, tags, _ in ways for pair in tags.items() for word in pair}]
    lon, lat = ([round(1e7 * degrees(*xy)[axis]) for xy in places] for axis in (0, 1))
    nodes = message((1, deltas(range(1, len(places) + 1))), (8, deltas(lat)), (9, deltas(lon)))
    encoded = [
        message(
            (1, number),
            (2, bytes(map(words.index, tags))),
            (3, bytes(map(words.index, tags.values()))),
            (8, deltas([places.index(xy) + 1 for xy in line])),
        )
        for number, tags, line in ways
    ]
    blocks = {
        b"OSMHeader": message((4, b"OsmSchema-V0.6"), (4, b"DenseNodes")),
        b"OSMData": message(
            (1, message(*((1, word.encode()) for word in words))),
            (2, message((2, nodes))),
            (2, message(*((3, way) for way in encoded))),
        ),
    }
    file = b""
    for kind, block in blocks.items():
        blob = message((1, block))
        header = message((1, kind), (3, len(blob)))
        file += struct.pack(">I", len(header)) + header + blob
    return file


def test_an_openstreetmap_extract(tmp_path):
    def outline(x, y):
        return [(x - 3, y - 3), (x + 3, y - 3), (x + 3, y + 3), (x - 3, y + 3), (x - 3, y - 3)]

    ways = [(k, {"highway": "residential"}, line) for k, line in enumerate(STREETS, 1)]
    ways += [
        (4, {"waterway": "stream"}, [(100, 0), (300, 0)]),
        (5, {"landuse": "grass"}, outline(100, 20)),
        (6, {"building": "yes", "building:flats": "3"}, outline(*HOUSES[0])),
        (2**31 + 7, {"building": "house"}, outline(*HOUSES[1])),
    ]
    path = tmp_path / "hamlet.osm.pbf"
    path.write_bytes(osm_extract(ways))
    instance = hamlet(streets=path, buildings=path, homes_column="building:flats", homes=1)
    assert (instance.name, list(instance.customer_ids)) == ("hamlet", [6, 2**31 + 7])
    assert solve(instance).objective == pytest.approx(3500 + 2000 + 3 * 110 + 120, abs=0.5)
    assert "OpenStreetMap" in instance.survey["credit"]


def test_the_command_west_of_greenwich(tmp_path, capsys):
    there = "+proj=tmerc +lon_0=-73.9 +lat_0=40.7 +ellps=WGS84"
    for name, layer in (("streets", lines(STREETS)), ("buildings", points(HOUSES))):
        layer.set_crs(there, allow_override=True).to_file(tmp_path / "town.gpkg", layer=name)
    command = ["build", *FLAGS, *(f"--{k}={tmp_path}/town.gpkg" for k in ("streets", "buildings"))]
    output = tmp_path / "town.json"

    assert main([*command, "--office", "40.7,-73.9", "-o", str(output)]) == 2
    assert main([*command, "--office", "north", "-o", str(output)]) == 2
    assert main([*command, "--office", "-73.9,40.7", "-o", f"{tmp_path}/no/town.json"]) == 2
    assert not output.exists()
    assert main([*command, "--office", "-73.9,40.7", "-o", str(output)]) == 0
    assert "note: No site is within 150 m of 1 building" in capsys.readouterr().err
    assert solve(read(output)).objective == 5860
