import argparse

from .. import exit_status, instance_arguments

HELP = "write an instance in another format"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    instance_arguments.add(parser)
    parser.add_argument(
        "output",
        metavar="OUTPUT",
        help=".json, .stp or .sap (SCIP-Jack), each also with .gz; .xlsx, or a folder for CSV "
        "files; .mps or .lp for the compact flow model; - for JSON on standard output",
    )


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io.writing import writer_for

    write = writer_for(args.output)
    instance_arguments.check_not_an_input(args, args.output)
    write(instance_arguments.load(args).instance, args.output)
    return exit_status.DONE
