"""Worker processes on this machine."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from blochsweep.clusters.common.environment import HTTP_ADDRESS, WORKER_ENVIRONMENT
from blochsweep.clusters.common.teardown import teardown_stack
from blochsweep.errors import CaseError, ClusterError

_MOST_WORKERS = max(16, 4 * CPU_COUNT)


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    """A client of `workers` single-threaded processes. Every socket is on 127.0.0.1."""
    if isinstance(workers, bool) or not isinstance(workers, Integral) or not 1 <= workers <= _MOST_WORKERS:
        raise CaseError(
            f"workers = {workers!r}: give a whole number from 1 to {_MOST_WORKERS}; "
            f"this machine has {CPU_COUNT} cores, and one worker per core is fastest"
        )
    with teardown_stack() as stack:
        stack.enter_context(_worker_environment())
        stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
        try:
            cluster = LocalCluster(
                n_workers=int(workers),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": HTTP_ADDRESS},
                silence_logs=logging.ERROR,
                preload=["blochsweep.clusters.preload"],
            )
        except RuntimeError as error:
            raise ClusterError(
                f"the local workers did not start ({error}). Each imports the main script, "
                'so a script must call open_client under `if __name__ == "__main__":`'
            ) from error
        stack.callback(cluster.close)
        yield stack.enter_context(Client(cluster))


@contextmanager
def _worker_environment() -> Iterator[None]:
    """Set the variables in this process, because a spawned worker may load BLAS before Dask can set any."""
    before = {name: os.environ.get(name) for name in [*WORKER_ENVIRONMENT, "PYTHONHASHSEED"]}  # Dask sets the last
    os.environ.update(WORKER_ENVIRONMENT)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
