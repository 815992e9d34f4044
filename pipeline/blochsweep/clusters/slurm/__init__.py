"""Workers as SLURM jobs, through dask-jobqueue."""
