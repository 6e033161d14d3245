"""Tasks on a scheduler and workers that are processes of their own, some of which die."""

import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import dask
import pytest

from aconfl_fast import InputError, __version__, write
from aconfl_fast.cli.main import main
from aconfl_fast.solver.controls.limits import Limits
from aconfl_fast.solver.controls.options import Options
from aconfl_fast.solver.driver import run
from aconfl_fast.solver.ledger.audit import Audit, AuditError
from aconfl_fast.solver.tasks.executor import executor
from tests.oracles import medium_instance, medium_lists
from tests.oracles.hamlets import hamlets
from tests.oracles.locations import location_instance
from tests.solver.checks import SHARED_SLICES, tuned, tuning

from .support import (
    SEND_ALL,
    answer,
    assert_closed_to_strangers,
    assert_stopped_truly,
    eventually,
    hard_tasks,
    listening,
    plain,
    quick_tasks,
    solved,
)

EFFORT = 2e9


@pytest.fixture(autouse=True)
def _send_all():
    with tuned(SEND_ALL):
        yield


@cache
def serial_outcomes():
    return plain(solved(hard_tasks(2, EFFORT)))


def solved_on(servers, tasks, audit=None, **options):
    return solved(tasks, audit, scheduler=servers.address, **options)


@contextmanager
def meanwhile(condition, action):
    """Call `action` as soon as the condition holds, which it must within the block."""
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(lambda: (eventually(condition, 20), action()))
        yield
        done.result()


def test_workers_give_the_serial_outcomes(servers, caplog):
    expected = plain(solved(quick_tasks()))
    assert plain(solved_on(servers, quick_tasks() * 3)) == expected * 3
    assert sum(servers.client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert caplog.text == ""


def test_the_manual_s_cluster_admits_only_those_with_its_key(servers):
    for process in [servers.scheduler, *servers.workers.values()]:
        assert_closed_to_strangers(listening(process))


def test_a_client_with_no_key_is_told_so(servers):
    before = set(threading.enumerate())
    with (
        dask.config.set({"distributed.comm.tls.ca-file": None}),
        pytest.raises(InputError, match=r"cannot reach .* check the address, and the keys"),
    ):
        solved_on(servers, [])
    # It is closed. Left to the collector, that could lock up the next client's start.
    assert "IO loop" not in [thread.name for thread in set(threading.enumerate()) - before]


def test_a_scheduler_of_another_version_is_refused(servers):
    def set_version(version):
        import aconfl_fast

        aconfl_fast.__version__ = version

    servers.client.run_on_scheduler(set_version, "0.0.1")
    try:
        with pytest.raises(InputError, match=r"scheduler has aconfl_fast 0\.0\.1, and this is"):
            solved_on(servers, [])
    finally:
        servers.client.run_on_scheduler(set_version, __version__)


@tuned(SHARED_SLICES)
def test_workers_dive_as_one_thread_does(servers):
    instance = location_instance(0, 150)
    remote = run(instance, Options(scheduler=servers.address))
    assert remote.status == "optimal"
    assert answer(remote) == answer(run(instance, Options()))
    assert sum(servers.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_task_hands_its_own_subproblems_to_an_idle_worker(servers):
    def executed():
        return sum(
            servers.client.run(lambda dask_worker: dask_worker.state.executed_count).values()
        )

    expected, before = serial_outcomes()[0], executed()
    assert plain(solved_on(servers, [hard_tasks(1, EFFORT)[0], quick_tasks()[0]]))[0] == expected
    assert executed() - before > 2


def test_an_error_of_a_task_is_raised_here(servers):
    with pytest.raises(AuditError):
        solved_on(servers, quick_tasks(), Audit({}.get))


def test_a_task_that_cannot_be_sent_is_solved_here(servers, caplog):
    with pytest.raises(AuditError):
        solved_on(servers, quick_tasks(), Audit(lambda _: None))
    assert "was lost" not in caplog.text


def test_a_time_limit_ends_remote_tasks_with_what_they_have(servers):
    tasks, start = hard_tasks(5), time.monotonic()
    assert_stopped_truly(solved_on(servers, tasks, time_limit=1.5), 5, started=2)
    assert time.monotonic() - start < 4


def test_ctrl_c_ends_remote_tasks_with_what_they_have(servers):
    options = Options(scheduler=servers.address)
    limits, tasks = Limits(options), hard_tasks(5)

    def ctrl_c():
        time.sleep(0.2)
        signal.raise_signal(signal.SIGINT)

    with (
        limits.in_force(),
        executor(options, limits) as solve_each,
        meanwhile(lambda: servers.running() == 2, ctrl_c),
    ):
        assert_stopped_truly(list(solve_each(tasks)), 5, started=2)
    assert limits.status == "interrupted"


def test_dropping_a_batch_stops_its_remote_tasks(servers):
    options = Options(scheduler=servers.address)
    with executor(options, Limits(options)) as solve_each:
        outcomes = solve_each([quick_tasks()[0], *hard_tasks(4)])
        next(outcomes)
        eventually(lambda: servers.running() == 2)
        del outcomes
        eventually(lambda: servers.running() == 0, 5)


@tuned(tuning("tasks.pool", GRACE_SECONDS=0.25))
def test_a_worker_that_hangs_does_not_hold_up_a_limit(servers):
    options = Options(scheduler=servers.address)
    limits, victim = Limits(options), next(iter(servers.workers.values()))
    with executor(options, limits) as solve_each:
        victim.suspend()
        try:
            with meanwhile(lambda: victim in servers.busy(), lambda: limits.stop("interrupted")):
                assert len(list(solve_each(hard_tasks(3)))) == 3
        finally:
            victim.resume()
    eventually(lambda: servers.running() == 0, 5)


def test_a_worker_of_another_version_is_refused(servers, caplog, capsys, tmp_path):
    options = Options(scheduler=servers.address)
    reason = "has aconfl_fast 0.0.1, and this is"
    with executor(options, Limits(options)) as solve_each:
        late = servers.add_worker("--preload", "import aconfl_fast as a; a.__version__ = '0.0.1'")
        eventually(lambda: reason in caplog.text)
        assert plain(solve_each(quick_tasks())) == plain(solved(quick_tasks()))
    assert len(caplog.records) == 1
    with pytest.raises(InputError, match=reason):
        solved_on(servers, [])
    write(medium_instance(0), instance := tmp_path / "area.json")
    experiment = ["experiment", str(instance), "-o", str(tmp_path / "runs.jsonl"), "--quiet"]
    assert main([*experiment, "--scheduler", servers.address]) == 2
    assert reason in capsys.readouterr().err
    late.kill()
    late.wait()
    servers.fill(2)
    assert main([*experiment, "--scheduler", servers.address]) == 0


def test_a_worker_killed_in_mid_task_changes_no_outcome(servers, caplog):
    victim = next(iter(servers.workers.values()))
    with meanwhile(lambda: servers.running() == 2, victim.kill):
        outcomes = solved_on(servers, hard_tasks(2, EFFORT))
    victim.wait()
    assert plain(outcomes) == serial_outcomes()
    assert caplog.text == ""


def test_a_worker_killed_in_mid_solve_changes_no_answer(servers):
    instance = hamlets([medium_lists(seed, "covering") for seed in range(8)])
    options = Options()
    victim = next(iter(servers.workers.values()))

    def wrap(solve_each):
        # Stopped, it cannot finish what it is given.
        victim.suspend()
        return solve_each

    with meanwhile(lambda: victim in servers.busy(), victim.kill):
        result = run(instance, replace(options, scheduler=servers.address), wrap=wrap)
    victim.wait()
    expected = run(instance, options)
    assert result.status == "optimal"
    assert (result.objective, result.arcs) == (expected.objective, expected.arcs)
    assert result.stats["nodes"] == expected.stats["nodes"]


def test_the_solve_outlives_all_its_workers(servers, caplog):
    victims = list(servers.workers.values())
    with meanwhile(lambda: servers.running() == 2, lambda: [each.kill() for each in victims]):
        outcomes = solved_on(servers, hard_tasks(2, EFFORT))
    assert all(each.wait() for each in victims)
    assert plain(outcomes) == serial_outcomes()
    assert "has no workers" in caplog.text


def test_the_solve_outlives_its_scheduler(servers, caplog):
    with meanwhile(lambda: servers.running() == 2, servers.scheduler.kill):
        outcomes = solved_on(servers, hard_tasks(2, EFFORT))
    servers.scheduler.wait()
    assert plain(outcomes) == serial_outcomes()
    notes = [record.getMessage() for record in caplog.records if record.name == "aconfl_fast"]
    assert notes == [
        f"the Dask scheduler at {servers.address} was lost; the solve goes on in this process"
    ]


@tuned(tuning("tasks.cluster", CONNECT_SECONDS=0.2))
def test_an_address_with_no_scheduler_is_an_error():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            solved([], scheduler=address)
