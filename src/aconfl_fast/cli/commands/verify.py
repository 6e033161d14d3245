import argparse
import sys

from .. import exit_status, instance_arguments

HELP = "check a result against its instance, with no code from the solver"

_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    instance_arguments.add(parser)
    parser.add_argument("result", metavar="RESULT.json", help="what solve wrote; - to pipe it in")


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io.reading import read_result_data
    from aconfl_fast.model.existence import has_solution
    from aconfl_fast.model.verification import verify

    from ..summary import amount

    instance = instance_arguments.load(args)
    result = read_result_data(args.result)
    if faults := verify(instance, result):
        print(f"rejected: {args.result}", *faults[:_SHOWN], sep="\n  ", file=sys.stderr)
        if len(faults) > _SHOWN:
            print(f"  and {len(faults) - _SHOWN:,} more faults", file=sys.stderr)
        if result.get("unserved") and (args.coverage, args.budget, args.penalty) == (None,) * 3:
            print("if solve had --coverage, --budget or --penalty, give it here", file=sys.stderr)
        return exit_status.FAILED
    if result["status"] == "infeasible" and has_solution(instance) is None:
        print("not verified: a short search finds no solution, but cannot rule one out")
    elif result["status"] == "infeasible":
        print("verified: the instance is infeasible")
    elif result.get("objective") is None:
        print("nothing to verify: the result holds no solution")
    elif instance.budget is not None:
        left_out = amount(result["objective"])
        print(f"verified: the solution is within the budget, and leaves {left_out} unserved")
    else:
        print(f"verified: the solution is feasible and costs {amount(result['objective'])}")
    return exit_status.DONE
