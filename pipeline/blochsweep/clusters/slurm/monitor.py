"""What has become of the jobs. Dask knows only of workers, so it misses a job that ends without one."""

import logging
from contextlib import suppress
from time import monotonic

from blochsweep.clusters.slurm import commands
from blochsweep.clusters.slurm.job import WorkerJob
from blochsweep.errors import ClusterError

logger = logging.getLogger(__name__)

_MOST_DEATHS = 3  # jobs in a row that end without a worker; one alone may have met a bad node
_RETRY_SECONDS = 60.0
_NOTICE_SECONDS = 20.0


class JobMonitor:
    """Finds the jobs to replace, and says in `failure` why there is no worker, once waiting cannot help."""

    def __init__(self, start_seconds: float) -> None:
        self.failure: str | None = None
        self.had_worker = False
        self._start_seconds = start_seconds
        self._setback: str | None = None  # why the latest jobs gave no worker
        self._deaths = 0
        self._noticed = False
        self._missing: set[str] = set()
        self._retry_at = self._poll_at = self._changed_at = self._served_at = monotonic()

    @property
    def may_submit(self) -> bool:
        return monotonic() >= self._retry_at

    async def review(self, jobs: dict[str, WorkerJob], working: set[str]) -> set[str]:
        """Return the names of the `jobs` that are over. Those named in `working` have a worker now."""
        for name in working & set(jobs):
            if not jobs[name].connected:
                jobs[name].connected = self.had_worker = True
                self._deaths = 0
        missing = {name: job for name, job in jobs.items() if name not in working}
        await self._poll([job for job in missing.values() if job.job_id])

        over = {name for name, job in missing.items() if job.refusal is not None or job.entry.ended}
        for name in sorted(over):
            self._account(missing.pop(name), others_work=bool(working))
        if working or (not jobs and self.may_submit):  # served, or wanting nothing
            self._served_at, self._noticed, self.failure = monotonic(), False, None
        else:
            self.failure = self._diagnose(list(missing.values()))
        return over

    async def _poll(self, jobs: list[WorkerJob]) -> None:
        """Ask squeue only about jobs without a worker, and ever less often: the whole site shares the controller."""
        now, ids = monotonic(), {job.job_id for job in jobs}
        if ids != self._missing:
            self._missing, self._changed_at, self._poll_at = ids, now, now
        if not ids or now < self._poll_at:
            return
        self._poll_at = now + min(30, (now - self._changed_at) / 4)
        with suppress(ClusterError):  # a busy controller says nothing about the jobs
            entries = await commands.look_up(ids)
            for job in jobs:
                job.entry = entries[job.job_id]

    def _account(self, job: WorkerJob, others_work: bool) -> None:
        if job.connected:  # its place in the queue is free again
            self._retry_at = monotonic()
            return
        if job.refusal is not None:
            setback = f"sbatch rejected the worker job: {job.refusal}"
        else:
            self._deaths += 1
            if self._deaths < _MOST_DEATHS:
                return
            setback = (
                "the worker jobs end before a worker connects. Check that the nodes can run `python`, "
                f"see `shared-temp-directory` and reach this machine through `interface`; {job.describe()}"
            )
        if others_work and self._setback is None:
            logger.warning("Going on with the workers there are: %s", setback)
        self._setback, self._retry_at = setback, monotonic() + _RETRY_SECONDS

    def _diagnose(self, waiting: list[WorkerJob]) -> str | None:
        if not waiting:
            return None if self.may_submit else self._setback
        job, waited = waiting[0], monotonic() - self._served_at
        if all(each.entry.hopeless for each in waiting):
            return f"SLURM will never start the worker jobs: {job.describe()}. Change what the cluster file asks for"
        if waited > self._start_seconds:
            return (
                f"no worker came in {self._start_seconds:g} s. To wait longer, raise `wait-for-workers: timeout:` "
                f"in the cluster file; {job.describe()}"
            )
        if waited > _NOTICE_SECONDS and not self._noticed:
            self._noticed = True
            logger.warning("Waiting up to %g s for a worker: job %s is %s", self._start_seconds, job.job_id, job.entry)
        return None
