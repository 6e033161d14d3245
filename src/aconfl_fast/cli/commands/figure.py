"""The `figure` command."""

import argparse
import json
from pathlib import Path

from aconfl_fast.errors import InputError
from aconfl_fast.notes import note

from .. import batch, exit_status

HELP = "draw the paper's Figure 1, and print its table, from an experiment's runs"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", type=Path, metavar="RUNS.jsonl", help="what experiment stored")
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a .png, .svg or .pdf to draw; may be repeated",
    )
    add("--sets", type=batch.names, metavar="A,B", help="only these sets")
    add("--linear", action="store_true", help="a linear axis of time, not a logarithmic one")
    add("--json", action="store_true", help="print the table as JSON, not Markdown")
    add(
        "--reference",
        type=Path,
        metavar="CSV",
        help="first do the missing runs of all five settings on this list's sets (default A to D)",
    )
    batch.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.research.experiment import figure, summary
    from aconfl_fast.research.experiment.plan import ALL_SETTINGS, PAPER_TIME_LIMITS, plan
    from aconfl_fast.research.experiment.sources import listed_sources
    from aconfl_fast.research.experiment.store import read_runs

    for path in args.output:
        figure.check_picture(path)
    status = exit_status.DONE
    if args.reference:
        sources = listed_sources(args.reference, args.sets or list(PAPER_TIME_LIMITS))
        options = {"time_limit": args.time_limit} if args.time_limit else {}
        records = batch.carry_out(plan(sources, [], ALL_SETTINGS, [0], options), args.runs, args)
        status = batch.report_failures(records)
    elif args.scheduler or args.workers or args.retry_failed:
        raise InputError("--scheduler, --workers and --retry-failed go with --reference")
    else:
        records = summary.select(read_runs(args.runs), args.sets, args.time_limit, args.runs)

    groups = summary.group(records)
    for caution in summary.cautions(groups):
        note(caution)
    for path in args.output:
        figure.save(figure.draw(groups, linear=args.linear), path)
    table = summary.summarise(groups)
    print(json.dumps(table) if args.json else summary.markdown(table))
    return status
