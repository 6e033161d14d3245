"""The command that writes a template of design rules."""

import argparse
from pathlib import Path

from aconfl_fast.errors import InputError

HELP = "write a commented template of design rules for build"

TEMPLATE = Path(__file__).parents[2] / "geo" / "rules.toml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", default="-", metavar="FILE", help="default: standard output"
    )


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io import atomic

    text, output = TEMPLATE.read_text(encoding="utf-8"), Path(args.output)
    # Unlike other outputs, this one is edited by its user, and could not be made again.
    if args.output != "-" and output.is_file() and output.read_bytes() not in (b"", text.encode()):
        raise InputError(f"cannot write {output}: it may hold your own rules; choose another name")
    atomic.write_text(args.output, text)
    return 0
