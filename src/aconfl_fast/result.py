"""Where the pickles of release 0.1.0 look for `Result`."""

from .model.result import Result

__all__ = ["Result"]
