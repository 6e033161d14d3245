"""Where the pickles of release 0.1.0 look for `Instance`."""

from .model.instance import Instance

__all__ = ["Instance"]
