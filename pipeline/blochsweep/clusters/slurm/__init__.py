"""Workers as SLURM jobs, through dask-jobqueue."""

from blochsweep.clusters.common.dask_internals import import_jobqueue

import_jobqueue()
