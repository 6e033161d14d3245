"""The command that draws a stored result."""

import argparse
from dataclasses import replace
from pathlib import Path

from aconfl_fast.errors import InputError

from .. import exit_status, instance_arguments

HELP = "write maps, sheets and pictures of a stored result, with no new solve"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    instance_arguments.add(parser)
    parser.add_argument("result", metavar="RESULT.json", help="what solve wrote; - to pipe it in")
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        required=True,
        metavar="FILE",
        help="write .gpkg, .geojson, .xlsx, .csv, .png, .svg, .pdf or .html; to hand over, "
        ".sheets.pdf, .kmz, .dxf, .shp.zip, .ofds.json, or all in a .zip; may be repeated",
    )
    parser.add_argument(
        "--currency", metavar="NAME", help="such as EUR; default: that of the rules"
    )
    parser.add_argument(
        "--areas",
        metavar="FILE[:LAYER]",
        help="polygons to sum up by, in the workbook and the sheets",
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress or notes")


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io import read_result
    from aconfl_fast.model.verification import judge

    from ..progress import tell
    from ..result_files import ResultFiles

    result = read_result(args.result)
    for path in args.output:
        instance_arguments.check_not_an_input(args, path)
        if Path(path).resolve() == Path(args.result).resolve():
            raise InputError(f"cannot write {path}: it is the input; choose another name")
    if not args.quiet:
        tell("reading the instance")
    instance = instance_arguments.load(args, result, as_solved=True).instance
    if faults := judge(instance, result).faults:
        advice = ". If solve was given flags such as --penalty or --coverage, give them here too"
        raise InputError(
            f"{args.result} does not belong to this instance: {faults[0]}"
            + advice * (not result._what_if)
        )
    files = ResultFiles(args.output, instance, currency=args.currency, areas=args.areas)
    files.save_final(replace(result, instance=instance), quiet=args.quiet)
    return exit_status.DONE
