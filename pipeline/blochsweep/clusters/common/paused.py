"""Noticing a run that waits on paused workers.

Dask pauses a worker that nears its memory limit. The worker finishes its running tasks but starts no other,
and the scheduler does not move the last of its waiting tasks to another worker.
"""

from collections.abc import Collection
from time import monotonic
from typing import Any

from blochsweep.errors import ClusterError

# Freed memory resumes a worker within 0.1 s, and its heartbeat tells the scheduler within 5 s. This is four heartbeats.
_STALL_SECONDS = 20.0

# States of a task on a worker. A cancelled or resumed one still holds its thread or its transfer.
_RUNNING = ("executing", "long-running", "cancelled", "resumed")
_WAITING = ("waiting", "ready", "constrained")

MEMORY_REMEDY = (
    "Raise `memory` or lower `processes` in the cluster file, ask for fewer --workers, "
    "or raise the --memory-limit of workers that you start yourself"
)

Worker = dict[str, Any]  # as in `Client.scheduler_info()["workers"]`


class PauseWatch:
    """Follows the workers from one look to the next."""

    def __init__(self) -> None:
        self._activity: dict[str, tuple[Any, ...]] = {}
        self._changed_at = monotonic()

    def check(self, workers: dict[str, Worker]) -> None:
        """Raise ClusterError once paused workers have held up the run, with nothing else moving, for some time."""
        activity = {address: _activity(worker) for address, worker in workers.items()}
        paused = [worker for worker in workers.values() if worker["status"] == "paused"]
        if activity != self._activity or not _is_held_up(workers.values(), paused):
            self._activity = activity
            self._changed_at = monotonic()
        elif monotonic() - self._changed_at > _STALL_SECONDS:
            used = paused[0]["metrics"].get("memory", 0)
            limit = paused[0]["memory_limit"] or 0
            raise ClusterError(
                f"the run cannot go on: Dask has paused {len(paused)} of {len(workers)} workers for lack of memory. "
                f"One uses {megabytes(used)} of its limit of {megabytes(limit)}, and `--dry-run` gives the limit to "
                f"ask for. {MEMORY_REMEDY}. What is finished is kept: solve again to resume"
            )


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def _is_held_up(workers: Collection[Worker], paused: list[Worker]) -> bool:
    if not paused or any(_has_tasks(worker, _RUNNING) for worker in workers):
        return False
    return len(paused) == len(workers) or any(_has_tasks(worker, _WAITING) for worker in paused)


def _has_tasks(worker: Worker, states: tuple[str, ...]) -> bool:
    counts = worker["metrics"].get("task_counts", {})
    return any(counts.get(state) for state in states)


def _activity(worker: Worker) -> tuple[Any, ...]:
    """What changes while a worker gets on, if only by spilling data to disk."""
    metrics = worker["metrics"]
    return worker["status"], metrics.get("task_counts"), metrics.get("spilled_bytes")
