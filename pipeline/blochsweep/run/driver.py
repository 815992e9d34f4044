"""Filling a store: plan, take the store, and run rounds until every job is done."""

import uuid
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from blochcell.refinement.loop import Reply
from blochsweep.case import Case
from blochsweep.case.physics import as_case_errors
from blochsweep.execution.blas import one_blas_thread
from blochsweep.execution.executors import cluster_errors, run_graph
from blochsweep.execution.graph import Graph
from blochsweep.execution.progress import progress_bar
from blochsweep.plan.defects import DefectJob, defect_jobs
from blochsweep.plan.forecast import Forecast, foresee
from blochsweep.plan.jobs import Job, plan_jobs, unfolded
from blochsweep.plan.nodes import choose_first_nodes
from blochsweep.plan.notices import SLOW_SOLVING, telling_if_overdue
from blochsweep.plan.planner import Planner
from blochsweep.plan.points import PointJob, point_jobs
from blochsweep.plan.sweeps import Block, SweepPlanner
from blochsweep.run import tasks
from blochsweep.run.defects import solve_defects
from blochsweep.run.job import JobRun
from blochsweep.run.points import solve_points
from blochsweep.run.round import Assignment, Round
from blochsweep.run.sweep import solve_block
from blochsweep.store.lock import locked
from blochsweep.store.records import FORMAT_VERSION, JobRecord, Outcome, RootRecord, SweepRecord
from blochsweep.store.root import earlier_run, prune, write_root
from blochsweep.version import __version__

KEPT_CELLS = 2  # with no more jobs than this in a round, their cells are kept for the next
UNFORESEEN = 0.2  # of a round's tasks: how many the progress bar leaves room for, beyond the forecast


@dataclass(frozen=True, eq=False)
class Plan:
    planner: Planner
    forecast: Forecast
    jobs: list[Job]
    blocks: list[Block]
    points: list[PointJob]
    defects: list[DefectJob]


def fill_store(case: Case, path: Path, client: Any, overwrite: bool) -> None:
    """Everything that can refuse the case or the store does so before anything is written."""
    with one_blas_thread(), progress_bar("planning") as progress, as_case_errors():
        earlier = earlier_run(path, case, overwrite)
        plan = _plan(Planner(case, earlier))
        with locked(path):
            if (now := earlier_run(path, case, overwrite)) != earlier:
                earlier, plan = now, _plan(Planner(case, now))
            if client is not None:
                _check_cluster(client, path, plan.forecast)
            choose_first_nodes(plan.jobs, client)
            if earlier is not None and earlier.format_version < FORMAT_VERSION:
                # The root goes first, so that an older blochsweep refuses the store and does not take it for damaged.
                earlier = earlier.model_copy(update={"format_version": FORMAT_VERSION})
                write_root(path, earlier)

            progress.stage("checking the store")
            held = _audit(plan.jobs, len(earlier.jobs) if earlier else 0, path, client)
            root = _begin(plan, earlier, path)

            progress.stage("cell solves")
            with telling_if_overdue(None if plan.forecast.announced else SLOW_SOLVING):
                sweeps = _solve_blocks(plan, path, root, client)
                points = solve_points(plan.points, path, root.identity, client, plan.forecast.tasks - len(sweeps))
                defects = solve_defects(plan.defects, path, root.identity, client, plan.forecast.tasks - len(sweeps))
                jobs = _solve_jobs(plan, held, path, root, client)
            solved = {"jobs": jobs, "sweeps": sweeps, "points": points, "defects": defects}
            root = root.model_copy(update={"finished": True} | solved)
            write_root(path, root)
            prune(path, root)


def _plan(planner: Planner) -> Plan:
    forecast, sweeps = foresee(planner), SweepPlanner(planner)
    jobs, points = plan_jobs(planner), point_jobs(planner)
    for schedule in [job.problem.schedule for job in jobs] + [job.problem.schedule for job in points]:
        for number in schedule.planned():
            schedule.level(number)  # it may refuse
    defects = defect_jobs(planner)
    for with_defects in (job.schedule() for job in defects):
        for number in with_defects.planned():
            with_defects.stage(number)
    return Plan(planner, forecast, jobs, [sweeps.block(record)[0] for record in sweeps.records()], points, defects)


def _solve_blocks(plan: Plan, path: Path, root: RootRecord, client: Any) -> list[SweepRecord]:
    graph = Graph()
    keys = [graph.add("sweep", solve_block, path, root.identity, block).key for block in plan.blocks]
    outcomes, _ = run_graph(client, graph, keys, counted=keys, later=max(0, plan.forecast.tasks - len(keys)))
    return [record.model_copy(update={"outcome": outcomes[key]}) for record, key in zip(root.sweeps, keys, strict=True)]


def _solve_jobs(
    plan: Plan, held: list[dict[int, tasks.Audit]], path: Path, root: RootRecord, client: Any
) -> list[JobRecord]:
    jobs = list(plan.jobs)
    runs = [JobRun(job, path, root.identity, each).run() for job, each in zip(jobs, held, strict=True)]
    outcomes = _rounds(runs, client, plan.forecast.tasks - len(plan.blocks) if not (plan.points or plan.defects) else 0)
    while again := {i: new for i, job in enumerate(jobs) if (new := unfolded(plan.planner, job, outcomes[i]))}:
        jobs = [again.get(i, job) for i, job in enumerate(jobs)]
        write_root(path, root.model_copy(update={"jobs": [job.record for job in jobs]}))
        runs = [JobRun(job, path, root.identity, {}).run() for job in again.values()]
        for i, outcome in zip(again, _rounds(runs, client, 0), strict=True):
            outcomes[i] = outcome
    return [job.record.model_copy(update={"outcome": each}) for job, each in zip(jobs, outcomes, strict=True)]


def _check_cluster(client: Any, path: Path, forecast: Forecast) -> None:
    from blochsweep.clusters import check_memory, check_workers

    with cluster_errors(client):
        check_workers(client, path)
        check_memory(client, forecast.worker_bytes)


def _begin(plan: Plan, earlier: RootRecord | None, path: Path) -> RootRecord:
    """Mark the store unfinished, unless it only needs checking or mending, and so stays readable meanwhile."""
    root = RootRecord(
        version=__version__,
        identity=earlier.identity if earlier else uuid.uuid4().hex,
        finished=False,
        case=plan.planner.case.to_record(),
        left=plan.planner.physics.geometry.left,
        jobs=[job.record for job in plan.jobs],
        sweeps=[block.record for block in plan.blocks],
        points=[job.record for job in plan.points],
        defects=[job.record for job in plan.defects],
    )
    lists = ("jobs", "sweeps", "points", "defects")
    if earlier is None or any(getattr(earlier, name) != getattr(root, name) for name in ("case", *lists)):
        write_root(path, root)
        prune(path, root.model_copy(update={name: getattr(earlier, name) if earlier else [] for name in lists}))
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


def _rounds(runs: list[Generator[Assignment, Reply, Outcome]], client: Any, forecast_tasks: float) -> list[Outcome]:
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
