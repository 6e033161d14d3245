"""Improves a solution by solving areas of it exactly, with the rest held."""

from .schedule import Windows

__all__ = ["Windows"]
