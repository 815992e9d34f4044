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

    Give at most one argument. With none the client is None, and `solve` uses threads.

    workers: start this many single-threaded processes, on loopback.
    scheduler: join the scheduler at this address, and leave it running.
    cluster: submit SLURM jobs as this dask-jobqueue YAML file says, and wait for the first worker.

        with open_client(cluster="slurm.yaml") as client:
            result = blochsweep.solve("case.toml", "sweep.zarr", client)

    Raises CaseError for a bad argument or file, and ClusterError if no worker can be had.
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
