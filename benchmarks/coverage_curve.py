"""A curve's CPU time, beside its points solved apart: python -m benchmarks.coverage_curve INSTANCE

It fails if a point ends outside the gap, or if a bound is above the other method's plan.
"""

import argparse
import sys
import time

from aconfl_fast import curve, read, solve


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance")
    parser.add_argument("--points", type=int, default=20)
    parser.add_argument("--gap", type=float, default=0.005)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=60, help="for each curve")
    parser.add_argument(
        "--apart", type=float, metavar="SECONDS", help="also solve each point alone"
    )
    args = parser.parse_args()
    instance, holds = read(args.instance), True
    for seed in range(args.seeds):
        started = time.process_time()
        options = {"points": args.points, "gap": args.gap, "time_limit": args.time_limit}
        results = curve(instance, seed=seed, threads=1, **options)
        holds &= show(f"curve, seed {seed}", results, started)
    if args.apart:
        started = time.process_time()
        alone = [
            solve(each.instance, gap=args.gap, time_limit=args.apart, threads=1) for each in results
        ]
        show("apart", alone, started)
        for pair in zip(results, alone, strict=True):
            costs = [each.objective for each in pair if each.objective is not None]
            holds &= all(each.bound <= cost * (1 + 1e-9) for each in pair for cost in costs)
    return 0 if holds else 1


def show(label, results, started):
    settled = sum(each.status in ("optimal", "gap_limit") for each in results)
    widest = max(1 if each.gap is None else each.gap for each in results)
    seconds = time.process_time() - started
    print(f"{label}: {seconds:.1f} s, {settled} of {len(results)} settled, widest gap {widest:.2%}")
    return settled == len(results)


if __name__ == "__main__":
    sys.exit(main())
