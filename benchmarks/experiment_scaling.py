"""How much sooner a batch of equal jobs ends with more workers.

python -m benchmarks.experiment_scaling
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from aconfl_fast import generate, write
from aconfl_fast.experiment.store import read_runs


def time_batch(instance: Path, jobs: int, workers: int) -> float:
    """The wall time of the whole command, with the start and the end of its cluster."""
    runs = instance.with_name(f"{workers}.jsonl")
    command = [sys.executable, "-m", "aconfl_fast", "experiment", str(instance), "-o", str(runs)]
    command += ["--settings", "aCuts", "--workers", str(workers), "--quiet"]
    # Scenarios that change no price are the same job under different names.
    command += [f"--scenario=copy{job}" for job in range(jobs)]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - start
    outcomes = [(run["status"], run["objective"]) for run in read_runs(runs)]
    if outcomes != [("optimal", outcomes[0][1])] * jobs:
        sys.exit(f"the equal jobs did not end equally: {outcomes}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=12)
    parser.add_argument("--size", type=int, default=70, help="facilities, and as many customers")
    parser.add_argument("--workers", type=int, default=2, help="compared with one")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "job.json")
        write(generate(facilities=args.size, customers=args.size, others=args.size // 2), path)
        serial = time_batch(path, args.jobs, 1)
        print(f"{args.jobs} jobs, 1 worker:  {serial:.1f} s", flush=True)
        path.with_name("1.jsonl").unlink()
        parallel = time_batch(path, args.jobs, args.workers)
    print(f"{args.jobs} jobs, {args.workers} workers: {parallel:.1f} s")
    print(f"speed-up: {serial / parallel:.2f}")


if __name__ == "__main__":
    main()
