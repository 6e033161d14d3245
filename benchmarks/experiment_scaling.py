"""How much sooner a batch of equal jobs ends with more workers.

python -m benchmarks.experiment_scaling

The two batches take turns, so that a slow spell of the machine falls on both. "In the solver" is
the mean of a job's own seconds: where that grows with the workers, the cores hinder each other.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from aconfl_fast import generate, write
from aconfl_fast.research.experiment.store import read_runs


def time_batch(instance: Path, jobs: int, workers: int) -> tuple[float, float]:
    """The wall time of the whole command, with its cluster's start and end, and a job's mean."""
    runs = instance.with_name("runs.jsonl")
    runs.unlink(missing_ok=True)
    command = [sys.executable, "-m", "aconfl_fast", "experiment", str(instance), "-o", str(runs)]
    command += ["--settings", "aCuts", "--workers", str(workers), "--quiet"]
    # Scenarios that change no price are the same job under different names.
    command += [f"--scenario=copy{job}" for job in range(jobs)]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - start
    records = read_runs(runs)
    outcomes = [(run["status"], run["objective"]) for run in records]
    if outcomes != [("optimal", outcomes[0][1])] * jobs:
        sys.exit(f"the equal jobs did not end equally: {outcomes}")
    return seconds, statistics.mean(run["seconds"] for run in records)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=12)
    parser.add_argument("--size", type=int, default=100, help="facilities, and as many customers")
    parser.add_argument("--workers", type=int, default=2, help="compared with one")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "job.json")
        write(generate(facilities=args.size, customers=args.size, others=args.size // 2), path)
        for _ in range(args.repeats):
            walls = []
            for workers in (1, args.workers):
                wall, job = time_batch(path, args.jobs, workers)
                print(f"{workers} at a time: {wall:.1f} s; in the solver {job:.2f} s", flush=True)
                walls.append(wall)
            ratios.append(walls[0] / walls[1])
    spread = f"from {min(ratios):.2f} to {max(ratios):.2f}"
    print(f"speed-up on {args.jobs} jobs: median {statistics.median(ratios):.2f}, {spread}")


if __name__ == "__main__":
    main()
