"""Batches of runs on Dask, the file that stores them, and the figure drawn from it."""
