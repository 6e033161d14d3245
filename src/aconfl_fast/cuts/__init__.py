"""Rows for the LP: their storage, their pool and their separation."""
