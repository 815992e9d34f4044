"""One worker job."""

import copy
import shlex
from pathlib import Path
from time import monotonic
from typing import Any

from dask_jobqueue.slurm import SLURMJob
from distributed import Security
from distributed.core import Status

from blochsweep.clusters.slurm import commands
from blochsweep.clusters.slurm.states import Entry, JobId
from blochsweep.clusters.slurm.submissions import Submissions
from blochsweep.errors import ClusterError

_LOG_LINES = 12  # the end of a traceback, and SLURM's own last words


class WorkerJob(SLURMJob):
    """A SLURMJob that keeps sbatch's refusal and can quote its own log."""

    def __init__(self, *args: Any, submissions: Submissions, security: Security | None = None, **kwargs: Any) -> None:
        super().__init__(*args, security=_quoted(security), **kwargs)
        self.slurm_id: JobId | None = None
        self.refusal: Exception | None = None
        self.connected = False  # whether a worker of this job has ever reached the scheduler
        self.entry = Entry("PENDING")
        self.blocked_seconds = 0.0  # from the first to the last of an unbroken series of blocked entries
        self._blocked_at = 0.0
        self._submissions = submissions

    async def start(self) -> None:
        try:
            self.slurm_id = await self._submissions.submit(self.job_script(), self._log_options())
            self.job_id = self.slurm_id.number
        except (ClusterError, OSError, UnicodeError) as error:  # Dask would log it and wait for the job for ever
            self.refusal = error
        self.status = Status.running

    async def close(self) -> None:
        # Even a job that seems to have ended may be requeued, or live on in a federation.
        if self.slurm_id is not None and not self._submissions.closed:
            await commands.cancel([self.slurm_id])
        self.status = Status.closed

    def update(self, entry: Entry) -> None:
        """Take in what squeue has just said."""
        if not (entry.blocked and self.entry.blocked):
            self._blocked_at = monotonic()
        self.blocked_seconds = monotonic() - self._blocked_at
        self.entry = entry

    def describe(self) -> str:
        """The job's state, and the end of its log if it has one."""
        text = f"job {self.job_id} is {self.entry}"
        try:
            log = next(Path(self.log_directory or self._submissions.folder).glob(f"*-{self.job_id}.err"))
            lines = log.read_text(errors="replace").strip().splitlines()[-_LOG_LINES:]
        except (StopIteration, OSError):
            lines = []
        return "\n    ".join([f"{text}, and its log ends:", *lines]) if lines else text

    def _log_options(self) -> list[str]:
        """The log goes to the run's private folder unless the settings place it."""
        if any(line.startswith(("#SBATCH -o", "#SBATCH --output")) for line in self.job_header.splitlines()):
            return []
        folder = str(self._submissions.folder).replace("%", "%%")
        return [f"--output={folder}/worker-%j.err"]


def _quoted(security: Security | None) -> Security | None:
    """dask-jobqueue pastes the paths of the keys into the job script as they are."""
    if security is None:
        return None
    quoted = copy.copy(security)
    for name in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
        setattr(quoted, name, shlex.quote(getattr(security, name)))
    return quoted
