"""A SLURMCluster that replaces lost jobs and leaves the queue empty."""

from collections import defaultdict
from itertools import count
from pathlib import Path
from typing import Any

from dask_jobqueue import SLURMCluster
from distributed.core import Status
from distributed.scheduler import WorkerState
from tornado.ioloop import PeriodicCallback

from blochsweep.clusters.slurm.job import WorkerJob
from blochsweep.clusters.slurm.monitor import JobMonitor
from blochsweep.clusters.slurm.scaling import JobAdaptive
from blochsweep.clusters.slurm.submissions import Submissions

_REVIEW_MILLISECONDS = 500  # twice for each of the adaptive scaling's checks, which submit what a review drops


class MonitoredCluster(SLURMCluster):
    def __init__(self, start_seconds: float, processes: int, private_folder: Path, **kwargs: Any) -> None:
        """Job scripts and logs go to `private_folder`. The run may be without a worker for `start_seconds`."""
        self.job_monitor = JobMonitor(start_seconds)
        self.processes = processes
        self._submissions = Submissions(private_folder)
        self._job_numbers = count(1)
        kwargs |= {"job_cls": WorkerJob, "submissions": self._submissions}
        super().__init__(processes=processes, **kwargs)
        reviews = PeriodicCallback(self._review_jobs, _REVIEW_MILLISECONDS)
        self.periodic_callbacks["review"] = reviews  # Dask stops these on closing
        self.sync(_start_in_loop, reviews)

    def adapt(self, *args: Any, **kwargs: Any) -> JobAdaptive:
        return super().adapt(*(args or [JobAdaptive]), **kwargs)

    def new_worker_spec(self) -> dict[str, Any]:
        """A name is never used again, since the job that had it may still be leaving."""
        return {f"{self.name}-{next(self._job_numbers)}": self.new_spec}

    def workers_by_job(self) -> dict[str, list[WorkerState]]:
        """The connected workers, under the name of their job."""
        jobs = defaultdict(list)
        for worker in self.scheduler.workers.values():
            name = str(worker.name).rpartition("-")[0] if self.processes > 1 else worker.name
            if name in self.worker_spec:
                jobs[name].append(worker)
        return dict(jobs)

    def close(self, timeout: float | None = None) -> Any:
        """The jobs go first, so that no fault in closing Dask can leave them queued."""
        try:
            if not self.asynchronous and not self._submissions.closed:
                self.sync(self._submissions.close)
        finally:
            closed = super().close(timeout)
        return closed

    async def _review_jobs(self) -> None:
        if self.status != Status.running or self._submissions.closing:
            return
        if over := await self.job_monitor.review(dict(self.workers), set(self.workers_by_job())):
            await self.scale_down(over)  # adaptive scaling submits others if the work needs them
        await self._submissions.cancel_strays()


async def _start_in_loop(callback: PeriodicCallback) -> None:
    callback.start()
