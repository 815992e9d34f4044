"""One worker job."""

import copy
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Any

from dask_jobqueue.slurm import SLURMJob
from distributed import Security
from distributed.core import Status

from blochsweep.clusters.slurm import commands
from blochsweep.errors import ClusterError

_LOG_LINES = 12


class WorkerJob(SLURMJob):
    """A SLURMJob that keeps sbatch's refusal and can quote its own log."""

    def __init__(
        self, *args: Any, private_folder: Path, submitted: set[str], security: Security | None = None, **kwargs: Any
    ) -> None:
        """The log goes to `private_folder` unless the settings place it. The job's id is added to `submitted`."""
        super().__init__(*args, security=_quoted(security), **kwargs)
        self.refusal: str | None = None
        self.connected = False  # whether a worker of this job has ever reached the scheduler
        self.entry = commands.Entry("PENDING")
        self._private_folder = private_folder
        self._submitted = submitted

    async def _submit_job(self, script_filename: str) -> str:
        options = []
        if not any(line.startswith(("#SBATCH -o", "#SBATCH --output")) for line in self.job_header.splitlines()):
            options.append(f"--output={str(self._private_folder).replace('%', '%%')}/worker-%j.err")
        return await commands.run("sbatch", *options, script_filename)

    async def start(self) -> None:
        try:
            await super().start()
            self._submitted.add(self.job_id)
        except (ClusterError, OSError, ValueError) as error:  # Dask would log it and wait for the job for ever
            self.refusal = str(error)
            self.status = Status.running

    async def close(self) -> None:
        if self.job_id and not self.entry.ended:
            with suppress(ClusterError):  # closing the cluster tries again
                await commands.run("scancel", self.job_id)
        self.status = Status.closed

    def describe(self) -> str:
        """The job's state, and the end of its log if it has one."""
        text = f"job {self.job_id} is {self.entry}"
        try:
            log = next(Path(self.log_directory or self._private_folder).glob(f"*-{self.job_id}.err"))
            lines = log.read_text(errors="replace").strip().splitlines()[-_LOG_LINES:]
        except (StopIteration, OSError):
            lines = []
        return "\n    ".join([f"{text}, and its log ends:", *lines]) if lines else text


def _quoted(security: Security | None) -> Security | None:
    """dask-jobqueue pastes the paths of the keys into the job script as they are."""
    if security is None:
        return None
    quoted = copy.copy(security)
    for name in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
        setattr(quoted, name, shlex.quote(getattr(security, name)))
    return quoted
