"""Adaptive scaling in whole jobs."""

import math
from typing import TYPE_CHECKING, Any

from distributed import Adaptive

if TYPE_CHECKING:
    from blochsweep.clusters.slurm.cluster import MonitoredCluster


class JobAdaptive(Adaptive):
    """Dask's rule for how many workers the work needs, applied to jobs.

    Adaptive counts single workers, so with several in a job it cancels busy ones along with an idle one.
    """

    cluster: "MonitoredCluster"

    def __init__(self, cluster: "MonitoredCluster", minimum: int, maximum: float, **kwargs: Any) -> None:
        """The limits are in workers, as for Adaptive."""
        least = math.ceil(minimum / cluster.processes)
        most = maximum if math.isinf(maximum) else max(int(maximum) // cluster.processes, least, 1)
        super().__init__(cluster, minimum=least, maximum=most, **kwargs)

    @property
    def plan(self) -> set[Any]:
        return set(self.cluster.worker_spec)

    @property
    def requested(self) -> set[Any]:
        return set(self.cluster.workers)

    @property
    def observed(self) -> set[Any]:
        return set(self.cluster.workers_by_job())

    async def target(self) -> int:
        jobs = math.ceil(await super().target() / self.cluster.processes)
        monitor = self.cluster.job_monitor
        if not monitor.had_worker:
            jobs = max(jobs, 1)
        monitor.wants_worker = max(jobs, self.minimum) > 0
        return jobs

    async def workers_to_close(self, target: int) -> list[str]:
        """The idle jobs beyond `target`, those that hold the least data first."""
        jobs = self.cluster.workers_by_job()
        idle = [name for name, workers in jobs.items() if not any(worker.processing for worker in workers)]
        idle.sort(key=lambda name: (sum(worker.nbytes for worker in jobs[name]), name))
        return idle[: max(len(jobs) - target, 0)]

    async def scale_up(self, n: int) -> None:  # type: ignore[override]
        if self.cluster.job_monitor.may_submit:
            self.cluster.scale(jobs=n)

    async def scale_down(self, workers: list[str]) -> None:  # type: ignore[override]
        """Move the results off the named jobs and cancel them. One that holds the only copy of any stays."""
        jobs = self.cluster.workers_by_job()
        if addresses := [worker.address for name in workers for worker in jobs.get(name, [])]:
            await self.scheduler.retire_workers(workers=addresses, remove=True, close_workers=True)
        await self.cluster.scale_down(set(workers) - self.observed)
