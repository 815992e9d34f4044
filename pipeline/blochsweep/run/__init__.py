"""Rounds of Dask tasks, repeated until the tolerance is met."""
