"""Does a constant matter? python -m benchmarks.tuning DATA engine.race --on T02,helsinki:0.02

It halves and doubles each number among a solver module's constants, and solves the instances again,
each to the gap after its colon. The figures are counted effort, with that of the local search, over
the usual effort in geometric mean. Two other seeds show how much of that is chance. A run that
takes over four times its usual CPU time is cut short, which ≥ marks.
"""

import argparse
import math
import time
from importlib import import_module
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

from aconfl_fast import solve
from aconfl_fast.core._native.local_search import LocalSearch
from aconfl_fast.solver.goals.cheapest import Cheapest
from aconfl_fast.solver.heuristics.searches import NANOSECONDS_PER_STEP

from .cases import reference_cases
from .worker import load


def measure(instance, gap, seconds=math.inf, **keywords):
    """The effort of a solve, its CPU time, and whether it was cut short."""
    efforts, search, improve = [1], Cheapest.search, LocalSearch.improve

    def counted_search(*arguments, **named):
        efforts.append((done := search(*arguments, **named)).effort)
        return done

    def counted_improve(*arguments):
        efforts.append(NANOSECONDS_PER_STEP * (steps := improve(*arguments)))
        return steps

    started = time.process_time()
    with (
        patch.object(Cheapest, "search", counted_search),
        patch.object(LocalSearch, "improve", counted_improve),
    ):
        result = solve(
            instance,
            gap=gap,
            callback=lambda _: time.process_time() > started + seconds,
            **keywords,
        )
    return sum(efforts), time.process_time() - started, result.status == "interrupted"


def scaled(value, factor):
    """A count stays whole, a share below 1, and a factor above 1."""
    if isinstance(value, int):
        return max(round(value * factor), 1)
    return value * factor if (value * factor < 1) == (value < 1) else (value + 1) / 2


def main(arguments=None):
    parser = argparse.ArgumentParser("python -m benchmarks.tuning", description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("module")
    parser.add_argument("names", nargs="*", help="only these constants")
    parser.add_argument("--on", required=True, metavar="INSTANCE[:GAP],...")
    parser.add_argument("--setting", default="auto")
    args = parser.parse_args(arguments)
    module = import_module(f"aconfl_fast.solver.{args.module}")
    cases = {case.name: case for case in reference_cases(args.data)}
    asked = [each.partition(":") for each in args.on.split(",")]
    runs = [(load(cases[name], args.data), float(gap or 0)) for name, _, gap in asked]
    usual = [measure(*run, setting=args.setting) for run in runs]

    def ratio(seed=0):
        found = [
            measure(*run, 4 * seconds + 0.2, setting=args.setting, seed=seed)
            for run, (_, seconds, _) in zip(runs, usual, strict=True)
        ]
        mean = geometric_mean(new[0] / old[0] for new, old in zip(found, usual, strict=True))
        return f"{'≥' * any(each[2] for each in found)}{mean:.2f}"

    print("other seeds", ratio(1), ratio(2), flush=True)
    for name in args.names or [name for name in vars(module) if name.isupper()]:
        if type(value := getattr(module, name)) in (int, float):
            ratios = []
            for factor in (0.5, 2):
                with patch.object(module, name, scaled(value, factor)):
                    ratios.append(ratio())
            print(name, *ratios, flush=True)


if __name__ == "__main__":
    main()
