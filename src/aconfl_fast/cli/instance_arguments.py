"""The arguments that name an instance and ask what-if questions of it."""

import argparse
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from aconfl_fast.errors import InputError
from aconfl_fast.notes import note

from .what_ifs import are_among, as_flags

if TYPE_CHECKING:
    from aconfl_fast.model.instance import Id, Instance
    from aconfl_fast.model.result import Result

EXAMPLE = Path(__file__).parent.parent / "examples" / "village.json"


def add(parser: argparse.ArgumentParser, *, with_target: bool = True) -> None:
    parser.add_argument(
        "instance",
        nargs="?",
        metavar="INSTANCE",
        help="a JSON, STP, PACE, OR-Library or UflLib file, plain or gzipped; - for standard input",
    )
    add_encoding(parser)
    add_capacities(parser)
    parser.set_defaults(instance_is_optional=True)
    other = parser.add_argument_group("instead of INSTANCE")
    other.add_argument("--core", metavar="FILE", help="the Steiner graph of a Stein+UFL instance")
    other.add_argument("--ufl", metavar="FILE", help="the UFL file of a Stein+UFL instance")
    other.add_argument("--tables", metavar="PATH", help="a folder of CSV files, or a workbook")
    other.add_argument("--root", metavar="ID", help="the root node, with --tables")
    other.add_argument("--example", action="store_true", help="a small made-up village")
    what_if = parser.add_argument_group("what if")
    what_if.add_argument(
        "--edits", metavar="FILE", help="apply this file of edits, in place of those of a result"
    )
    for flag, verb in (("--force-open", "must"), ("--force-closed", "must not")):
        what_if.add_argument(
            flag,
            action="append",
            default=[],
            metavar="ID[,ID]",
            help=f"facilities that {verb} open, or the site at @LON,LAT; may be repeated",
        )
    what_if.add_argument(
        "--penalty", type=float, metavar="COST", help="let any customer stay unserved at this cost"
    )
    what_if.add_argument("--max-open", type=int, metavar="N", help="open at most so many sites")
    parser.set_defaults(coverage=None, budget=None)
    if with_target:
        add_target(what_if)


def add_target(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add(
        "--coverage", type=share, metavar="FRACTION", help="serve at least this share of the demand"
    )
    add("--budget", type=float, metavar="AMOUNT", help="serve the most demand that this pays for")


def share(text: str) -> float:
    return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)


def add_capacities(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--capacities",
        action="store_true",
        help="honour the capacities and demands of an OR-Library cap file",
    )


def add_encoding(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--encoding",
        metavar="NAME",
        help="of text that is neither Unicode nor Windows-1252, such as cp1250",
    )


class Loaded(NamedTuple):
    instance: "Instance"
    format_name: str
    what_ifs: dict[str, Any]


def load(
    args: argparse.Namespace, plan: "Result | None" = None, *, as_solved: bool = False
) -> Loaded:
    """Without --edits, those that the `plan` records hold. With `as_solved`, its flags do too."""
    instance, format_name = _read(args)
    recorded = plan._what_if if plan and as_solved else {}
    keys = ("penalty", "coverage", "budget", "max_open")
    given = {key: value for key in keys if (value := getattr(args, key)) is not None}
    if amounts := {key: recorded[key] for key in keys if key in recorded} or given:
        instance = instance.what_if(**amounts)
    instance = _edited(instance, args.edits, plan)
    flags = {"force_open": "--force-open", "force_closed": "--force-closed"}
    for key, flag in flags.items():
        if typed := getattr(args, key):
            given[key] = _facilities(typed, instance, flag)
    if recorded and not are_among(given, recorded):
        raise InputError(
            f"the result was solved with {as_flags(recorded)}, and says nothing of other flags; "
            "leave them out, or solve again"
        )
    if not are_among(recorded, given):
        note(f"applying the flags that the plan records: {as_flags(recorded)}")
    what_ifs = recorded or given
    if sites := {key: what_ifs[key] for key in flags if key in what_ifs}:
        instance = instance.what_if(**sites)
    if {"coverage", "budget"} & amounts.keys() and instance.demand is None:
        _note_uncounted_homes(instance)
    return Loaded(instance, format_name, what_ifs)


def _edited(instance: "Instance", file: str | None, plan: "Result | None") -> "Instance":
    # An instance that was written with its edits has them already.
    if file is None and (plan is None or not plan.edits or "edits" in (instance.survey or ())):
        return instance
    from aconfl_fast.editing import apply_edits
    from aconfl_fast.io.edits_file import read_edits
    from aconfl_fast.io.source import blamed_on

    edits = [] if plan is None else plan.edits
    if file is None:
        note("applying the edits that the plan records; --edits gives others in their place")
    else:
        edits = read_edits(file)
    with blamed_on(file or "the plan"):
        return apply_edits(instance, edits, plan)


def _note_uncounted_homes(instance: "Instance") -> None:
    from aconfl_fast.model.survey import read_survey

    # A faulty survey must not stop a command that has no use for it.
    with suppress(InputError):
        if any(homes != 1 for _, homes in read_survey(instance)["homes"]):
            note("the instance has no demands, so each customer counts as 1, whatever its homes")


def check_not_an_input(args: argparse.Namespace, output: str) -> None:
    for name in (args.instance, args.core, args.ufl, args.tables, args.edits):
        with suppress(OSError):
            if name not in (None, "-") and Path(name).samefile(output):
                raise InputError(f"cannot write {output}: it is the input; choose another name")


def _read(args: argparse.Namespace) -> tuple["Instance", str]:
    from aconfl_fast.io import reading

    if (args.core is None) != (args.ufl is None):
        raise InputError("--core and --ufl go together; give a single file as INSTANCE")
    sources = (args.instance, args.core, args.tables, args.example or None)
    if sum(source is not None for source in sources) != 1:
        raise InputError("give exactly one of INSTANCE, --core with --ufl, --tables and --example")
    tables = args.tables or (args.instance if _holds_tables(args.instance) else None)
    if tables is not None:
        from aconfl_fast.io.tables import read_tables

        return read_tables(tables, root=args.root, encoding=args.encoding), "tables"
    if args.root is not None:
        raise InputError("--root goes with --tables; other formats give their own root")
    options = {"encoding": args.encoding, "capacities": args.capacities}
    if args.core is not None:
        return reading.read_stein_ufl(args.core, args.ufl, **options), "Stein+UFL"
    return reading.read_with_format(EXAMPLE if args.example else args.instance or "", **options)


def _holds_tables(name: str | None) -> bool:
    if not name:
        return False
    return name.lower().endswith((".xlsx", ".xlsm")) or os.path.isdir(name)  # noqa: PTH112


def _facilities(given: Iterable[str], instance: "Instance", flag: str) -> list["Id"]:
    """The IDs that were typed. Where both 1 and "1" exist, the string is typed with its quotes."""
    from aconfl_fast.model.instance.planning import site_ids

    from .site_positions import site_at

    sites = site_ids(instance)
    by_text: dict[str, Id] = {f'"{site}"': site for site in sites if isinstance(site, str)}
    for site in sorted(sites, key=lambda site: isinstance(site, int)):
        by_text[str(site)] = site
    named: list[Id] = []
    for text in given:
        words = [text] if text in by_text else [part.strip() for part in text.split(",")]
        unknown = [word for word in words if word not in by_text]
        if not unknown:
            named += map(by_text.__getitem__, words)
        elif (there := site_at(text, instance, flag)) is not None:
            named.append(there)
        else:
            raise InputError(f"{flag}: unknown facility {unknown[0]!r}")
    return named
