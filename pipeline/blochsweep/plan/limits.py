"""Limits on the size of a run. All lie well above real use, and are checked before anything is written."""

TASKS = 2_000_000  # a Dask scheduler needs about a millisecond and a few kilobytes for each
SWEPT_POINTS = 10_000_000  # plane-wave solves. Their amplitudes then take gigabytes of memory.
STORE_BYTES = 2e13
CHUNK_BYTES = 2e9  # a worker holds a chunk several times over

FEWER_TASKS = "There is one or more for each wavelength and level. Split the sweep, or raise solver.batch."
