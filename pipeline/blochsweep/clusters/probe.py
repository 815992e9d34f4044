"""Proof, before any work, that the workers share the driver's store and code."""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from blochsweep.clusters.common.health import WAIT_STEP_SECONDS, watch
from blochsweep.errors import ClusterError, StoreError
from blochsweep.version import __version__

if TYPE_CHECKING:
    from distributed import Client

PROBE_PREFIX = ".probe-"
_TRIES = 3  # there may be no worker at first, and the one that comes may be lost at once
_SHARE = "Put the store on a file system that every node mounts at the same path; a temporary folder seldom is"


def check_workers(client: "Client", folder: Path) -> None:
    """Check that each worker imports this version of blochsweep, and reads and writes this very `folder`.

    Waits for a worker if there is none yet. Raises StoreError if the folder is at fault, else ClusterError.
    """
    folder = Path(folder).absolute()
    with scheduler_answering():
        _await_worker(client)
        _check_versions(client)
        _check_folder(client, folder)


@contextmanager
def scheduler_answering() -> Iterator[None]:
    """Turn a lost connection into a ClusterError."""
    try:
        yield
    except OSError as error:
        raise ClusterError(
            f"the Dask scheduler no longer answers ({error}): restart it, and solve again to resume"
        ) from error


def _await_worker(client: "Client") -> None:
    watch(client)
    if client.nthreads():
        return
    demand = client.submit(int, pure=False)  # an adaptive cluster starts no worker until it has a task
    try:
        while not demand.done():
            watch(client)
            time.sleep(WAIT_STEP_SECONDS)
    finally:
        demand.release()


def ask_workers(client: "Client", function: Callable[..., Any], *args: str) -> dict[str, Any]:
    """Each worker's answer by its address, leaving out those that were lost on the way. Waits for one if need be."""
    for _ in range(_TRIES):
        replies = client.run(function, *args, on_error="return")
        answers = {worker: reply for worker, reply in replies.items() if not isinstance(reply, OSError)}
        for worker, answer in answers.items():
            if isinstance(answer, BaseException):
                raise ClusterError(f"worker {worker} cannot run the driver's code ({answer!r}): use the same Python")
        if answers:
            return answers
        _await_worker(client)
    raise ClusterError(f"the scheduler cannot reach its workers: {replies}")


def _check_versions(client: "Client") -> None:
    def version() -> str:  # nested, so that it is sent by value and runs where the package is missing
        try:
            return f"has blochsweep {__import__('blochsweep').__version__}"
        except Exception as error:
            return f"cannot import blochsweep ({error})"

    found = {f"worker {worker}": answer for worker, answer in ask_workers(client, version).items()}
    found["the scheduler"] = client.run_on_scheduler(version)  # it unpickles the graph
    for who, answer in found.items():
        if answer != version():
            raise ClusterError(
                f"{who} {answer}, but the driver has {__version__}: start both from the same environment"
            )


def _check_folder(client: "Client", folder: Path) -> None:
    for stale in folder.glob(PROBE_PREFIX + "*"):  # left by a driver that was killed here
        shutil.rmtree(stale, ignore_errors=True)
    probe = folder / f"{PROBE_PREFIX}{uuid4().hex}"
    try:
        try:
            probe.mkdir()
            (probe / "driver").write_text(probe.name)
        except OSError as error:
            raise StoreError(f"cannot write to the store {folder}: {error.strerror}") from error
        for worker, (reply, problem) in ask_workers(client, _echo, str(probe)).items():
            if not problem and not (probe / reply).is_file():
                problem = "writes to a copy of its own"
            if problem:
                raise StoreError(f"the workers cannot use the store {folder}: worker {worker} {problem}. {_SHARE}")
    finally:
        shutil.rmtree(probe, ignore_errors=True)


def _echo(probe: str) -> tuple[str, str]:
    """On a worker: copy the driver's file, and return the copy's name and what went wrong, if anything.

    Every name is new, so no network file system has it cached as missing.
    """
    reply = uuid4().hex
    try:
        text = Path(probe, "driver").read_text()
    except OSError as error:
        return reply, f"cannot see it ({error.strerror})"
    try:
        Path(probe, reply).write_text(text)
    except OSError as error:
        return reply, f"cannot write to it ({error.strerror})"
    return reply, ""
