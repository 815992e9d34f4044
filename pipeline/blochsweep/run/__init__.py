"""Filling a store: the tasks, the rounds of refinement as Dask graphs, and resuming."""
