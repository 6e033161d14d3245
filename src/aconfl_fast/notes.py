"""Notes: what was ignored or assumed, told to the user as warnings on the package's logger."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_prefix = ContextVar("note_prefix", default="")


def note(message: str) -> None:
    logging.getLogger("aconfl_fast").warning("%s%s", _prefix.get(), message)


@contextmanager
def notes_about(subject: str) -> Iterator[None]:
    """Within this, each note starts with its subject, such as a file's name."""
    token = _prefix.set(f"{subject}: ")
    try:
        yield
    finally:
        _prefix.reset(token)
