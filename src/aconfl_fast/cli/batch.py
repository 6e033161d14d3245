"""What `experiment` and `figure` share: the flags of a batch of runs, and carrying it out."""

from __future__ import annotations

import argparse
import math
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from aconfl_fast.errors import InputError

from . import exit_status

if TYPE_CHECKING:
    from aconfl_fast.research.experiment.plan import Run
    from aconfl_fast.research.experiment.store import Record


def names(text: str) -> list[str]:
    words = [word.strip() for word in text.split(",")]
    if not all(words):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of names between commas")
    return words


def positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < (value := kind(text)) < math.inf:
            raise argparse.ArgumentTypeError(f"{text} is not a number above 0")
        return value

    return number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit",
        type=positive(float),
        metavar="SECONDS",
        help="for each run (default: the paper's on the sets A to D, and none elsewhere)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")
    where.add_argument(
        "--workers",
        type=positive(int),
        metavar="N",
        help="runs at a time on this machine (default: one for each physical core)",
    )
    parser.add_argument("--retry-failed", action="store_true", help="repeat the runs that failed")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def carry_out(
    runs: list[Run], path: Path, args: argparse.Namespace, results: Path | None = None
) -> list[Record]:
    from aconfl_fast.research.experiment.cluster import default_workers
    from aconfl_fast.research.experiment.runner import run_experiment

    if path.suffix.lower() == ".gz":
        raise InputError(f"{path}: runs are stored as plain lines; use a name such as runs.jsonl")

    def tell(message: str) -> None:
        if not args.quiet:
            print(message, file=sys.stderr, flush=True)

    try:
        return run_experiment(
            runs,
            path,
            scheduler=args.scheduler,
            workers=args.workers or default_workers(getattr(args, "threads", None) or 1),
            results=results,
            retry_failed=args.retry_failed,
            tell=tell,
        )
    except KeyboardInterrupt:
        tell(f"the finished runs are in {path}; the same command resumes")
        raise


def report_failures(records: list[Record]) -> int:
    """Name each run that gave no result, and return the exit status."""
    failed = [record for record in records if "error" in record]
    for (instance, error), count in Counter((r["instance"], r["error"]) for r in failed).items():
        print(f"error: {count} run{'s' * (count > 1)} of {instance}: {error}", file=sys.stderr)
    if not failed:
        return exit_status.DONE
    print("--retry-failed repeats the failed runs", file=sys.stderr)
    is_input = all(record["status"] == "bad_input" for record in failed)
    return exit_status.BAD_INPUT if is_input else exit_status.FAILED
