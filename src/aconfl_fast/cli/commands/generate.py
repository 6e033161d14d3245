import argparse

from .. import exit_status

HELP = "make a random instance of the paper's set A or B"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("family", nargs="?", default="A", choices=("A", "B"), help="default: A")
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="default: 1")
    for flag, text in (
        ("--facilities", "100 in A, 150 in B"),
        ("--customers", "100 in A, 150 in B"),
        ("--others", "nodes with no facility, beside the root: 50 in A, 75 in B"),
    ):
        parser.add_argument(flag, type=int, metavar="N", help=text)
    parser.add_argument(
        "--sparsity",
        type=float,
        metavar="FRACTION",
        help="join only points closer than this part of the largest distance: 1 in A, 0.4 in B",
    )
    parser.add_argument("--core-weight", type=float, default=1, metavar="W", help="default: 1")
    parser.add_argument(
        "--assignment-weight", type=float, default=3, metavar="W", help="default: 3"
    )
    parser.add_argument(
        "-o",
        "--output",
        default="-",
        metavar="FILE",
        help="any format of convert; default: JSON on standard output",
    )


def run(args: argparse.Namespace) -> int:
    from aconfl_fast.io.writing import writer_for
    from aconfl_fast.research.generator import generate

    write = writer_for(args.output)
    instance = generate(
        args.family,
        seed=args.seed,
        facilities=args.facilities,
        customers=args.customers,
        others=args.others,
        sparsity=args.sparsity,
        core_weight=args.core_weight,
        assignment_weight=args.assignment_weight,
    )
    write(instance, args.output)
    return exit_status.DONE
