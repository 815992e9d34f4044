"""The choice between threads, local processes, a running scheduler and SLURM."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from blochsweep.clusters.sigpipe import sigpipe_blocked
from blochsweep.errors import CaseError

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def open_client(
    workers: int | None = None, scheduler: str | None = None, cluster: Path | str | None = None
) -> Iterator["Client | None"]:
    """Give a Dask client to pass to `solve`, and afterwards stop all that was started for it.

    Give at most one argument.

    Parameters
    ----------
    workers
        Start this many single-threaded processes, on loopback.
    scheduler
        Join the scheduler at this address, `tcp://HOST:PORT` or `tls://HOST:PORT`, and leave it running.
    cluster
        Submit SLURM jobs as this dask-jobqueue YAML file says, and wait for the first worker.

    Yields
    ------
    distributed.Client or None
        None if no argument is given, for which `solve` uses threads.

    Raises
    ------
    CaseError
        If an argument or the cluster file is bad.
    ClusterError
        If the scheduler cannot be reached, or no worker can be had.

    Examples
    --------
    ::

        with open_client(cluster="slurm.yaml") as client:
            result = blochsweep.solve("case.toml", "sweep.zarr", client)
    """
    choices = {"workers": workers, "scheduler": scheduler, "cluster": cluster}
    given = [name for name, value in choices.items() if value is not None]
    if len(given) > 1:
        raise CaseError(f"{' and '.join(given)} each say where to run: give only one of them")

    if workers is not None:
        from blochsweep.clusters.local import local_client

        opener = local_client(workers)
    elif scheduler is not None:
        from blochsweep.clusters.remote import remote_client

        opener = remote_client(scheduler)
    elif cluster is not None:
        from blochsweep.clusters.slurm.client import slurm_client

        opener = slurm_client(Path(cluster).expanduser())
    else:
        yield None
        return
    with sigpipe_blocked(), opener as client:
        yield client
