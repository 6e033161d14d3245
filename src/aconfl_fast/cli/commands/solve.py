import argparse
import re
import sys
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from aconfl_fast.errors import InputError, UnsavedError

from .. import exit_status, instance_arguments

if TYPE_CHECKING:
    from aconfl_fast.model.result import Progress, Result

HELP = "find the cheapest plan, and prove it"

_EXIT_STATUS = {"infeasible": exit_status.INFEASIBLE, "interrupted": exit_status.INTERRUPTED}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    instance_arguments.add(parser)

    output = parser.add_argument_group("output")
    answer = output.add_mutually_exclusive_group()
    answer.add_argument("--json", action="store_true", help="print the result as JSON")
    answer.add_argument(
        "--pace", action="store_true", help="print PACE's answer format, as a PACE file does"
    )
    output.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="write .json (saved at each better solution), .gpkg, .geojson, .xlsx, .csv, .png, "
        ".svg, .pdf, .html, or any other file of export; may be repeated",
    )
    output.add_argument(
        "--certificate", metavar="FILE", help="write a proof of the bound, for verify to check"
    )
    output.add_argument("-q", "--quiet", action="store_true", help="show no progress or notes")

    limits = parser.add_argument_group("limits, at which the best plan and a true bound are given")
    limits.add_argument("--time-limit", type=float, metavar="SECONDS", help="wall time")
    limits.add_argument(
        "--gap", type=float, default=0.0, metavar="FRACTION", help="0.01 stops within 1%%"
    )
    limits.add_argument("--node-limit", type=int, metavar="N", help="nodes of the search tree")
    limits.add_argument("--memory-limit", type=float, metavar="MB", help="of the whole process")

    revision = parser.add_argument_group("revising a plan")
    revision.add_argument(
        "--revise", metavar="PLAN.json", help="change this plan only near what no longer fits"
    )
    revision.add_argument(
        "--around",
        action="append",
        type=_position,
        default=[],
        metavar="LON,LAT",
        help="and near this place; may be repeated",
    )
    revision.add_argument("--radius", type=float, metavar="M", help="how near; default: 800")
    # So that -123.1,49.3 is not taken for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")

    method = parser.add_argument_group("method")
    method.add_argument("--start", metavar="RESULT.json", help="start from an earlier result")
    method.add_argument(
        "--checkpoint", metavar="FILE", help="keep the search here, and go on from it"
    )
    method.add_argument(
        "--setting",
        default="auto",
        metavar="NAME",
        help="auto (the default), or one of the paper's: yCuts, aCuts, y+aCuts, zCuts",
    )
    method.add_argument(
        "--cuts",
        action="extend",
        type=lambda text: [name.strip() for name in text.split(",")],
        default=[],
        metavar="4d,7,8",
        help="also separate these inequalities of the paper",
    )
    method.add_argument("--injective", action="store_true", help="with --cuts: only injective maps")
    method.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    method.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    dask = method.add_mutually_exclusive_group()
    dask.add_argument("--workers", type=int, metavar="N", help="start so many local Dask workers")
    dask.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask scheduler's workers")


def _position(text: str) -> tuple[float, ...]:
    with suppress(ValueError):
        if len(pair := tuple(map(float, text.lstrip("@").replace(",", " ").split()))) == 2:
            return pair
    raise argparse.ArgumentTypeError(f"give LON,LAT, such as 26.95,60.53, not {text!r}")


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io import read_result
    from aconfl_fast.solver.session import solve

    from ..progress import ProgressTable
    from ..result_files import ResultFiles, is_same_file

    earlier = args.revise or args.start
    for path in args.output:
        instance_arguments.check_not_an_input(args, path)
    for file in filter(None, [args.certificate, args.checkpoint]):
        instance_arguments.check_not_an_input(args, file)
        if any(is_same_file(file, path) for path in [*args.output, earlier] if path):
            raise InputError(f"cannot write {file}: it is also named for a result")
    if args.certificate and args.checkpoint and is_same_file(args.certificate, args.checkpoint):
        raise InputError(f"cannot write {args.certificate}: it is also named for the checkpoint")
    if args.injective and not args.cuts:
        raise InputError("--injective goes with --cuts")
    start = None if args.start is None else read_result(args.start)
    revise = None if args.revise is None else read_result(args.revise)
    instance, format_name, what_ifs = instance_arguments.load(args, revise or start)
    if args.pace and instance.customer_ids:
        raise InputError("--pace lists only a tree, but this instance has customers")
    files = ResultFiles(args.output, instance, earlier)
    table = ProgressTable(instance)

    def on_progress(progress: "Progress") -> None:
        if progress.improved:
            files.save_running(lambda: replace(progress.result(), _what_if=what_ifs))
        if not args.quiet:
            table.update(progress)

    unsaved = None
    try:
        result = solve(
            instance,
            setting=args.setting,
            time_limit=args.time_limit,
            gap=args.gap,
            node_limit=args.node_limit,
            memory_limit=args.memory_limit,
            threads=args.threads,
            workers=args.workers,
            scheduler=args.scheduler,
            seed=args.seed,
            start=start,
            callback=on_progress if args.output or not args.quiet else None,
            cuts=tuple(args.cuts),
            injective=args.injective,
            certificate=args.certificate,
            checkpoint=args.checkpoint,
            revise=revise,
            around=args.around,
            radius=args.radius,
        )
    except UnsavedError as error:
        result, unsaved = error.result, error
    result = replace(result, _what_if=what_ifs)
    if not args.quiet:
        table.finish(result)
    # A file that cannot be written does not lose the printed answer, nor a closed pipe the files.
    try:
        files.save_final(result, quiet=args.quiet)
    finally:
        _print(result, args, pace=args.pace or format_name == "PACE")
    if unsaved:
        raise unsaved
    return _EXIT_STATUS.get(result.status, exit_status.DONE)


def _print(result: "Result", args: argparse.Namespace, *, pace: bool) -> None:
    from aconfl_fast.io.formats.json_format import dumps

    from ..revision_summary import revision_summary
    from ..summary import pace_answer, summary

    def for_reading() -> str:
        changes = [revision_summary(result)] if "revision" in result.stats else []
        return "\n\n".join([summary(result), *changes])

    for_people = not (args.json or pace)
    remarks = [f"infeasible: {reason}" for reason in result.reasons]
    if not for_people and not args.quiet:
        remarks.insert(0, for_reading())
    if remarks:
        with suppress(OSError):
            print(*remarks, sep="\n", file=sys.stderr)
    if for_people:
        print(for_reading())
    else:
        sys.stdout.write(dumps(result.to_dict()) if args.json else pace_answer(result))
