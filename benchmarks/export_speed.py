"""Time of a town's picture, page, workbook and GeoPackage:

    python -m benchmarks.export_speed INSTANCE [--result RESULT.json] [--baseline PYTHON]

Each run is a new process that calls `export` once for each file. Its CPU time is counted from the
result in memory, so loading the libraries that draw and write is included. `--baseline` names a
Python with another version installed, which must take three times as long for the four together.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from aconfl_fast import export, read, solve

ENDINGS = ("png", "html", "xlsx", "gpkg")
# It uses only what every version has.
TIMED = """
import dataclasses, json, sys, time
import aconfl_fast
instance, result, *paths = sys.argv[1:]
result = dataclasses.replace(aconfl_fast.read_result(result), instance=aconfl_fast.read(instance))
seconds = []
for path in paths:
    start = time.process_time()
    aconfl_fast.export(result, path)
    seconds.append(time.process_time() - start)
print(json.dumps(seconds))
"""


def seconds_per_file(python, instance, result, folder):
    # Both versions get their bytecode cached, as after an ordinary install.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}
    if python != sys.executable:
        env.pop("PYTHONPATH", None)
    paths = [f"{folder}/plan.{ending}" for ending in ENDINGS]
    command = [python, "-P", "-c", TIMED, instance, result, *paths]
    return json.loads(subprocess.check_output(command, env=env))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("instance", type=Path, help="such as DATA_FOLDER/towns/aachen.json.gz")
    parser.add_argument("--result", type=Path, help="default: the best plan found in 10 s")
    parser.add_argument("--baseline", metavar="PYTHON")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()

    pythons = {"this version": sys.executable} | (
        {"baseline": args.baseline} if args.baseline else {}
    )
    with tempfile.TemporaryDirectory() as folder:
        result = args.result or Path(folder, "result.json")
        if args.result is None:
            export(solve(read(args.instance), time_limit=10), result)
        # In turn, so that both meet the same machine. The first round only warms the caches.
        rounds = [
            [seconds_per_file(python, args.instance, result, folder) for python in pythons.values()]
            for _ in range(args.repeats + 1)
        ][1:]

    print("| CPU seconds |", " | ".join(ENDINGS), "| all |\n" + "|---" * (len(ENDINGS) + 2) + "|")
    rows = []
    for name, runs in zip(pythons, zip(*rounds, strict=True), strict=True):
        medians = list(map(statistics.median, zip(*runs, strict=True)))
        rows.append([*medians, sum(medians)])
        print(f"| {name} |", " | ".join(f"{value:.2f}" for value in rows[-1]), "|")
    if not args.baseline:
        return 0
    shares = [ours / theirs for ours, theirs in zip(*rows, strict=True)]
    print("| share |", " | ".join(f"{share:.0%}" for share in shares), "|")
    met = shares[-1] <= 1 / 3
    print("\nThe target is met." if met else "\nThe target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
