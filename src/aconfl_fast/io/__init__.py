"""Reads and writes instances and results."""

from .reading import read, read_result, read_stein_ufl
from .writing import write

__all__ = ["read", "read_result", "read_stein_ufl", "write"]
