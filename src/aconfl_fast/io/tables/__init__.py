"""Instances as tables: CSV files, workbooks, data frames and NetworkX graphs."""

from .files import read_tables, write_tables
from .frames import from_frames
from .graphs import from_networkx

__all__ = ["from_frames", "from_networkx", "read_tables", "write_tables"]
