"""The command that makes an instance from map layers."""

import argparse
import re
import sys
from pathlib import Path

from aconfl_fast.errors import InputError

HELP = "make an instance from street and building layers"

_LAYER = "FILE[:LAYER]"
# Each flag is the argument of `build` of the same name: flag, type, placeholder, help.
_REQUIRED = (
    ("streets", str, _LAYER, "lines, in a GeoPackage, Shapefile, GeoJSON or .osm.pbf file"),
    ("buildings", str, _LAYER, "polygons or points"),
    ("office", str, "LON,LAT", "where the fibre starts, in degrees"),
    ("copper-cost", float, "PER_M", "the price of a metre of copper to one home"),
    ("reach", float, "M", "the longest copper line"),
)
_PRICES = (
    ("trench-cost", float, "PER_M", "the price of a metre of trench"),
    ("cabinet-cost", float, "EACH", "the price of a cabinet"),
    ("cost-column", str, "NAME", "each street's own price per metre"),
    ("reverse-cost-column", str, "NAME", "its price against the direction in which it is drawn"),
    ("site-cost-column", str, "NAME", "each site's own cabinet price"),
)
_OTHERS = (
    ("sites", str, _LAYER, "the places that may host a cabinet (default: every junction)"),
    ("site-id-column", str, "NAME", "the sites' IDs"),
    ("id-column", str, "NAME", "the buildings' IDs (default: osm_id, id or the feature number)"),
    ("homes-column", str, "NAME", "the number of homes in each building"),
    ("homes", float, "N", "homes in a building for which no column gives them (default: 1)"),
    ("snap", float, "M", "close gaps between streets up to this wide (default: 0.5)"),
    ("crs", str, "CRS", "the CRS of layers that have none, such as EPSG:3067"),
    ("encoding", str, "NAME", "of CSV files and Shapefiles that state none, such as cp1250"),
    ("name", str, "TEXT", "the title of the plan"),
    ("credit", str, "TEXT", "the source of the data, printed on every map"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14 argparse takes an office west of Greenwich, -3.7,40.4, for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    groups = {"required": _REQUIRED, "prices, as a figure or a column": _PRICES, "more": _OTHERS}
    for title, flags in groups.items():
        group = parser.add_argument_group(title)
        for flag, kind, placeholder, text in flags:
            group.add_argument(
                f"--{flag}", type=kind, metavar=placeholder, help=text, required=flags is _REQUIRED
            )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="INSTANCE",
        help="a .json or .xlsx file, or a folder",
    )
    parser.add_argument("--quiet", action="store_true", help="print no notes")


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.geo.builder import build, require_libraries

    require_libraries()
    from aconfl_fast.geo.layers import split_source
    from aconfl_fast.io.writing import writer_for
    from aconfl_fast.model.instance.document import sizes

    names = (flag.replace("-", "_") for flag, *_ in (*_REQUIRED, *_PRICES, *_OTHERS))
    options = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    try:
        longitude, latitude = map(float, args.office.replace(",", " ").split())
    except ValueError:
        raise InputError(
            f"--office needs LON,LAT in degrees, such as 26.95,60.53, not {args.office!r}"
        ) from None
    output = Path(args.output)
    for layer in filter(None, (args.streets, args.buildings, args.sites)):
        if output.is_file() and split_source(layer)[0].resolve() == output.resolve():
            raise InputError(f"cannot write {output}: it is one of the layers")

    write = writer_for(args.output)
    options["office"] = longitude, latitude
    instance = build(**options)
    write(instance, args.output)
    if not args.quiet:
        print(f"wrote {args.output}: {sizes(instance)}", file=sys.stderr)
    return 0
