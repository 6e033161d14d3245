"""Simulate more workers from one serial solve: python -m benchmarks.simulate_workers INSTANCE

It times each subproblem of the top search, and gives each batch's tasks, in order, to the first
worker that is free. Making the tasks, and all else, stays serial. Sending is taken to be free and
the lookahead unlimited, so a real cluster is slower.
"""

import argparse
import heapq
import time
from dataclasses import dataclass, field
from pathlib import Path

from aconfl_fast import InputError, read
from aconfl_fast.solver.driver import run
from aconfl_fast.solver.options import Options

from .run import positive, sizes


@dataclass
class Recorder:
    """For each batch, the seconds that it took to make and to solve each task."""

    clock: object = time.perf_counter
    batches: list[list[tuple[float, float]]] = field(default_factory=list)

    def wrap(self, solve_each):
        def recorded(subproblems):
            self.batches.append(batch := [])
            started = self.clock()
            for subproblem in subproblems:
                made = self.clock()
                (outcome,) = solve_each([subproblem])
                batch.append((made - started, self.clock() - made))
                yield outcome
                started = self.clock()

        return recorded


def batch_seconds(batch, workers):
    free_at, made_at = [0.0] * workers, 0.0
    for making, solving in batch:
        made_at += making
        heapq.heapreplace(free_at, max(free_at[0], made_at) + solving)
    return max(free_at)


def simulated_seconds(seconds, batches, workers):
    """What a serial run of so many seconds would take."""
    remainder = seconds - sum(sum(task) for batch in batches for task in batch)
    return remainder + sum(batch_seconds(batch, workers) for batch in batches)


def main(arguments=None):
    parser = argparse.ArgumentParser("python -m benchmarks.simulate_workers", description=__doc__)
    parser.add_argument("instance", type=Path)
    parser.add_argument("--time-limit", type=positive, default=60, metavar="SECONDS")
    parser.add_argument("--workers", type=sizes, default="2,16,256", metavar="N[,N]")
    args = parser.parse_args(arguments)
    try:
        instance = read(args.instance)
    except InputError as error:
        parser.error(str(error))
    recorder = Recorder()
    result = run(instance, Options(time_limit=args.time_limit), wrap=recorder.wrap)
    seconds, batches = result.seconds, recorder.batches
    solving = [task[1] for batch in batches for task in batch]
    print(
        f"A simulation, from one serial solve of {instance.name}: {result.status} after "
        f"{seconds:.2f} s, at a gap of {result.gap or 0:.3%}.\n{len(solving)} tasks in "
        f"{len(batches)} batches took {sum(solving):.2f} s, the longest "
        f"{max(solving, default=0):.2f} s.\n"
    )
    print("| workers | simulated seconds to that gap | times sooner |\n|--:|--:|--:|")
    for workers in args.workers:
        simulated = simulated_seconds(seconds, batches, workers)
        print(f"| {workers} | {simulated:.2f} | {seconds / simulated:.1f} |")


if __name__ == "__main__":
    main()
