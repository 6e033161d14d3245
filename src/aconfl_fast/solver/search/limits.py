"""What ends a search early: the clock, memory, and signals."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from aconfl_fast.core._native.watch import watching

from ..options import Options

SECONDS_BETWEEN_MEMORY_CHECKS = 0.02


class Limits:
    """`status` is None until a limit is hit, and then says which."""

    def __init__(self, options: Options) -> None:
        self.status: str | None = None
        self._options = options
        self._started = time.perf_counter()
        self._next_memory_check = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def stop(self, status: str) -> None:
        self.status = self.status or status

    def reached(self) -> bool:
        time_limit, seconds = self._options.time_limit, self.seconds
        if time_limit is not None and seconds >= time_limit:
            self.stop("time_limit")
        if self._options.memory_limit is not None and seconds >= self._next_memory_check:
            self._next_memory_check = seconds + SECONDS_BETWEEN_MEMORY_CHECKS
            if self.spare_bytes() <= 0:
                self.stop("memory_limit")
        return self.status is not None

    def spare_bytes(self) -> float:
        """How much more the process may use."""
        if self._options.memory_limit is None:
            return float("inf")
        import psutil

        return self._options.memory_limit * 2**20 - int(psutil.Process().memory_info().rss)

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Let Ctrl-C count as a limit, and every limit reach into the native kernels."""
        with self._catching_interrupts(), watching(self.reached, lambda: self.stop("interrupted")):
            yield

    @contextmanager
    def _catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C into a stop: an exception inside a callback of HiGHS could crash."""
        previous = signal.getsignal(signal.SIGINT)
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or previous in (None, signal.SIG_IGN):
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: self.stop("interrupted"))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
