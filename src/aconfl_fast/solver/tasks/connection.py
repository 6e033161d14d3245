"""Dask as both a solve and an experiment use it: quiet, and closed to all but its owner.

Dask runs the code of whoever connects. So a local cluster listens on loopback only, and speaks TLS
with a key that is made for it and dies with it.
"""

import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from aconfl_fast.errors import InputError, require

LOOPBACK = "127.0.0.1"
SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1TB",
    "distributed.admin.tick.interval": "500ms",
    # A worker would stop for good once its process passed its share of memory, though it holds no
    # data to give up. Its tasks keep to their own limits.
    **{f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")},
}


@contextmanager
def connect(
    scheduler: str | None, workers: int, timeout: float = 10, *, as_default: bool = True
) -> Iterator[Any]:
    """A client of the given scheduler, or of a new one with so many workers in this process."""
    distributed = require("distributed", "experiment")
    with ExitStack() as stack:
        stack.enter_context(require("dask", "experiment").config.set(SETTINGS))
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        security = None
        if scheduler is None:
            require("cryptography", "experiment")
            security = distributed.Security.temporary()
            # Workers import from their scratch folder, which Dask would put where all may write.
            scratch = tempfile.TemporaryDirectory(prefix="aconfl-", ignore_cleanup_errors=True)
            folder = {"temporary-directory": stack.enter_context(scratch)}
            stack.enter_context(require("dask", "experiment").config.set(folder))
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=distributed.system.MEMORY_LIMIT // max(workers, 1),
                processes=False,
                protocol="tls://",
                security=security,
                host=LOOPBACK,
                scheduler_port=0,
                dashboard_address=None,
                # Dask opens a port for HTTP even with no dashboard.
                scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
                silence_logs=logging.CRITICAL,
            )
            scheduler = stack.enter_context(cluster).scheduler_address
        # In two steps, so that one that fails can be closed. The collector might do that while
        # the next one starts, and wait for ever for the lock which that start holds.
        client = distributed.Client.__new__(distributed.Client)
        try:
            client.__init__(
                scheduler, timeout=timeout, set_as_default=as_default, security=security
            )
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            with suppress(Exception):
                client.close()
            cause = _cause(error, scheduler)
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {cause}") from None
        stack.callback(client.close)
        # The loop is the client's own. It would log each request that we give up on.
        client.loop.asyncio_loop.set_exception_handler(lambda *_: None)
        yield client


def _cause(error: Exception, scheduler: str) -> str:
    if not scheduler.startswith("tls://"):
        return f"{error}; if it speaks TLS, its address starts with tls://"
    return f"{error}; check the address, and the keys under distributed.comm.tls in Dask's settings"


def current_task() -> tuple[str, Callable[[], bool]]:
    """On a worker: the key of this thread's task, and a test of whether it should give up."""
    worker = require("distributed", "experiment").get_worker()
    key = worker.get_current_task()

    def is_cancelled() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or worker.status.name.startswith("clos")

    return key, is_cancelled
