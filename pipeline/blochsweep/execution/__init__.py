"""Running Dask graphs on threads or on a client, and showing their progress."""
