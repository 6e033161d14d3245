"""A solve takes the cores that it may use, and a short one starts no thread."""

import os
import threading

import pytest

from aconfl_fast import Session
from aconfl_fast.cli.main import main
from aconfl_fast.solver.controls import cores

from ..checks import tuned, tuning
from .support import plain, quick_tasks, solved

V1 = "cpu,cpuacct/job/cpu.cfs_"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """With eight cores. It takes the lines of /proc/self/cgroup, and the groups' files."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cores, "ROOT", tmp_path)
    monkeypatch.delenv("OMP_NUM_THREADS")

    def with_groups(lines, files):
        named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (named | {"proc/self/cgroup": lines}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return with_groups


@pytest.mark.parametrize(
    ("lines", "files", "expected"),
    [
        ("0::/", {}, 8),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/a/b", {"a/b/cpu.max": "600000 100000", "a/cpu.max": "200000 100000"}, 2),
        ("0::/a", {"other/cpu.max": "100000 100000", "a/cpu.max": "9000000 100000"}, 8),
        ("3:memory:/\n2:cpu,cpuacct:/job", {V1 + "quota_us": 40, V1 + "period_us": 10}, 4),
        ("2:cpu,cpuacct:/job", {V1 + "quota_us": -1, V1 + "period_us": 10}, 8),
    ],
)
def test_a_control_group_s_quota_counts(machine, lines, files, expected):
    machine(lines, files)
    assert cores.usable_cores() == expected


@pytest.mark.parametrize(
    ("asked", "expected"), [("3", 3), ("2,1", 2), ("99", 8), ("0", 8), ("", 8)]
)
def test_so_does_the_usual_variable(machine, monkeypatch, plan, asked, expected):
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert Session(plan.instance)._options.threads == expected
    assert Session(plan.instance, threads=5)._options.threads == 5


def test_the_desk_takes_them_too(machine, monkeypatch, tmp_path):
    taken = []
    monkeypatch.setattr("aconfl_fast.desk.server.serve", lambda *given: taken.append(given[3]))
    flags = [], ["--threads", "3"], ["--threads", "0"], ["--threads", "99999"]
    assert [main(["serve", str(tmp_path), *each]) for each in flags] == [0, 0, 2, 2]
    assert taken == [8, 3]


def test_a_short_solve_starts_no_thread(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread was started"))
    with tuned(tuning("tasks.executor", SECONDS_ALONE=1000)):
        assert plain(solved(quick_tasks(), threads=4)) == plain(solved(quick_tasks()))
