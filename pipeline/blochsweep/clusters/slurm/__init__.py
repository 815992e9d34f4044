"""Workers as SLURM jobs, through dask-jobqueue."""

from unittest.mock import patch

# On import, dask-jobqueue 0.9 sets a handler that turns Ctrl-C into exit status 0, and so fails off the main thread.
with patch("signal.signal"):
    import dask_jobqueue  # noqa: F401
