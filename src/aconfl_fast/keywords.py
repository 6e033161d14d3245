"""How a message names an option: by its keyword in Python, and by its flag in a command."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_flags: ContextVar[Mapping[str, str] | None] = ContextVar("flags", default=None)


def keyword(name: str) -> str:
    """The name that the user has for this keyword. Call it when the message is made."""
    return (_flags.get() or {}).get(name, name)


@contextmanager
def spelled_as(flags: Mapping[str, str]) -> Iterator[None]:
    """Within this, messages name these flags in place of their keywords."""
    token = _flags.set(flags)
    try:
        yield
    finally:
        _flags.reset(token)
