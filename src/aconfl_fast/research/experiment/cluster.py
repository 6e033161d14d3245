"""The only module that talks to Dask."""

import errno
import logging
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import psutil

from aconfl_fast.errors import InputError, require

from .plan import Run
from .store import Record
from .supervisor import MEGABYTE, failure, supervise

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10
# The solver stops itself at its memory limit. The cap is for when it does not.
_CAP_FACTOR, _CAP_MARGIN_MB = 1.5, 256


def default_workers(threads: int) -> int:
    """One for each physical core that we may use, since runs that share a core time badly."""
    usable = int(require("dask.system", "experiment").CPU_COUNT)
    return max(1, min(usable, psutil.cpu_count(logical=False) or usable) // threads)


@contextmanager
def connect(
    scheduler: str | None, workers: int, timeout: float = _CONNECT_SECONDS
) -> Iterator[Any]:
    """A client of the given scheduler, or of a local cluster that listens on loopback only."""
    distributed = require("distributed", "experiment")
    settings = {
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
        "distributed.worker.profile.enabled": False,
        "distributed.admin.large-graph-warning-threshold": "1TB",
        "distributed.admin.tick.interval": "500ms",
        # Local workers live in this process, and would stop for good once its own memory passed
        # a worker's share. The runs are processes apart, which `supervise` keeps to that share.
        **{f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")},
    }
    with ExitStack() as stack:
        stack.enter_context(require("dask", "experiment").config.set(settings))
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        if scheduler is None:
            # Each run has its own process already, so these workers need none.
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=distributed.system.MEMORY_LIMIT // workers,
                processes=False,
                protocol="tcp://",
                host=_LOOPBACK,
                scheduler_port=0,
                dashboard_address=None,
                # Dask opens a port for HTTP even with no dashboard.
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
                silence_logs=logging.CRITICAL,
            )
            scheduler = stack.enter_context(cluster).scheduler_address
        try:
            client = distributed.Client(scheduler, timeout=timeout)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        stack.callback(client.close)
        yield client


def _work(job: bytes, options: dict[str, Any]) -> Record:
    worker = require("distributed", "experiment").get_worker()
    key = worker.get_current_task()

    def is_cancelled() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or worker.status.name.startswith("clos")

    if "memory_limit" in options:
        cap = (options["memory_limit"] * _CAP_FACTOR + _CAP_MARGIN_MB) * MEGABYTE
    else:
        cap = (worker.memory_manager.memory_limit or math.inf) / worker.state.nthreads
    outcome = supervise(job, options.get("time_limit"), cap, is_cancelled)
    if is_cancelled():
        # Should anyone still want this run, another worker does it.
        raise require("distributed", "experiment").Reschedule
    return outcome | {"worker": worker.address}


def execute(
    client: Any,
    runs: Iterable[Run],
    make_job: Callable[[Run], bytes],
    tell: Callable[[str], None],
) -> Iterator[tuple[Run, Record]]:
    """Give each run's outcome once, as it ends.

    Only as many runs are sent as there are free places, so a batch may be of any length.
    """
    distributed = require("distributed", "experiment")
    waiting, places = deque(runs), -1
    running: dict[Any, Run] = {}
    while waiting or running:
        before, places = places, _places(client)
        if places != before:
            tell(f"{places} at a time" if places else "waiting for a worker to join")
        while waiting and len(running) < max(places, 1):
            run = waiting.popleft()
            try:
                job = make_job(run)
            except InputError as error:
                yield run, failure("bad_input", str(error))
            else:
                running[client.submit(_work, job, run.options, pure=False)] = run
        if running:
            with suppress(TimeoutError, distributed.CancelledError):
                distributed.wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.done()]:
            if outcome := _collect(future):
                yield running.pop(future), outcome


def _lost_scheduler() -> OSError:
    advice = "the connection was lost. The finished runs are stored; run again to resume"
    return ConnectionError(errno.ECONNRESET, advice, "the Dask scheduler")


def _places(client: Any) -> int:
    if client.status != "running":
        raise _lost_scheduler()
    try:
        return int(sum(client.nthreads().values()))
    except OSError:
        raise _lost_scheduler() from None


def _collect(future: Any) -> Record | None:
    """None if the outcome was lost with its worker, and is being computed again."""
    if future.cancelled():
        raise _lost_scheduler()
    if future.status == "error":
        error = future.exception()
        return failure("failed", f"{type(error).__name__}: {error}")
    try:
        outcome: Record = future.result(timeout=_CONNECT_SECONDS)
    except (TimeoutError, require("distributed", "experiment").CancelledError):
        return None
    return outcome
