"""`solve`: plan, take the store, and run rounds until every job is done."""

import os
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any

from blochsweep import __version__
from blochsweep.blas import blas
from blochsweep.case import Case, load_case
from blochsweep.errors import CaseError
from blochsweep.results.result import Result, open_result
from blochsweep.run import tasks
from blochsweep.run.executors import progress_bar, run_graph
from blochsweep.run.graph import Round
from blochsweep.run.job import Job, Request
from blochsweep.run.planning import forecast, plan_jobs
from blochsweep.store import root as store_root
from blochsweep.store.records import Outcome, RootRecord

KEPT_CELLS = 2  # with no more jobs than this in a round, their cells are kept for the next


def solve(
    case: str | os.PathLike | Mapping[str, Any] | Case,
    store: str | os.PathLike | None = None,
    client: Any = None,
    overwrite: bool = False,
) -> Result:
    """Solve a case to its tolerance.

    Parameters
    ----------
    case
        The path of a case file, a dict of the same shape, or a `Case`.
    store
        The folder for the Zarr store. Whatever it already holds of this case is reused.
        By default, a temporary folder that lives as long as the result.
    client
        A `distributed.Client` whose workers can see the store. By default the tasks run on threads.
    overwrite
        Start afresh, even if the store was made for different physics.
    """
    case = load_case(case)
    if client is not None and not hasattr(client, "scheduler_info"):
        raise CaseError(f"client = {client!r}: pass a distributed.Client, such as Client(cluster), or leave it out.")
    if store is not None:
        path = Path(store).expanduser().resolve()
        _fill(case, path, client, overwrite)
        return open_result(path)
    folder = tempfile.mkdtemp(prefix="blochsweep-")
    try:
        _fill(case, Path(folder), client, overwrite)
        result = open_result(folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


def _fill(case: Case, path: Path, client: Any, overwrite: bool) -> None:
    with blas().limit(limits=1):
        # Everything that can refuse the case or the store does so before anything is written.
        earlier = store_root.earlier_run(path, case, overwrite)
        jobs = _planned(case, earlier)
        with store_root.locked(path):
            if (now := store_root.earlier_run(path, case, overwrite)) != earlier:
                earlier, jobs = now, _planned(case, now)
            if client is not None:
                from blochsweep.clusters import check_workers

                check_workers(client, path)
            root = RootRecord(
                version=__version__,
                identity=earlier.identity if earlier else uuid.uuid4().hex,
                finished=False,
                case=case.to_record(),
                left=jobs[0].physics.layout.left,
                jobs=[job.record for job in jobs],
            )
            with progress_bar() as bar:
                held = _audit(jobs, len(earlier.jobs) if earlier else 0, path, client, bar)
                # A store that only needs checking or mending stays readable meanwhile.
                if earlier is None or (earlier.case, earlier.jobs) != (root.case, root.jobs):
                    store_root.write_root(path, root)
                    store_root.prune(path, root.model_copy(update={"jobs": earlier.jobs if earlier else []}))
                runs = [job.run(path, root.identity, each) for job, each in zip(jobs, held, strict=True)]
                outcomes = _rounds(runs, client, bar)
            records = [job.record.model_copy(update={"outcome": o}) for job, o in zip(jobs, outcomes, strict=True)]
            root = root.model_copy(update={"finished": True, "jobs": records})
            if root != earlier:
                store_root.write_root(path, root)
            store_root.prune(path, root)


def _planned(case: Case, earlier: RootRecord | None) -> list[Job]:
    jobs = plan_jobs(case, earlier)
    forecast(case, jobs)
    return jobs


def _audit(jobs: list[Job], old: int, path: Path, client: Any, bar: Any) -> list[dict[int, tasks.Audit]]:
    """What the store holds for each job; the first `old` of them have been here before."""
    round_ = Round()
    keys = [
        round_.add("audit", tasks.audit, path / job.record.name, len(job.record.families), job.physics.case.period).key
        for job in jobs[:old]
    ]
    found, _ = run_graph(client, round_.graph, keys, [], [], bar)
    return [found[key] for key in keys] + [{} for _ in jobs[old:]]


def _rounds(runs: list[Generator[Request, tasks.Reply, Outcome]], client: Any, bar: Any) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(runs)))
    cells: dict[tasks.LevelWork, Any] = {}
    while replies:
        requests = {}
        for number, reply in replies.items():
            try:
                requests[number] = runs[number].send(reply)
            except StopIteration as end:
                outcomes[number] = end.value
        cells = {request.work: cells[request.work] for request in requests.values() if request.work in cells}
        round_ = Round()
        keys = {n: round_.add_request(r, cells.get(r.work), len(requests) <= KEPT_CELLS) for n, r in requests.items()}
        keep = {cell: requests[number].work for number, (_, cell) in keys.items() if cell is not None}
        wanted = [reply for reply, _ in keys.values()]
        results, kept = run_graph(client, round_.graph, wanted, list(keep), round_.solves, bar)
        cells |= {work: kept.pop(key) for key, work in keep.items()}
        replies = {number: results[reply] for number, (reply, _) in keys.items()}
    return [outcomes[number] for number in range(len(runs))]
