"""The `polytope` command."""

from __future__ import annotations

import argparse
import json
from collections import Counter
from typing import TYPE_CHECKING, Any

from aconfl_fast.errors import InputError

if TYPE_CHECKING:
    from aconfl_fast.polytope import Inequality, Polytope, Verdict

HELP = "study the polytope at small sizes: dimension, facets, and the paper's theorems"

_MAX_LISTED = 5_000_000
# The function of aconfl_fast.polytope behind each --family, and the flags that are its arguments.
_FAMILIES = {
    "yCut": ("y_cut", ("nodes", "node")),
    "zCut": ("z_cut", ("nodes", "node")),
    "aCut": ("a_cut", ("nodes", "customer")),
    "5c": ("root_cut", ("nodes",)),
    "4d": ("inequality_4d", ("map",)),
    "7": ("inequality_7", ("hat", "map")),
    "8": ("inequality_8", ("hat", "map", "node")),
}


def _nodes(text: str) -> list[int]:
    try:
        return [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of nodes such as 1,2") from None


def _map(text: str) -> dict[int, str]:
    pairs = [[word.strip() for word in pair.split(":")] for pair in text.split(",") if pair.strip()]
    if not all(len(pair) == 2 and pair[0].isdecimal() for pair in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not a map such as 2:B,3:C")
    h = {int(facility): customer for facility, customer in pairs}
    if len(h) < len(pairs):
        raise argparse.ArgumentTypeError(f"{text!r} names a facility twice")
    return h


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def action(name: str, summary: str) -> argparse.ArgumentParser:
        sub = actions.add_parser(name, help=summary, description=summary)
        for flag, default, meaning in (
            ("--facilities", 3, "|I|: nodes 1, 2, ..."),
            ("--customers", 3, "|J|: customers A, B, ..."),
            ("--others", 0, "|K|: the nodes after the facilities"),
        ):
            text = f"{meaning} (default {default})"
            sub.add_argument(flag, type=int, default=default, metavar="N", help=text)
        if name != "check":
            text = "work in the face where these nodes have y = 1"
            sub.add_argument("--used", type=_nodes, default=[], metavar="NODES", help=text)
        sub.add_argument("--json", action="store_true", help="print JSON")
        return sub

    action("dimension", "count the solutions and find the dimension")
    action("solutions", "list every solution, one to a line")
    action("models", "count the integer points under each family of cuts alone")
    check = action("check", "check every theorem of the paper")
    classify = action("classify", "say whether an inequality is invalid, valid or a facet")
    for sub in (check, classify):
        sub.add_argument("--witness", action="store_true", help="print the independent solutions")
    classify.add_argument("inequality", nargs="?", help='such as "x[1,2] + x[2,1] <= y[1]"')
    classify.add_argument("--family", choices=_FAMILIES, help="build one of the paper's instead")
    classify.add_argument("--nodes", type=_nodes, help="the set H, such as 1,2")
    classify.add_argument("--node", type=int, help="the node s, or a zCut's facility")
    classify.add_argument("--customer", help="an aCut's customer, such as A")
    classify.add_argument("--hat", type=_nodes, metavar="NODES", help="the set Î (default empty)")
    classify.add_argument("--map", type=_map, help="the map h, such as 2:B,3:C")


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.polytope import Polytope

    q = Polytope(args.facilities, args.customers, args.others, used=getattr(args, "used", ()))
    actions = {
        "dimension": _dimension,
        "solutions": _solutions,
        "models": _models,
        "classify": _classify,
        "check": _check,
    }
    actions[args.action](q, args)
    return 0


def _print_json(q: Polytope, **fields: Any) -> None:
    sizes = {
        "facilities": len(q.facilities),
        "customers": len(q.customers),
        "others": len(q.others),
    }
    print(json.dumps(sizes | {"used": q.used} | fields))


def _dimension(q: Polytope, args: argparse.Namespace) -> None:
    from aconfl_fast.polytope.theorems import claimed_dimension

    claim = claimed_dimension(q)
    if args.json:
        _print_json(
            q, solutions=q.count, dimension=q.dimension, variables=len(q.variables), claim=claim
        )
    else:
        print(f"{q.count:,} solutions in {len(q.variables)} variables")
        print(f"dimension {q.dimension}" + (f" (the paper: {claim})" if claim else ""))


def _solutions(q: Polytope, args: argparse.Namespace) -> None:
    if q.count > _MAX_LISTED:
        raise InputError(f"{q.count:,} solutions are too many to list; the most is {_MAX_LISTED:,}")
    for solution in q.solutions():
        print(json.dumps(solution) if args.json else " ".join(solution))


def _models(q: Polytope, args: argparse.Namespace) -> None:
    from aconfl_fast.polytope.models import CUT_FAMILIES

    linked = {cuts: q.integer_points(cuts) for cuts in CUT_FAMILIES}
    unlinked = {cuts: q.integer_points(cuts, linked=False) for cuts in CUT_FAMILIES}
    if args.json:
        _print_json(q, linked=linked, unlinked=unlinked)
        return
    print(f"{'cuts':6}{'with x[s,t] <= y[s]':>22}{'without':>22}")
    for cuts in CUT_FAMILIES:
        print(f"{cuts:6}{linked[cuts]:22,}{unlinked[cuts]:22,}")


def _chosen_inequality(q: Polytope, args: argparse.Namespace) -> Inequality:
    from aconfl_fast import polytope

    if (args.inequality is None) == (args.family is None):
        raise InputError("give either an inequality or --family")
    builder, flags = _FAMILIES.get(args.family, ("", ()))
    subject = f"--family {args.family}" if args.family else "a written inequality"
    for flag in ("nodes", "node", "customer", "hat", "map"):
        if flag not in flags and getattr(args, flag) is not None:
            raise InputError(f"{subject} takes no --{flag}")
    if not args.family:
        return polytope.Inequality.parse(args.inequality)
    values = vars(args) | {"hat": args.hat or [], "map": args.map or {}}
    for flag in flags:
        if values[flag] is None:
            raise InputError(f"{subject} needs --{flag}")
    built: Inequality = getattr(polytope, builder)(q, *(values[flag] for flag in flags))
    return built


def _print_witnesses(verdict: Verdict) -> None:
    for solution in verdict.witnesses:
        print("   ", *solution)


def _classify(q: Polytope, args: argparse.Namespace) -> None:
    verdict = q.classify(_chosen_inequality(q, args))
    if args.json:
        _print_json(q, dimension=q.dimension, **verdict.to_dict())
        return
    print(verdict.inequality)
    if verdict.kind == "invalid":
        violation = -verdict.inequality.slack(verdict.witnesses[0])
        print(f"invalid: this solution violates it by {violation}")
    elif not verdict.witnesses:
        print("valid: no solution meets it with equality")
    elif verdict.face_dimension == q.dimension:
        print("valid: every solution meets it with equality")
    else:
        print(f"{verdict.kind}: its face has dimension {verdict.face_dimension} of {q.dimension}")
    if args.witness or verdict.kind == "invalid":
        _print_witnesses(verdict)


def _spell_parameter(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{facility}:{customer}" for facility, customer in value.items()) or "{}"
    if isinstance(value, tuple):
        return ",".join(map(str, value)) or "{}"
    return str(value)


def _check(q: Polytope, args: argparse.Namespace) -> None:
    from aconfl_fast.polytope import check_theorems

    findings = check_theorems(args.facilities, args.customers, args.others)
    if args.json:
        rows = [finding.to_dict() for finding in findings]
        _print_json(q, solutions=q.count, dimension=q.dimension, findings=rows)
        return
    layout = "{:8} {:40} {:13} {:18} {}"
    print(f"{q.count:,} solutions, dimension {q.dimension}")
    print(layout.format("theorem", "parameters", "the paper", "enumeration", "").rstrip())
    tally: Counter[bool | None] = Counter()
    for finding in findings:
        tally[finding.agrees] += 1
        case = " ".join(f"{k}={_spell_parameter(v)}" for k, v in finding.parameters.items())
        verdict, result = finding.verdict, finding.result
        if verdict and result == "valid":
            is_equation = verdict.face_dimension == q.dimension
            result = "equation" if is_equation else f"no facet (dim {verdict.face_dimension})"
        is_new = finding.agrees is None and result == "facet"
        note = "DIFFERS" if finding.agrees is False else "new facet" if is_new else ""
        print(layout.format(finding.theorem, case, finding.claim or "-", result, note).rstrip())
        if verdict and args.witness and note:
            print("   ", verdict.inequality)
            _print_witnesses(verdict)
    print(f"{tally[True]} agree, {tally[False]} differ, and the paper is silent on {tally[None]}")
