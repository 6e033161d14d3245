import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from aconfl_fast.errors import InputError

from .. import exit_status, instance_arguments
from ..what_ifs import WhatIfs

if TYPE_CHECKING:
    from aconfl_fast.model.result import Result
    from aconfl_fast.report.curve import Curve

HELP = "set cost against coverage, with a lower bound"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    instance_arguments.add(parser, with_target=False)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the curve as JSON")
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="write .png, .svg, .pdf, .xlsx, .csv or .json; may be repeated",
    )
    add(
        "--plans", metavar="FOLDER", help="save each point's result, as coverage-0.9.json and so on"
    )
    add("-q", "--quiet", action="store_true", help="show no progress or notes")
    add = parser.add_argument_group("method").add_argument
    add("--points", type=int, default=20, metavar="N", help="evenly spaced; default: 20")
    add("--gap", type=float, default=0.005, metavar="FRACTION", help="of each; default: 0.005")
    add("--time-limit", type=float, metavar="SECONDS", help="wall time for the whole curve")
    add("--threads", type=int, metavar="N", help="default: one for each core")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io.formats.json_format import dumps
    from aconfl_fast.report.curve import Curve
    from aconfl_fast.report.curve_files import writer_for
    from aconfl_fast.solver.goals.curve import curve

    from ..progress import tell
    from ..progress_bar import progress_bar

    for path in args.output:
        instance_arguments.check_not_an_input(args, path)
    writers = {path: writer_for(path) for path in map(Path, args.output)}
    if args.plans is not None:
        _check_folder(Path(args.plans))
    instance, _, what_ifs = instance_arguments.load(args)
    with progress_bar("points settled", quiet=args.quiet) as update:
        results = curve(
            instance,
            points=args.points,
            gap=args.gap,
            penalty=args.penalty,
            time_limit=args.time_limit,
            threads=args.threads,
            seed=args.seed,
            callback=None if args.quiet else update,
        )
    table, statuses = Curve(results), {result.status for result in results}
    # A file that cannot be written does not lose the printed answer.
    try:
        if args.plans is not None:
            _save_plans(results, Path(args.plans), what_ifs)
        for path, write in writers.items():
            write(table, path)
    finally:
        for reason in next((result.reasons for result in results if result.reasons), []):
            tell(f"infeasible: {reason}")
        sys.stdout.write(dumps(table.to_dict()) if args.json else _text(table))
    if "interrupted" in statuses:
        return exit_status.INTERRUPTED
    return exit_status.INFEASIBLE if statuses == {"infeasible"} else exit_status.DONE


def _check_folder(folder: Path) -> None:
    from aconfl_fast.io import atomic, ownership

    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot write into {folder}: it is no folder")
    atomic.check_writable(folder / "coverage-1.json" if folder.exists() else folder)
    for path in folder.glob("coverage-*.json"):
        ownership.check(path, "result")


def _save_plans(results: list["Result"], folder: Path, what_ifs: WhatIfs) -> None:
    from aconfl_fast.io.atomic import write_text
    from aconfl_fast.io.formats.json_format import dumps

    folder.mkdir(exist_ok=True)
    for result in results:
        if result.instance is not None and result.objective is not None:
            coverage = result.instance.coverage
            data = replace(result, _what_if={**what_ifs, "coverage": coverage}).to_dict()
            write_text(folder / f"coverage-{coverage:g}.json", dumps(data))


def _text(curve: "Curve") -> str:
    from aconfl_fast.report.wording import amount

    from ..summary import percent

    rows = curve.rows
    columns = {
        "coverage": [f"{100 * row.coverage:g}%" for row in rows],
        "served": [amount(row.served) for row in rows],
        "objective" if curve.has_penalties else "cost": [amount(row.objective) for row in rows],
        "bound": [amount(row.bound, row.objective) for row in rows],
        "gap": [percent(row.gap) for row in rows],
        **({"spent": [amount(row.spent) for row in rows]} if curve.has_penalties else {}),
        "per home": [_price(row.spent_per_unit) for row in rows],
        "each further": [_price(row.extra_per_unit) for row in rows],
        "sites": [amount(row.open) for row in rows],
        "status": [row.status for row in rows],
    }
    widths = [max(map(len, [title, *cells])) for title, cells in columns.items()]
    lines = [list(columns), *zip(*columns.values(), strict=True)]
    return "".join(
        "  ".join((cell or "-").rjust(width) for cell, width in zip(line, widths, strict=True))
        + "\n"
        for line in lines
    )


def _price(value: float | None) -> str:
    return "" if value is None else f"{value:,.2f}" if 0.1 <= abs(value) < 1e15 else f"{value:.3g}"
