"""The command that opens the planner's desk."""

import argparse
from pathlib import Path

from aconfl_fast.errors import InputError, require

HELP = "open the planner's desk: build, solve and edit a plan on a map in the browser"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where the desk keeps its work")
    parser.add_argument("--instance", type=Path, help="start from a copy of this instance's file")
    parser.add_argument("--port", type=int, default=0, metavar="N", help="default: 0, a free one")
    parser.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> int:
    for module in ("starlette", "uvicorn", "tomlkit", "shapely", "scipy"):
        require(module, "desk")
    from aconfl_fast.desk.server import serve
    from aconfl_fast.solver.controls.options import Options, threads_or_all

    threads = Options(threads=threads_or_all(args.threads)).threads
    if args.instance is not None and not args.instance.is_file():
        raise InputError(f"{args.instance}: there is no such file")
    serve(args.folder, args.instance, args.port, threads, not args.no_browser)
    return 0
