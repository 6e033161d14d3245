"""The command that shows two results side by side."""

import argparse
import sys

HELP = "show what changed from one result to another"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("before", metavar="BEFORE.json", help="a result that solve wrote")
    parser.add_argument("after", metavar="AFTER.json", help="another")
    parser.add_argument("--json", action="store_true", help="print every change as JSON")


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io import read_result
    from aconfl_fast.io.formats.json_format import dumps
    from aconfl_fast.report.comparison import compare

    comparison = compare(read_result(args.before), read_result(args.after))
    sys.stdout.write(dumps(comparison.to_dict()) if args.json else f"{comparison}\n")
    return 0
