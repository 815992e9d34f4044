"""What has become of the jobs. Dask knows only of workers, so it misses a job that ends without one."""

import logging
import re
from time import monotonic

from blochsweep.clusters.common.health import NOTICE_SECONDS
from blochsweep.clusters.slurm import commands
from blochsweep.clusters.slurm.job import WorkerJob
from blochsweep.clusters.slurm.states import JobId
from blochsweep.errors import ClusterError

logger = logging.getLogger(__name__)

_MOST_DEATHS = 3  # jobs in a row that end without a worker; one alone may have met a bad node
_RETRY_SECONDS = 60.0  # between submissions that keep failing
_FIRST_RETRY_SECONDS = 1.0  # after a passing fault. It doubles, up to the above.
# squeue gives only the reason of the scheduler that tried last. By default, both the main scheduler (every 60 s)
# and the backfill scheduler (every 30 s) have tried again in this time.
_BLOCKED_SECONDS = 60.0
_POLL_FRACTION = 0.25  # of the wait so far, so news is late by no more than that
_LONGEST_POLL_SECONDS = 30.0  # the backfill scheduler's period

_SUBMIT_LIMIT = re.compile(r"(Max|Grp)Submit")


class JobMonitor:
    """Finds the jobs to replace, and says in `failure` why there is no worker, once waiting cannot help."""

    def __init__(self, start_seconds: float) -> None:
        self.failure: str | None = None
        self.had_worker = False
        self.wants_worker = True  # the adaptive scaling keeps this up to date
        self._start_seconds = start_seconds
        self._served_at = monotonic()  # when the run last had a worker, or needed none
        self._warned: set[str] = set()  # the topics of the warnings since a job last connected

        self._setback: str | None = None  # why the latest jobs gave no worker
        self._setback_passes = False
        self._deaths = 0
        self._retry_seconds = _FIRST_RETRY_SECONDS
        self._retry_at = monotonic()

        self._polled: set[JobId] = set()
        self._poll_error: str | None = None
        self._poll_at = self._polled_since = monotonic()

    @property
    def may_submit(self) -> bool:
        return monotonic() >= self._retry_at

    async def review(self, jobs: dict[str, WorkerJob], working: set[str]) -> set[str]:
        """Return the names of the `jobs` that are over. Those named in `working` have a worker now."""
        for name in working & set(jobs):
            if not jobs[name].connected:
                jobs[name].connected = self.had_worker = True
                self._deaths = 0
                self._retry_seconds = _FIRST_RETRY_SECONDS
                self._setback = None
                self._warned.clear()
        missing = {name: job for name, job in jobs.items() if name not in working}
        await self._poll({job.slurm_id: job for job in missing.values() if job.slurm_id is not None})

        over = {name for name, job in missing.items() if job.refusal is not None or job.entry.ended}
        for name in sorted(over):
            self._note_end(missing.pop(name))
        if working and self._setback is not None:
            self._warn_once("setback", f"Going on with the workers there are: {self._setback}")

        if working or not (jobs or self.wants_worker):
            self._served_at = monotonic()
            self.failure = None
        else:
            self.failure = self._diagnose(list(missing.values()))
        return over

    async def _poll(self, jobs: dict[JobId, WorkerJob]) -> None:
        """Ask squeue only about jobs without a worker, and ever less often: the whole site shares the controller."""
        now = monotonic()
        if set(jobs) != self._polled:
            self._polled = set(jobs)
            self._poll_at = self._polled_since = now
        if not jobs or now < self._poll_at:
            return
        self._poll_at = now + min(_POLL_FRACTION * (now - self._polled_since), _LONGEST_POLL_SECONDS)
        try:
            entries = await commands.look_up(jobs)
        except ClusterError as error:  # that says nothing about the jobs
            self._poll_error = str(error)
            return
        self._poll_error = None
        for slurm_id, job in jobs.items():
            job.update(entries[slurm_id])

    def _note_end(self, job: WorkerJob) -> None:
        """Decide when to submit again, now that this job is over."""
        if job.connected:  # its place in the queue is free again
            self._retry_at = monotonic()
        elif job.refusal is None:
            self._deaths += 1
            if self._deaths >= _MOST_DEATHS:
                self._hold_off(
                    "the worker jobs end before a worker connects. Check that the nodes can run `python`, "
                    f"see `shared-temp-directory` and reach this machine through `interface`; {job.describe()}"
                )
        elif self._may_pass(job.refusal):
            self._retry_soon(f"sbatch could not submit the worker job: {job.refusal}")
        else:
            self._hold_off(f"sbatch rejected the worker job: {job.refusal}")

    def _may_pass(self, refusal: Exception) -> bool:
        # A job of this run that is still leaving counts against the limit on submitted jobs.
        at_own_limit = self.had_worker and _SUBMIT_LIMIT.search(str(refusal)) is not None
        return at_own_limit or isinstance(refusal, commands.ControllerBusy)

    def _hold_off(self, setback: str) -> None:
        self._setback, self._setback_passes = setback, False
        self._retry_at = monotonic() + _RETRY_SECONDS

    def _retry_soon(self, setback: str) -> None:
        self._setback, self._setback_passes = setback, True
        if self.may_submit:  # jobs that were submitted together count once
            self._retry_at = monotonic() + self._retry_seconds
            self._retry_seconds = min(2 * self._retry_seconds, _RETRY_SECONDS)

    def _diagnose(self, waiting: list[WorkerJob]) -> str | None:
        """Why a run that has no worker must end, or None if it should wait on."""
        if not waiting and not self.may_submit and self._setback is not None:
            if not self._setback_passes:
                return self._setback
            self._warn_once("retry", f"Trying again for up to {self._start_seconds:g} s: {self._setback}")

        if waiting and all(job.entry.blocked for job in waiting):
            blocked = waiting[0].describe()
            if all(job.blocked_seconds >= _BLOCKED_SECONDS for job in waiting):
                return f"SLURM will never start the worker jobs: {blocked}. Change what the cluster file asks for"
            self._warn_once("blocked", f"The run ends if this lasts for {_BLOCKED_SECONDS:g} s: {blocked}")

        waited = monotonic() - self._served_at
        if waited > self._start_seconds:
            return (
                f"no worker came in {self._start_seconds:g} s. To wait longer, raise `wait-for-workers: timeout:` "
                f"in the cluster file; {self._describe_wait(waiting)}"
            )
        if waited > NOTICE_SECONDS and "wait" not in self._warned:
            wait = self._describe_wait(waiting)
            self._warn_once("wait", f"Waiting up to {self._start_seconds:g} s for a worker: {wait}")
        return None

    def _describe_wait(self, waiting: list[WorkerJob]) -> str:
        if not waiting:
            return self._setback or "sbatch has not answered"
        if self._poll_error is not None:
            return f"squeue cannot tell the state of job {waiting[0].job_id}: {self._poll_error}"
        return waiting[0].describe()

    def _warn_once(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            logger.warning(message)
