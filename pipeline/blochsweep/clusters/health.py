"""Whether a run can still progress. Dask itself waits for workers for ever."""

from dataclasses import dataclass
from time import monotonic
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from blochsweep.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client

START_SECONDS = 900.0  # how long a run may be without workers, unless a cluster file says otherwise
_ASK_SECONDS = 2.0  # the least time between two questions to a scheduler
_BREAK_SECONDS = 60.0  # calls further apart belong to different runs


@dataclass
class _Seen:
    asked: float
    worker: float


_SEEN: "WeakKeyDictionary[Client, _Seen]" = WeakKeyDictionary()


def watch(client: "Client") -> None:
    """Raise ClusterError if `client` can no longer get work done. Cheap enough to call in a waiting loop."""
    if client.status in ("closing", "closed"):
        raise ClusterError("the Dask client is closed or has lost its scheduler: open a new one and solve again")
    monitor = getattr(client.cluster, "job_monitor", None)
    if monitor is None:
        _watch_workers(client)
    elif failure := monitor.failure:
        raise ClusterError(failure)


def _watch_workers(client: "Client") -> None:
    now = monotonic()
    seen = _SEEN.get(client)
    if seen is None or now - seen.asked > _BREAK_SECONDS:
        seen = _SEEN[client] = _Seen(asked=now, worker=now)
    elif now - seen.asked < _ASK_SECONDS:
        return
    seen.asked = now
    if client.scheduler is None:  # reconnecting: it ends up running or closed
        return
    try:
        workers = client.nthreads()
    except OSError as error:
        raise ClusterError(f"the Dask scheduler no longer answers: {error}") from error
    if workers:
        seen.worker = now
    elif _asks_for_none(client.cluster):
        raise ClusterError("the cluster has no workers and asks for none: call its scale() or adapt() first")
    elif now - seen.worker > START_SECONDS:
        raise ClusterError(
            f"the scheduler has had no worker for {START_SECONDS:.0f} s: start some, or see why their jobs do not run"
        )


def _asks_for_none(cluster: object) -> bool:
    return getattr(cluster, "worker_spec", None) == {} and getattr(cluster, "_adaptive", None) is None
