"""The account of every job that a run has queued, or may have."""

import asyncio
import logging
import shlex
from contextlib import suppress
from pathlib import Path
from time import monotonic
from uuid import uuid4

from blochsweep.clusters.slurm import commands
from blochsweep.clusters.slurm.states import JobId
from blochsweep.errors import ClusterError

logger = logging.getLogger(__name__)

_CANCEL_SECONDS = 30.0  # three tries at a controller that times out after its default 10 s
_NOTICE_SECONDS = 5.0  # Ctrl-C is ignored while jobs are cancelled, so a longer wait needs a word
_FIRST_PAUSE_SECONDS = 0.1  # between looks at the queue. It doubles, since a pending job goes at once
_LONGEST_PAUSE_SECONDS = 2.0  # and a running one takes seconds
_SEARCH_SECONDS = 10.0  # between searches for strays
_LATE_SECONDS = 300.0  # a request older than munge's credential can no longer reach the controller


class Submissions:
    """Submits jobs, and in the end cancels them all.

    An sbatch that times out has often queued its job, a stray. So each script has a name of its own,
    by which squeue finds the job whatever the cluster file says of job names and comments.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.closing = False
        self.closed = False
        self._jobs: set[JobId] = set()
        self._unconfirmed: dict[Path, float] = {}  # when each script's sbatch failed
        self._under_way = 0
        self._searched_at = monotonic()

    async def submit(self, text: str, options: list[str]) -> JobId:
        """Queue a job script. Raises ClusterError, or ControllerBusy if it is worth another try."""
        if self.closing:
            raise ClusterError("the cluster is closing")
        script = self.folder / f"blochsweep-{uuid4().hex}.sh"
        script.write_text(text)
        self._under_way += 1
        try:
            job = await self._submit(script, options)
            self._jobs.add(job)
            return job
        finally:
            self._under_way -= 1

    async def _submit(self, script: Path, options: list[str]) -> JobId:
        try:
            return await commands.submit(script, options)
        except ClusterError:
            with suppress(ClusterError):
                if queued := await commands.find([script]):
                    self._jobs |= queued
                    return min(queued)
            self._unconfirmed[script] = monotonic()
            raise

    async def cancel_strays(self) -> None:
        """Now and then, cancel the jobs that were queued after all. Others have taken their place."""
        now = monotonic()
        may_appear = any(now - failed_at < _LATE_SECONDS for failed_at in self._unconfirmed.values())
        if may_appear and now - self._searched_at > _SEARCH_SECONDS:
            self._searched_at = now
            with suppress(ClusterError):
                await commands.cancel(await commands.find(list(self._unconfirmed)))

    async def close(self) -> None:
        """Submit no more, cancel every job, and wait for them to leave the queue."""
        self.closing = True
        loop = asyncio.get_running_loop()
        notice = loop.call_later(_NOTICE_SECONDS, logger.warning, "Waiting for SLURM to end the worker jobs.")
        try:
            while self._under_way:
                await asyncio.sleep(_FIRST_PAUSE_SECONDS)
            await self._cancel_all()
        finally:
            notice.cancel()
        self.closed = True

    async def _cancel_all(self) -> None:
        deadline = monotonic() + _CANCEL_SECONDS
        pause = _FIRST_PAUSE_SECONDS
        alive = set(self._jobs)
        leaving = False
        while (alive or leaving or self._unconfirmed) and monotonic() < deadline:
            await commands.cancel(alive)
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            with suppress(ClusterError):
                if self._unconfirmed:
                    strays = await commands.find(list(self._unconfirmed))
                    self._jobs |= strays
                    alive |= strays
                    self._unconfirmed.clear()
                entries = await commands.look_up(self._jobs)
                alive = {job for job, entry in entries.items() if not (entry.ended or entry.leaving)}
                leaving = any(entry.leaving for entry in entries.values())

        for command in commands.cancel_commands(alive):
            logger.warning("SLURM did not confirm the end of some jobs. Run: %s", shlex.join(command))
        if self._unconfirmed:
            logger.warning(
                "A failed sbatch may have queued its job, and squeue does not answer. "
                "Later, scancel any job that `squeue --me --format='%%i %%o'` lists with a script in %s",
                self.folder,
            )
