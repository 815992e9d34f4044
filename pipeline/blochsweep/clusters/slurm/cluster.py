"""A SLURMCluster that replaces lost jobs and leaves the queue empty."""

import logging
from collections import defaultdict
from typing import Any

from dask_jobqueue import SLURMCluster
from distributed.core import Status
from distributed.scheduler import WorkerState
from tornado.ioloop import PeriodicCallback

from blochsweep.clusters.slurm import commands
from blochsweep.clusters.slurm.job import WorkerJob
from blochsweep.clusters.slurm.monitor import JobMonitor
from blochsweep.clusters.slurm.scaling import JobAdaptive

logger = logging.getLogger(__name__)

_REVIEW_MILLISECONDS = 500


class MonitoredCluster(SLURMCluster):
    def __init__(self, start_seconds: float, processes: int, **kwargs: Any) -> None:
        self.job_monitor = JobMonitor(start_seconds)
        self.processes = processes
        self._submitted: set[str] = set()
        kwargs |= {"job_cls": WorkerJob, "submitted": self._submitted}
        super().__init__(processes=processes, **kwargs)

    def adapt(self, *args: Any, **kwargs: Any) -> JobAdaptive:
        return super().adapt(*(args or [JobAdaptive]), **kwargs)

    def new_worker_spec(self) -> dict[str, Any]:
        self._i += 1  # a name is never used again, since the job that had it may still be leaving
        return super().new_worker_spec()

    def workers_by_job(self) -> dict[str, list[WorkerState]]:
        """The connected workers, under the name of their job."""
        jobs = defaultdict(list)
        for worker in self.scheduler.workers.values():
            name = str(worker.name).rpartition("-")[0] if self.processes > 1 else worker.name
            if name in self.worker_spec:
                jobs[name].append(worker)
        return dict(jobs)

    async def drop_jobs(self, names: set[str]) -> None:
        """Cancel and forget these jobs. Adaptive scaling submits others if the work needs them."""
        for name in names:
            self.worker_spec.pop(name, None)
        await self._correct_state()

    async def _review(self) -> None:
        if self.status != Status.running:
            return
        if over := await self.job_monitor.review(dict(self.workers), set(self.workers_by_job())):
            await self.drop_jobs(over)

    async def _start(self) -> None:
        self.periodic_callbacks["review"] = PeriodicCallback(self._review, _REVIEW_MILLISECONDS)
        await super()._start()

    async def _close(self) -> None:
        try:
            await super()._close()
        finally:
            jobs = sorted(self._submitted)
            self._submitted.clear()
            if left := await commands.cancel(jobs):
                logger.warning("SLURM did not confirm the end of some jobs. Run: scancel %s", " ".join(left))
