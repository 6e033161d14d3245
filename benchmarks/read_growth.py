"""How reading grows from Helsinki to ten times Helsinki, and how soon huge files are refused.

Run: python -m benchmarks.read_growth DATA_FOLDER
"""

import argparse
import gzip
import tempfile
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

from aconfl_fast import InputError, read, write

from .towns import town


def measure(action):
    """The best time of three, and the peak of allocated megabytes."""
    seconds = min(timeit.repeat(action, setup="import gc; gc.enable()", number=1, repeat=3))
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return seconds, peak


def refuse(path):
    try:
        read(path)
    except InputError:
        return
    raise AssertionError(f"{path.name} was accepted")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    helsinki = read(parser.parse_args().data / "streets" / "helsinki.json.gz")
    oversized = {
        "1e12 nodes": b"SECTION Graph\nNodes 1000000000000\nEND\n",
        "100,000 deep": b"[" * 100_000,
        "4 GB of gzip": gzip.compress(b" " * 2**24) * 256,
    }
    print(f"{'file':<16}{'rows':>12}{'seconds':>10}{'µs per row':>12}{'peak MB':>10}")
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, 3, 10):
            instance = town(helsinki, copies)
            rows = len(instance.arc_cost) + len(instance.assignment_cost)
            for ending in (".json.gz", ".stp"):
                path = Path(folder, f"{copies}x{ending}")
                write(instance, path)
                seconds, peak = measure(partial(read, path))
                per_row = 1e6 * seconds / rows
                print(f"{path.name:<16}{rows:>12,}{seconds:>10.3f}{per_row:>12.2f}{peak:>10.0f}")
        for name, content in oversized.items():
            path = Path(folder, name)
            path.write_bytes(content)
            seconds, peak = measure(partial(refuse, path))
            print(f"{name:<16}{'refused':>12}{seconds:>10.3f}{'':>12}{peak:>10.0f}")


if __name__ == "__main__":
    main()
