"""sbatch, squeue and scancel. None goes through a shell."""

import asyncio
import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic

from blochsweep.errors import ClusterError

COMMANDS = ("sbatch", "squeue", "scancel")
_ANSWER_SECONDS = 60
_ENDED = {
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
}
# Reasons for pending that lie in the request itself, so that no wait will help.
_HOPELESS = re.compile(
    r"Partition(Config|TimeLimit)|BadConstraints|Invalid(Account|QOS)|(Account|QOS)NotAllowed"
    r"|DependencyNeverSatisfied|(QOS|Assoc)Max\w*Per(Job|Node)\w*|QOSMin\w+"
)


@dataclass(frozen=True)
class Entry:
    """A job as squeue lists it."""

    state: str
    reason: str = "None"

    @property
    def ended(self) -> bool:
        return self.state in _ENDED

    @property
    def hopeless(self) -> bool:
        return self.state == "PENDING" and _HOPELESS.fullmatch(self.reason) is not None

    def __str__(self) -> str:
        return self.state if self.reason == "None" else f"{self.state} ({self.reason})"


async def run(*command: str) -> str:
    """The command's output. Raises ClusterError with its own message if it fails."""
    # These variables filter the jobs that squeue and scancel act on, or make scancel ask first.
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        process = await asyncio.create_subprocess_exec(
            *command,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.PIPE,
            env=environment,
            start_new_session=True,  # or Ctrl-C could end sbatch after it queued a job and before it named it
        )
    except OSError as error:
        raise ClusterError(f"cannot run {command[0]}: {error.strerror}") from error
    try:
        out, err = await asyncio.wait_for(process.communicate(), _ANSWER_SECONDS)
    except TimeoutError:
        process.kill()
        raise ClusterError(f"{command[0]} did not answer in {_ANSWER_SECONDS} s") from None
    if process.returncode:
        raise ClusterError((err or out).decode(errors="replace").strip())
    return out.decode(errors="replace")


async def look_up(jobs: Collection[str]) -> dict[str, Entry]:
    """The entry of each job id. One that SLURM has forgotten counts as completed."""
    # By user, because squeue fails when asked for a single id that it has forgotten.
    out = await run("squeue", "--noheader", "--all", "--states=all", f"--user={os.getuid()}", "--format=%i|%T|%r")
    rows = [line.strip().split("|", 2) for line in out.splitlines() if line.count("|") >= 2]
    listed = {job: Entry(state, reason) for job, state, reason in rows}
    return {job: listed.get(job, Entry("COMPLETED")) for job in jobs}


async def cancel(jobs: Collection[str], seconds: float = 15) -> list[str]:
    """Cancel jobs and wait for them to leave the queue. Returns those that may still run after `seconds`."""
    deadline = monotonic() + seconds
    alive, leaving, pause = list(jobs), False, 0.1
    while (alive or leaving) and monotonic() < deadline:
        if alive:
            with suppress(ClusterError):  # it also fails for a job that has ended; squeue decides
                await run("scancel", *alive)
        await asyncio.sleep(pause)
        pause = min(1.5 * pause, 2)
        with suppress(ClusterError):
            entries = await look_up(jobs)
            alive = [job for job, entry in entries.items() if not entry.ended and entry.state != "COMPLETING"]
            leaving = any(entry.state == "COMPLETING" for entry in entries.values())
    return alive
