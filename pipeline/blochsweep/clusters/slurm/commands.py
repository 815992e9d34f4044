"""sbatch, squeue and scancel. None goes through a shell."""

import asyncio
import os
import re
import signal
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, CompletedProcess

from blochsweep.clusters.slurm.states import Entry, JobId
from blochsweep.errors import ClusterError

COMMANDS = ("sbatch", "squeue", "scancel")
_ANSWER_SECONDS = 60  # six times the default MessageTimeout, after which a command gives up by itself

# These would filter the jobs that squeue and scancel act on, make scancel ask first, or keep sbatch from returning.
_HARMFUL_VARIABLES = re.compile(r"SQUEUE_\w+|SCANCEL_\w+|SBATCH_WAIT")

# Sites wrap sbatch and add their own text. Some wrappers refuse --parsable, and some add it.
_SUBMITTED = re.compile(r"Submitted batch job (\d+)(?: on cluster (\S+))?")
_BARE_ID = re.compile(r"(\d+)(?:;(\S+))?")

# SLURM's messages, from its slurm_errno.c, and the system's, for a controller that is busy, restarting or cut off.
_PASSING_FAULT = re.compile(
    r"timed out|unable to contact|zero bytes were transmitted|standby mode|authentication error"
    r"|communication \w+ failure|message \w+ failure|unexpected (message|missing socket)"
    r"|connection (refused|reset)|transport endpoint|broken pipe|no route to host|network is unreachable"
    r"|temporarily|rate limit exceeded|job record, try again",
    re.IGNORECASE,
)


class ControllerBusy(ClusterError):
    """A command failed for a reason that passes. It may have taken effect all the same."""


async def submit(script: Path, options: list[str]) -> JobId:
    """Queue a job. Raises ClusterError with sbatch's own message unless that names the job."""
    done = await _run("sbatch", *options, str(script))
    # A wrapper may fail after sbatch has queued the job, so this comes before the exit status.
    if named := _SUBMITTED.findall(done.stdout) or _SUBMITTED.findall(done.stderr):
        return JobId(*named[-1])
    last_line = done.stdout.strip().rpartition("\n")[2].strip()
    if done.returncode == 0 and (bare := _BARE_ID.fullmatch(last_line)):
        return JobId(*bare.groups(default=""))
    raise _failure(done)


async def look_up(jobs: Collection[JobId]) -> dict[JobId, Entry]:
    """The entry of each job. One that SLURM has forgotten counts as completed."""
    listed: dict[JobId, Entry] = {}
    for cluster in {job.cluster for job in jobs}:
        listed |= await _entries(cluster)
    if any(job in listed and listed[job].state == "REVOKED" for job in jobs):  # it may run on a sibling cluster
        listed |= await _entries("", "--federation")
    return {job: listed.get(job, Entry("COMPLETED")) for job in jobs}


async def find(scripts: Collection[Path]) -> set[JobId]:
    """The jobs that were submitted with these scripts."""
    names = tuple(script.name for script in scripts)
    return {JobId(number) for number, command in await _squeue("%o") if command.endswith(names)}


async def cancel(jobs: Collection[JobId]) -> None:
    """Ask for the jobs' end. Only `look_up` can confirm it, since scancel also fails for a job that has ended."""
    for command in cancel_commands(jobs):
        with suppress(ClusterError):
            await _run(*command)


def cancel_commands(jobs: Collection[JobId]) -> list[list[str]]:
    numbers = defaultdict(list)
    for job in sorted(jobs):
        numbers[job.cluster].append(job.number)
    return [["scancel", *_on_cluster(cluster), *numbers[cluster]] for cluster in numbers]


def _on_cluster(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


async def _entries(cluster: str, *options: str) -> dict[JobId, Entry]:
    entries: dict[JobId, Entry] = {}
    for number, fields in await _squeue("%T|%r", *_on_cluster(cluster), *options):
        job = JobId(number, cluster)
        if job not in entries or entries[job].ended:  # a job with several rows lives while any of them does
            entries[job] = Entry(*fields.split("|", 1))
    return entries


async def _squeue(fields: str, *options: str) -> list[tuple[str, str]]:
    """The number and the given fields of each of the user's jobs, without the suffix of an array or a component."""
    # By user, because squeue fails when asked for a single id that it has forgotten.
    selection = ["--all", "--states=all", f"--user={os.getuid()}"]
    done = await _run("squeue", "--noheader", *selection, f"--format=%i|{fields}", *options)
    if done.returncode:
        raise _failure(done)
    return re.findall(r"^ *(\d+)[^|\n]*\|(.*\S)", done.stdout, re.MULTILINE)


def _failure(done: CompletedProcess[str]) -> ClusterError:
    """Wrappers put their reasons on stdout, which may also hold a banner that says anything."""
    said = f"{done.stdout.strip()}\n{done.stderr.strip()}".strip()
    message = said or f"{done.args[0]} printed nothing, and its exit status is {done.returncode}"
    errors = "\n".join(line for line in said.splitlines() if "error" in line.lower())
    return ControllerBusy(message) if _PASSING_FAULT.search(errors or done.stderr) else ClusterError(message)


async def _run(*command: str) -> CompletedProcess[str]:
    environment = {name: value for name, value in os.environ.items() if not _HARMFUL_VARIABLES.fullmatch(name)}
    try:
        process = await asyncio.create_subprocess_exec(
            *command,
            stdin=DEVNULL,
            stdout=PIPE,
            stderr=PIPE,
            env=environment,
            start_new_session=True,  # or Ctrl-C could end sbatch after it queued a job and before it named it
        )
    except BlockingIOError as error:  # login nodes limit a user's processes
        raise ControllerBusy(f"cannot run {command[0]} just now: {error.strerror}") from error
    except OSError as error:
        raise ClusterError(f"cannot run {command[0]}: {error.strerror}") from error
    try:
        out, err = await asyncio.wait_for(process.communicate(), _ANSWER_SECONDS)
    except TimeoutError:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # the group, or a wrapper's own sbatch would live on
        raise ControllerBusy(f"{command[0]} did not answer in {_ANSWER_SECONDS} s") from None
    return CompletedProcess(command, await process.wait(), out.decode(errors="replace"), err.decode(errors="replace"))
