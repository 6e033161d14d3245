import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...errors import InputError
from .. import exit_status, instance_arguments

HELP = "print the LP bound of each formulation"

_NAMES = ("none", "zCuts", "yCuts", "aCuts", "y+aCuts")
_LINE = "{:<12}{:>18}{:>9}{:>9}{:>9}  {}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    instance_arguments.add(parser)
    parser.add_argument(
        "--formulations",
        default=",".join(_NAMES),
        metavar="NAME[,NAME]",
        help="the connectivity cuts of each LP (default: %(default)s)",
    )
    parser.add_argument("--cuts", default="", metavar="4d,7,8", help="add these to each LP")
    parser.add_argument("--injective", action="store_true", help="with --cuts: injective maps only")
    parser.add_argument(
        "--time-limit",
        type=float,
        default=60.0,
        metavar="SECONDS",
        help="for each formulation (default: 60)",
    )
    parser.add_argument("--json", action="store_true", help="print the bounds as JSON")


def run(args: argparse.Namespace) -> int:
    from ...io.json_format import dumps
    from ...normalise import normalise
    from ...relaxations import FORMULATIONS, lp_bound

    names = _chosen("--formulations", args.formulations.split(","), _NAMES)
    cuts = _chosen("--cuts", args.cuts.split(",") if args.cuts else [], ("4d", "7", "8"))
    if args.injective and not cuts:
        raise InputError("--injective goes with --cuts")
    if not args.time_limit > 0:
        raise InputError(f"--time-limit must be above 0, not {args.time_limit}")
    instance = instance_arguments.load(args)
    problem = normalise(instance).problem
    if problem is None:
        print("the instance is infeasible; solve says why", file=sys.stderr)
        return exit_status.INFEASIBLE

    if not args.json:
        print(_LINE.format("formulation", "bound", "rounds", "cuts", "seconds", "").rstrip())
    rows = []
    with _interrupt_as_flag() as interrupted:
        for name in names:
            found = lp_bound(
                problem,
                FORMULATIONS[name],
                extra_cuts=cuts,
                injective=args.injective,
                time_limit=args.time_limit,
                interrupted=interrupted.is_set,
            )
            row = {
                "formulation": name,
                "bound": max(found.bound, 0.0),
                "complete": found.complete,
                "lp_solves": found.counters.lp_solves,
                "cuts": found.counters.cuts,
                "seconds": found.seconds,
            }
            rows.append(row)
            if not args.json:
                print(_line(row), flush=True)
            if interrupted.is_set():
                break
    if args.json:
        print(dumps({"name": instance.name, "bounds": rows}), end="")
    return exit_status.INTERRUPTED if interrupted.is_set() else exit_status.DONE


def _chosen(flag: str, words: list[str], known: tuple[str, ...]) -> list[str]:
    chosen = list(dict.fromkeys(word.strip() for word in words))
    for word in chosen:
        if word not in known:
            raise InputError(f"{flag}: {word!r} is not one of {', '.join(known)}")
    return chosen


def _line(row: dict[str, Any]) -> str:
    return _LINE.format(
        row["formulation"],
        f"{row['bound']:,.10g}",
        f"{row['lp_solves']:,}",
        f"{sum(row['cuts'].values()):,}",
        f"{row['seconds']:.2f}",
        "" if row["complete"] else "stopped early",
    ).rstrip()


@contextmanager
def _interrupt_as_flag() -> Iterator[threading.Event]:
    """An exception must not pass through HiGHS."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield interrupted
        return
    previous = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)
