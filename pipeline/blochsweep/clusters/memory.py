"""Comparing a run's memory forecast with the limits that its workers really have."""

import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from blochsweep.clusters.common.paused import MEMORY_REMEDY, megabytes
from blochsweep.clusters.probe import ask_workers, scheduler_answering
from blochsweep.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)

_SHARED_BYTES = 220e6  # Python and the libraries, measured in a small solve. A worker's threads hold them once.
_FORECAST_ERROR = 2.0  # the factor by which a forecast may be too high before a refusal would be wrong


@dataclass(frozen=True)
class _Budget:
    """The memory of one worker process."""

    limit: int
    threads: int
    pause_fraction: float  # of the limit; 0 if the worker never pauses
    terminate_fraction: float  # the same for being restarted

    def peak(self, needed_bytes: float) -> float:
        """The use with a task on every thread."""
        task_bytes = max(needed_bytes - _SHARED_BYTES, 0)
        return needed_bytes + (self.threads - 1) * task_bytes

    def limit_for(self, needed_bytes: float) -> float:
        """The limit under which Dask would leave the worker alone."""
        usable_fraction = self.pause_fraction or self.terminate_fraction or 1.0
        return self.peak(needed_bytes) / usable_fraction

    def is_hopeless(self, needed_bytes: float) -> bool:
        """Whether a single task is too much, however rough the forecast."""
        enforced = self.pause_fraction > 0 or self.terminate_fraction > 0
        return enforced and needed_bytes > _FORECAST_ERROR * self.limit


def check_memory(client: "Client", needed_bytes: float) -> None:
    """Warn, through the "blochsweep" logger, if a run may not fit in its workers. Waits for a worker if there is none.

    Parameters
    ----------
    client
        Any `distributed.Client`.
    needed_bytes
        The forecast peak use of one single-threaded worker process, with no allowance for Dask's thresholds.

    Raises
    ------
    ClusterError
        If that is more than twice the limit of every worker, or the workers cannot be asked.
    """

    def settings(dask_worker: Any) -> tuple[int, int, float, float]:  # nested, so that it is sent by value
        import dask

        manager = dask_worker.memory_manager
        terminate_fraction = dask.config.get("distributed.worker.memory.terminate")
        return (
            manager.memory_limit or 0,
            dask_worker.state.nthreads,
            manager.memory_pause_fraction or 0.0,
            terminate_fraction or 0.0,
        )

    with scheduler_answering():
        budgets = [_Budget(*answer) for answer in ask_workers(client, settings).values()]
    short = [budget for budget in budgets if 0 < budget.limit < budget.limit_for(needed_bytes)]
    if not short:
        return

    worst = min(short, key=lambda budget: budget.limit / budget.limit_for(needed_bytes))
    threads = f" for its {worst.threads} threads" if worst.threads > 1 else ""
    shortfall = (
        f"a worker has a memory limit of {megabytes(worst.limit)}{threads}, "
        f"and this run asks for about {megabytes(worst.limit_for(needed_bytes))}. {MEMORY_REMEDY}"
    )
    if len(short) == len(budgets) and all(budget.is_hopeless(needed_bytes) for budget in short):
        raise ClusterError(f"the run does not fit in the workers: {shortfall}")
    logger.warning("%d of %d workers may pause or run out of memory: %s.", len(short), len(budgets), shortfall)
