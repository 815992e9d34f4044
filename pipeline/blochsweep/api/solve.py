"""`solve`"""

import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from blochsweep.api.result import Result, warn_of_shortfalls
from blochsweep.case import Case, load_case
from blochsweep.errors import CaseError
from blochsweep.execution.progress import progress_bar
from blochsweep.run.driver import fill_store


def solve(
    case: str | os.PathLike | Mapping[str, Any] | Case,
    store: str | os.PathLike | None = None,
    client: Any = None,
    overwrite: bool = False,
) -> Result:
    """Solve a case to its tolerance.

    Parameters
    ----------
    case : path, dict or Case
        The path of a case file, a dict of the same shape, or a `Case`.
    store : path, optional
        The folder for the Zarr store. Whatever it already holds of this case is reused.
        By default, a temporary folder that lives as long as the result.
    client : distributed.Client, optional
        Its workers must see the store. By default the tasks run on threads.
    overwrite : bool
        Start afresh, even if the store was made for different physics.

    Returns
    -------
    Result
        It computes on the `client` for as long as that is open, and on threads afterwards.

    Raises
    ------
    CaseError
        For bad input. Nothing has been written then.
    StoreError
        If the store is foreign, in use or cannot be read or written. What is finished is kept.
    ClusterError
        If the cluster cannot do the work. What is finished is kept.

    Warns
    -----
    AccuracyWarning
        If the tolerance is not met.
    """
    if client is not None and not hasattr(client, "scheduler_info"):
        raise CaseError(f"client = {client!r}: pass a distributed.Client, such as Client(cluster), or leave it out.")
    with progress_bar("starting"):
        case = load_case(case)
        if store is None:
            result = _solve_temporarily(case, client)
        else:
            path = Path(store).expanduser().resolve()
            fill_store(case, path, client, overwrite)
            result = Result(path, client)
    warn_of_shortfalls(result)
    return result


def _solve_temporarily(case: Case, client: Any) -> Result:
    folder = Path(tempfile.mkdtemp(prefix="blochsweep-")).resolve()
    try:
        fill_store(case, folder, client, overwrite=False)
        result = Result(folder, client)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(result._run, shutil.rmtree, folder, ignore_errors=True)  # its pictures hold the run, too
    return result
