"""Filling a store: plan, take the store, and run rounds until every job is done."""

import uuid
from collections.abc import Generator
from pathlib import Path
from typing import Any

from blochcell.refinement.loop import Reply
from blochsweep.case import Case
from blochsweep.case.physics import as_case_errors
from blochsweep.execution.blas import one_blas_thread
from blochsweep.execution.executors import cluster_errors, run_graph
from blochsweep.execution.graph import Graph
from blochsweep.execution.progress import progress_bar
from blochsweep.plan.forecast import Forecast, plan
from blochsweep.plan.jobs import Job, Planner
from blochsweep.plan.notices import SLOW_SOLVING, telling_if_overdue
from blochsweep.run import tasks
from blochsweep.run.job import JobRun
from blochsweep.run.round import Assignment, Round
from blochsweep.store.lock import locked
from blochsweep.store.records import FORMAT_VERSION, Outcome, RootRecord
from blochsweep.store.root import earlier_run, prune, write_root
from blochsweep.version import __version__

KEPT_CELLS = 2  # with no more jobs than this in a round, their cells are kept for the next
UNFORESEEN = 0.2  # of a round's tasks: how many the progress bar leaves room for, beyond the forecast


def fill_store(case: Case, path: Path, client: Any, overwrite: bool) -> None:
    """Everything that can refuse the case or the store does so before anything is written."""
    with one_blas_thread(), progress_bar("planning") as progress:
        earlier = earlier_run(path, case, overwrite)
        jobs, forecast = plan(case, earlier)
        with locked(path), as_case_errors():
            if (now := earlier_run(path, case, overwrite)) != earlier:
                earlier = now
                jobs, forecast = plan(case, earlier)
            if client is not None:
                _check_cluster(client, path, forecast)
            if earlier is not None and earlier.format_version < FORMAT_VERSION:
                # The root goes first, so that an older blochsweep refuses the store and does not take it for damaged.
                earlier = earlier.model_copy(update={"format_version": FORMAT_VERSION})
                write_root(path, earlier)

            progress.stage("checking the store")
            held = _audit(jobs, len(earlier.jobs) if earlier else 0, path, client)
            root = _begin(case, jobs, earlier, path)

            progress.stage("cell solves")
            runs = [JobRun(job, path, root.identity, each).run() for job, each in zip(jobs, held, strict=True)]
            with telling_if_overdue(None if forecast.announced else SLOW_SOLVING):
                outcomes = _rounds(runs, client, forecast.tasks)
                _unfold(Planner(case, root.left), jobs, outcomes, path, root, client)
            records = [job.record.model_copy(update={"outcome": o}) for job, o in zip(jobs, outcomes, strict=True)]
            root = root.model_copy(update={"finished": True, "jobs": records})
            write_root(path, root)
            prune(path, root)


def _unfold(
    planner: Planner, jobs: list[Job], outcomes: list[Outcome], path: Path, root: RootRecord, client: Any
) -> None:
    """Replace each job, and its outcome, whose flat layers must be solved again on a narrower cell."""
    while again := {i: new for i, job in enumerate(jobs) if (new := planner.unfolded(job, outcomes[i]))}:
        for i, job in again.items():
            jobs[i] = job
        write_root(path, root.model_copy(update={"jobs": [job.record for job in jobs]}))
        runs = [JobRun(job, path, root.identity, {}).run() for job in again.values()]
        for i, outcome in zip(again, _rounds(runs, client, 0), strict=True):
            outcomes[i] = outcome


def _check_cluster(client: Any, path: Path, forecast: Forecast) -> None:
    from blochsweep.clusters import check_memory, check_workers

    with cluster_errors(client):
        check_workers(client, path)
        check_memory(client, forecast.worker_bytes)


def _begin(case: Case, jobs: list[Job], earlier: RootRecord | None, path: Path) -> RootRecord:
    """Mark the store unfinished, unless it only needs checking or mending, and so stays readable meanwhile."""
    root = RootRecord(
        version=__version__,
        identity=earlier.identity if earlier else uuid.uuid4().hex,
        finished=False,
        case=case.to_record(),
        left=jobs[0].scene.geometry.left,
        jobs=[job.record for job in jobs],
    )
    if earlier is None or (earlier.case, earlier.jobs) != (root.case, root.jobs):
        write_root(path, root)
        prune(path, root.model_copy(update={"jobs": earlier.jobs if earlier else []}))
    return root


def _audit(jobs: list[Job], old: int, path: Path, client: Any) -> list[dict[int, tasks.Audit]]:
    """What the store holds for each job; the first `old` of them have been here before."""
    graph = Graph()
    keys = [
        graph.add("audit", tasks.audit, path / job.record.name, job.scene, len(job.record.families)).key
        for job in jobs[:old]
    ]
    held, _ = run_graph(client, graph, keys, counted=keys)
    return [held[key] for key in keys] + [{} for _ in jobs[old:]]


def _rounds(runs: list[Generator[Assignment, Reply, Outcome]], client: Any, forecast_tasks: int) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(runs)))
    cells: dict[tasks.LevelWork, Any] = {}
    while replies:
        assignments = {}
        for number, reply in replies.items():
            try:
                assignments[number] = runs[number].send(reply)
            except StopIteration as end:
                outcomes[number] = end.value
        cells = {each.work: cells[each.work] for each in assignments.values() if each.work in cells}

        round_, keep = Round(), len(assignments) <= KEPT_CELLS
        keys = {number: round_.add(each, cells.get(each.work), keep) for number, each in assignments.items()}
        to_keep = {cell: assignments[number].work for number, (_, cell) in keys.items() if cell is not None}
        forecast_tasks -= len(round_.solves)
        later = max(forecast_tasks, 0) + UNFORESEEN * len(round_.solves)
        wanted = [reply for reply, _ in keys.values()]
        results, kept = run_graph(client, round_.graph, wanted, list(to_keep), round_.solves, later)
        cells |= {work: kept.pop(key) for key, work in to_keep.items()}
        replies = {number: results[reply] for number, (reply, _) in keys.items()}
    return [outcomes[number] for number in range(len(runs))]
