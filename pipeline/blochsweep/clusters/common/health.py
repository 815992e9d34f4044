"""Whether a run can still progress. Dask itself waits for ever."""

import logging
from time import monotonic
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from blochsweep.clusters.common.dask_internals import is_adaptive
from blochsweep.clusters.common.paused import PauseWatch
from blochsweep.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)

START_SECONDS = 900.0  # how long a run may be without workers, unless a cluster file says otherwise
NOTICE_SECONDS = 20.0  # a longer wait for a worker looks like a hang, so the user is told
WAIT_STEP_SECONDS = 0.1  # between looks for the first worker: too short to be felt
_ASK_SECONDS = 2.0  # the least time between two questions, since the answer lists every worker
_ANSWER_SECONDS = 10.0  # a scheduler that takes longer is busy with a large graph, or frozen
_SILENT_SECONDS = 300.0  # the silence after which Dask gives up a worker, here applied to the scheduler
_BREAK_SECONDS = 60.0  # calls further apart belong to different runs


class _History:
    """What one run has seen of its scheduler so far."""

    def __init__(self) -> None:
        self.asked_at = self.answered_at = self.had_worker_at = monotonic()
        self.pauses = PauseWatch()
        self.last_warning = ""

    def warn(self, message: str) -> None:
        if message != self.last_warning:
            logger.warning(message)
        self.last_warning = message


_HISTORIES: "WeakKeyDictionary[Client, _History]" = WeakKeyDictionary()


def watch(client: "Client") -> None:
    """Check that a client can still get work done. Cheap enough to call in a waiting loop.

    Parameters
    ----------
    client
        Any `distributed.Client`.

    Raises
    ------
    ClusterError
        If the scheduler is lost, no worker comes, or the work waits on workers that stay paused for memory.
    """
    if client.status in ("closing", "closed"):
        raise ClusterError("the Dask client is closed or has lost its scheduler: open a new one and solve again")
    job_monitor = getattr(client.cluster, "job_monitor", None)
    if job_monitor is not None and (failure := job_monitor.failure):
        raise ClusterError(failure)

    history = _HISTORIES.get(client)
    if history is None or monotonic() - history.asked_at > _BREAK_SECONDS:
        history = _HISTORIES[client] = _History()
    elif monotonic() - history.asked_at < _ASK_SECONDS:
        return
    history.asked_at = monotonic()

    workers = _ask_for_workers(client, history)
    if workers is None:
        return
    history.pauses.check(workers)
    if workers:
        history.had_worker_at = monotonic()
        history.last_warning = ""
    elif job_monitor is None:  # a monitor knows better why there is no worker
        _check_wait(client.cluster, history)


def _ask_for_workers(client: "Client", history: _History) -> dict[str, Any] | None:
    """The scheduler's record of each worker by its address, or None if it cannot be had just now."""
    scheduler = client.scheduler
    if scheduler is None:  # reconnecting: the client ends up running or closed
        return None
    try:
        identity = client.sync(scheduler.identity, callback_timeout=_ANSWER_SECONDS)
    except TimeoutError:
        if monotonic() - history.answered_at > _SILENT_SECONDS:
            raise ClusterError(
                f"the Dask scheduler has not answered for {_SILENT_SECONDS:g} s: restart it, and solve again to resume"
            ) from None
        history.warn(f"The Dask scheduler does not answer. Waiting up to {_SILENT_SECONDS:g} s for it.")
        return None
    except (OSError, RuntimeError) as error:  # the latter if the client closes meanwhile
        raise ClusterError(
            f"the Dask scheduler no longer answers ({error}): restart it, and solve again to resume"
        ) from error
    history.answered_at = monotonic()
    return identity["workers"]


def _check_wait(cluster: object, history: _History) -> None:
    """Decide whether to go on waiting for a worker."""
    if getattr(cluster, "worker_spec", None) == {} and not is_adaptive(cluster):
        raise ClusterError("the cluster has no workers and asks for none: call its scale() or adapt() first")
    waited = monotonic() - history.had_worker_at
    if waited > START_SECONDS:
        raise ClusterError(
            f"the scheduler has had no worker for {START_SECONDS:g} s: start some, or see why their jobs do not run"
        )
    if waited > NOTICE_SECONDS:
        history.warn(f"The Dask scheduler has no worker. Waiting up to {START_SECONDS:g} s for one.")
