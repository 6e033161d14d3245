"""Runs each solver in a fresh process, by default on one thread, under caps on time and memory.

A child's peak memory starts from its parent's, so this side imports nothing large.
"""

import dataclasses
import json
import os
import pty
import re
import resource
import select
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from .cases import STARTED

CHECKOUT = Path(__file__).resolve().parent.parent
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
SECONDS_TO_READ = 120
# The peer's own clock also counts the parsing of its file.
PEER_EXTRA_SECONDS = 1
PEER_HAS_READ = r"Nodes: \d+ +Edges: \d+ +Terminals: \d+ +Source="
PEER_INFINITY = 1e15


@dataclass
class Transcript:
    # Each line of output, with the time at which it came.
    lines: list[tuple[float, str]]
    exit_code: int
    timed_out: bool
    megabytes: float

    def time_of(self, pattern):
        return next((at for at, line in self.lines if re.match(pattern, line)), None)

    def last_value(self, label, default=None):
        values = [line.split(":")[1].strip() for _, line in self.lines if line.startswith(label)]
        return values[-1] if values else default

    def failure(self, limit):
        if self.timed_out:
            return {"status": "killed", "seconds": limit}
        last_words = " ".join(line for _, line in self.lines[-3:])
        return {"status": "failed", "error": f"exit code {self.exit_code}: {last_words}"}


def _read_lines(terminal, limit, has_read):
    """The timed lines up to the end of the output, and whether time ran out first."""
    lines, rest = [], b""
    deadline = time.perf_counter() + SECONDS_TO_READ
    while (left := deadline - time.perf_counter()) > 0:
        if not select.select([terminal], [], [], left)[0]:
            break
        try:
            chunk = os.read(terminal, 1 << 16)
        except OSError:  # Linux's way to end the output of a terminal.
            chunk = b""
        if not chunk:
            return lines, False
        now = time.perf_counter()
        *whole, rest = (rest + chunk).split(b"\n")
        for line in (line.decode(errors="replace").strip() for line in whole):
            lines.append((now, line))
            if has_read and re.match(has_read, line):
                deadline, has_read = now + 1.25 * limit + 10, None
    return lines, True


def _execute(command, folder, limit, has_read, megabytes, environment=os.environ):
    """Run a command. Its time starts at the first line that matches `has_read`."""
    # On a terminal, a C program prints each line at once.
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        command,
        cwd=folder,
        env=environment | ONE_THREAD | {"NO_COLOR": "1"},
        stdin=subprocess.DEVNULL,
        stdout=theirs,
        stderr=theirs,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2),
    )
    os.close(theirs)
    unfinished = True
    try:
        lines, unfinished = _read_lines(ours, limit, has_read)
    finally:
        if unfinished:
            process.kill()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        os.close(ours)
    peak = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    return Transcript(lines, process.returncode, unfinished, peak)


def switches():
    """The names of the parts that the auto setting has on."""
    code = (
        "from aconfl_fast.solver.controls.options import SETTINGS;"
        "print(*(name for name, on in vars(SETTINGS['auto']).items() if on is True))"
    )
    return subprocess.check_output([sys.executable, "-c", code], cwd=CHECKOUT, text=True).split()


@dataclass(frozen=True)
class Runner:
    """Each method returns the outcome of one run: status, objective, bound, seconds, megabytes."""

    data: Path
    megabytes: int

    def _work(self, task, case, python=None, **job):
        job |= {"task": task, "case": dataclasses.asdict(case), "data": self.data}
        command = [
            python or sys.executable,
            "-m",
            "benchmarks.worker",
            json.dumps(job, default=str),
        ]
        limit = job.get("limit", 0)
        # Another Python is to find its own install.
        environment = os.environ | ({"PYTHONPATH": ""} if python else {})
        log = _execute(command, CHECKOUT, limit, STARTED, self.megabytes, environment)
        outcome = log.failure(limit) if log.exit_code else json.loads(log.lines[-1][1])
        return outcome | {"megabytes": log.megabytes}

    def ours(self, case, limit, *, without=(), solutions=None, python=None, **options):
        job = {"limit": limit, "without": without, "solutions": solutions, "options": options}
        return self._work("ours", case, python, **job)

    def check(self, case, limit, *, certificate):
        return self._work("check", case, limit=limit, certificate=certificate)

    def highs(self, case, limit):
        return self._work("highs", case, limit=limit)

    def scipjack(self, case, limit, *, executable):
        commands = [
            f"set limits time {limit + PEER_EXTRA_SECONDS}",
            f"set limits gap {case.gap}",
            # Otherwise the time of its reductions is taken off its limit twice.
            "set stp countpresoltime FALSE",
            "read instance.stp",
            "optimize",
            "quit",
        ]
        with tempfile.TemporaryDirectory() as folder:
            paths = {
                "path": Path(folder, "instance.stp"),
                "original": Path(self.data, *case.files[:1]),
            }
            exported = self._work("export", case, **paths)
            if exported["status"] != "written":
                return {"status": "failed", "error": f"not exported: {exported}"}
            command = [executable, *(word for line in commands for word in ("-c", line))]
            log = _execute(command, folder, limit, PEER_HAS_READ, self.megabytes)
        return _peer_outcome(log, limit, exported["sense"]) | {"megabytes": log.megabytes}


def _peer_outcome(log, limit, sense):
    # What SCIP-Jack reports as reading time includes its reductions, so we time it from outside.
    start, end = log.time_of(PEER_HAS_READ), log.time_of("SCIP Status")
    if start is None or end is None:
        return log.failure(limit)
    statuses = {"optimal solution": "optimal", "time limit": "time_limit", "gap limit": "gap_limit"}
    said = log.last_value("SCIP Status")
    status = next((name for words, name in statuses.items() if words in said), None)
    if status is None:
        return {"status": "failed", "error": said}
    # Stopped early in its run, it prints no bounds.
    objective = float(log.last_value("Primal Bound", "inf").split()[0])
    bound = max(float(log.last_value("Dual Bound", "-inf")), -PEER_INFINITY)
    # It prints a weight negated.
    sign = -1 if sense == "max" else 1
    return {
        "status": status,
        "sense": sense,
        "objective": sign * objective if objective < PEER_INFINITY else None,
        "bound": -bound if sense == "max" else max(bound, 0),
        # Both lines may come in one read.
        "seconds": max(end - start, 1e-4),
    }
