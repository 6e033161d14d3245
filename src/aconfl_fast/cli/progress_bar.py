"""A bar on standard error: redrawn on a terminal, and in a log a line for each step."""

import sys
import time
from contextlib import suppress
from typing import Self

WIDTH = 30


class ProgressBar:
    def __init__(self, label: str) -> None:
        self._label, self._started = label, time.perf_counter()
        self._is_terminal = sys.stderr.isatty()
        self._shown: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_terminal and self._shown is not None:
            _write("\n")

    def update(self, done: int, total: int) -> None:
        bar, seconds = "#" * (WIDTH * done // total), time.perf_counter() - self._started
        line = f"[{bar:.<{WIDTH}}] {done} of {total} {self._label}, {seconds:.0f} s"
        if self._is_terminal:
            _write(f"\r{line}")
        elif done != self._shown:
            _write(f"{line}\n")
        self._shown = done


def _write(text: str) -> None:
    with suppress(OSError):
        print(text, end="", file=sys.stderr, flush=True)
