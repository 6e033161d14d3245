import argparse
import json
import math
import sys
from typing import TYPE_CHECKING, Any

from .. import exit_status, instance_arguments
from ..what_ifs import are_among, as_flags

if TYPE_CHECKING:
    from aconfl_fast.model.instance import Instance

HELP = "check a result against its instance, with no code from the solver"

_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    instance_arguments.add(parser)
    parser.add_argument("result", metavar="RESULT.json", help="what solve wrote; - to pipe it in")
    parser.add_argument(
        "--certificate", metavar="FILE", help="also prove the bound, by the file that solve wrote"
    )
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io.formats.json_format import result_from
    from aconfl_fast.io.reading import read_result_data
    from aconfl_fast.model.verification import judge, shape_faults

    result = read_result_data(args.result)
    is_sound = (args.edits or {"edits", "what_if"} & result.keys()) and not shape_faults(result)
    # Its flags are not applied, or a result could ease the question that it is held to.
    instance, _, given = instance_arguments.load(args, result_from(result) if is_sound else None)
    recorded = result.get("what_if", {}) if is_sound else {}
    verdict = judge(instance, result, args.certificate)
    faults, unchecked, proven = verdict
    if args.json:
        answer = {
            "proven_bound": None if proven == math.inf else proven,
            "infeasible": proven == math.inf,
            "verified": verdict.is_verified,
            "faults": faults,
        }
        answer |= {"edits": len(instance.edits)} if instance.edits else {}
        print(json.dumps(answer | {"unchecked": unchecked} if unchecked else answer))
    if faults:
        print(f"rejected: {args.result}", *faults[:_SHOWN], sep="\n  ", file=sys.stderr)
        if len(faults) > _SHOWN:
            print(f"  and {len(faults) - _SHOWN:,} more faults", file=sys.stderr)
        if result.get("unserved") and not (given or recorded):
            print("if solve had --coverage, --budget or --penalty, give it here", file=sys.stderr)
    if recorded and not (are_among(given, recorded) and are_among(recorded, given)):
        flags = as_flags(recorded)
        print(f"the result was solved with {flags}; give just that here too", file=sys.stderr)
    if faults:
        return exit_status.FAILED
    if unchecked:
        print(f"not verified: {unchecked}", file=sys.stderr)
    elif not args.json:
        print(_of_the_solution(instance, result))
        if instance.edits:
            whose = f"of {args.edits}" if args.edits else "that the result records"
            print(f"that is of the instance as changed by the edits {whose}")
    if not args.json and proven is not None and proven < math.inf:
        print(_of_the_bound(instance, result, proven))
    elif not args.json and result.get("objective") is not None:
        print("not checked: the bound, which only a certificate can prove")
    return exit_status.DONE if verdict.is_verified else exit_status.FAILED


def _of_the_solution(instance: "Instance", result: dict[str, Any]) -> str:
    from ..summary import amount

    if result["status"] == "infeasible":
        return "verified: the instance is infeasible"
    if instance.budget is not None:
        left_out = amount(result["objective"])
        return f"verified: the solution is within the budget, and leaves {left_out} unserved"
    does = "weighs" if instance.sense == "max" else "costs"
    return f"verified: the solution is feasible and {does} {amount(result['objective'])}"


def _of_the_bound(instance: "Instance", result: dict[str, Any], proven: float) -> str:
    claim = "costs" if instance.budget is None else "within the budget leaves unserved"
    verdict = ", so this one is optimal" if result["status"] == "optimal" else ""
    claim = "weighs at most" if instance.sense == "max" else f"{claim} at least"
    return f"proven: every solution {claim} {proven:,.12g}{verdict}"
