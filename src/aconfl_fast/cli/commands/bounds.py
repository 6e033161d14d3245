import argparse
import sys
from typing import TYPE_CHECKING, Any

from .. import exit_status, instance_arguments

if TYPE_CHECKING:
    from aconfl_fast.research.relaxations import LpBound

HELP = "print the LP bound of each formulation"

_LINE = "{:<12}{:>18}{:>9}{:>9}{:>9}  {}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    instance_arguments.add(parser)
    parser.add_argument(
        "--formulations",
        default="none,zCuts,yCuts,aCuts,y+aCuts",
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
    parser.add_argument(
        "--values",
        action="store_true",
        help="print JSON, with each LP's point, duals and reduced costs",
    )


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io.formats.json_format import dumps
    from aconfl_fast.research.relaxations import each_bound
    from aconfl_fast.solver.controls.options import Options

    names, is_json = _words(args.formulations) or [""], args.json or args.values
    options = Options(time_limit=args.time_limit, cuts=_words(args.cuts), injective=args.injective)
    instance = instance_arguments.load(args).instance
    rows: list[dict[str, Any]] = []
    for found in each_bound(instance, names, options):
        if found.status == "infeasible":
            print("infeasible:", *found.reasons, sep="\n", file=sys.stderr)
            return exit_status.INFEASIBLE
        if not (is_json or rows):
            print(_LINE.format("formulation", "bound", "rounds", "cuts", "seconds", "").rstrip())
        rows.append(_row(found) | (found.values.to_dict() if args.values and found.values else {}))
        if not is_json:
            print(_line(found), flush=True)
    if is_json:
        print(dumps({"name": instance.name, "bounds": rows}), end="")
    return exit_status.INTERRUPTED if found.status == "interrupted" else exit_status.DONE


def _words(text: str) -> list[str]:
    return list(dict.fromkeys(text.replace(",", " ").split()))


def _row(found: "LpBound") -> dict[str, Any]:
    return {
        "formulation": found.formulation,
        "status": found.status,
        "bound": found.bound,
        "seconds": found.seconds,
        "lp_solves": found.counters.lp_solves,
        "cuts": found.counters.cuts,
    }


def _line(found: "LpBound") -> str:
    return _LINE.format(
        found.formulation,
        f"{found.bound:,.10g}",
        f"{found.counters.lp_solves:,}",
        f"{sum(found.counters.cuts.values()):,}",
        f"{found.seconds:.2f}",
        "" if found.status == "optimal" else f"stopped early: {found.status}",
    ).rstrip()
