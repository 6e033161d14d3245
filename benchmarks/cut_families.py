"""What (4d), (7) and (8) add: python -m benchmarks.cut_families DATA_FOLDER

For each instance it solves the LP of one formulation to the end, alone and with each family, and
prints the gap that is left to the optimum, and the time. Where a loop hits the time limit, the gaps
compare speeds as well as strengths. The sets named "few" are generated with costs at which one to
three facilities open; "few-random" draws its assignment costs at random, as the UFL files do.
"""

import argparse
import csv
import itertools
import statistics
from pathlib import Path

import numpy as np

from aconfl_fast import Instance, generate, read, read_stein_ufl, solve
from aconfl_fast.normalise import normalise
from aconfl_fast.options import Options
from aconfl_fast.relaxations import FORMULATIONS, RootLoop

VARIANTS = {"alone": (), "4d": ("4d",), "7": ("7",), "8": ("8",), "all": ("4d", "7", "8")}
GENERATED = ("few-metric", "few-random")


def generated(name, seed):
    base = generate("A", seed=seed, facilities=20, customers=20, others=10, core_weight=10)
    costs = base.assignment_cost
    if name == "few-random":
        costs = np.random.default_rng(seed).integers(0, 600, len(costs))
    return Instance.from_arrays(
        root=base.root,
        arc_tail=base.arc_tail,
        arc_head=base.arc_head,
        arc_cost=base.arc_cost,
        facility_node=base.facility_node,
        opening_cost=base.opening_cost * (20, 30, 40, 50)[seed % 4],
        assignment_facility=base.assignment_facility,
        assignment_customer=base.assignment_customer,
        assignment_cost=costs,
    )


def instances(data, name, count):
    """Each instance of a set, with its best known cost."""
    if name in GENERATED:
        solved = (solve(generated(name, seed)) for seed in itertools.count(1))
        few = (result for result in solved if len(result.open) <= 3)
        yield from ((each.instance, each.objective) for each in itertools.islice(few, 10 * count))
        return
    with (data / "reference.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == name]
    for row in rows[:count]:
        paths = [data / part for part in row["files"].split()]
        yield (read_stein_ufl if len(paths) == 2 else read)(*paths), float(row["best"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", default=",".join([*GENERATED, "A", "B", "T", "C", "D"]))
    parser.add_argument("--count", type=int, default=2, help="per set; ten times it if generated")
    parser.add_argument("--formulation", choices=FORMULATIONS, default="y+aCuts")
    parser.add_argument("--injective", action="store_true")
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for each LP")
    args = parser.parse_args()

    print("| set | cuts | mean gap, % | bounds raised | cuts found | mean seconds | at the limit |")
    print("|---" * 7 + "|")
    for name in args.sets.split(","):
        cases = [(normalise(each), best) for each, best in instances(args.data, name, args.count)]
        alone = None
        for label, cuts in VARIANTS.items():
            options = Options(time_limit=args.time_limit, cuts=cuts, injective=args.injective)
            runs = [RootLoop(form, args.formulation, options).run() for form, _ in cases]
            gaps = np.array(
                [1 - run.bound / case[1] for run, case in zip(runs, cases, strict=True)]
            )
            alone = gaps if alone is None else alone
            cells = [
                name,
                label,
                f"{100 * gaps.mean():.3f}",
                f"{np.sum(gaps < alone - 1e-6)} of {len(runs)}",
                sum(run.counters.cuts.get(family, 0) for run in runs for family in cuts),
                f"{statistics.mean(run.seconds for run in runs):.2f}",
                sum(run.stopped_by is not None for run in runs),
            ]
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
