"""Where the tasks run: local processes, a running scheduler, or SLURM jobs."""

from blochsweep.clusters.common.health import watch
from blochsweep.clusters.connect import open_client
from blochsweep.clusters.memory import check_memory
from blochsweep.clusters.probe import check_workers

__all__ = ["check_memory", "check_workers", "open_client", "watch"]
