"""Point sources: each round is one Dask graph, with a task for each value of gamma that any place needs on its level.

A task solves all of its values of alpha, since they share one condensed cell and each takes a millisecond. It keeps
what it finds in the store, so a resumed run retraces an undisturbed one by reading.
"""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from blochcell.basics.rounds import Rounds
from blochcell.points.refine import PointAnswer, PointLevel, PointProblem, in_flat_layers, refine
from blochcell.points.slices import Slice, Slicer
from blochcell.points.sommerfeld import Sommerfeld
from blochcell.refinement.estimate import sharp_corner
from blochsweep.execution.rounds import run_in_rounds
from blochsweep.plan.points import PointJob
from blochsweep.run.job import NODE_DIGITS
from blochsweep.run.outcome import NO_ESTIMATE, shortfall_text
from blochsweep.store.meshes import mesh_arrays, mesh_name
from blochsweep.store.points import PointGroup
from blochsweep.store.records import BlockLevel, PointGroupRecord, PointOutcome, PointRecord


def solve_points(jobs: list[PointJob], store: Path, identity: str, client: Any, tasks: float) -> list[PointRecord]:
    """About so many `tasks` are forecast for the rest of the run."""
    groups = [PointGroup(store / job.record.name, job.record.length) for job in jobs]
    names = [hashed(identity, job.record.model_dump_json(exclude={"outcome"})) for job in jobs]
    outcomes = run_in_rounds([_run(*each) for each in zip(jobs, groups, names, strict=True)], client, tasks)
    return [job.record.model_copy(update={"outcome": each}) for job, each in zip(jobs, outcomes, strict=True)]


def solve_slice(group: PointGroup, fingerprint: str, slicer: Slicer, gamma: complex, probes: np.ndarray) -> Slice:
    if (solved := group.find_slice(fingerprint, gamma)) is None:
        solved = slicer.scattered(gamma, *probes[:2])
        group.write_slice(fingerprint, gamma, solved)
    return solved


def _run(job: PointJob, group: PointGroup, fingerprint: str) -> Rounds[PointOutcome]:
    problem, solver = job.problem, job.problem.solver
    (held,) = yield [(group.held, (fingerprint,))]
    if held is not None and held.estimate is not None and held.estimate <= solver.tolerance:
        return held.model_copy(update={"warnings": []})
    if held is not None and (held.tolerance <= solver.tolerance or solver.all_fixed):
        return held
    if problem.is_flat:
        (answer,) = yield [
            (in_flat_layers, (Sommerfeld(problem.geometry, problem.equation, problem.emitter), solver.tolerance))
        ]
        # No mesh is solved on, but pictures and `modes` need one.
        answer = replace(answer, levels=[PointLevel(problem.schedule.level(problem.schedule.first()), 0, None)])
    else:
        answer = yield from _refined(problem, group, fingerprint)
    outcome = _outcome(job, group, answer)
    record = PointGroupRecord(fingerprint=fingerprint, outcome=outcome)
    group.write(record, answer.gamma, answer.weights, answer.at_source)
    return outcome


def _refined(problem: PointProblem, group: PointGroup, fingerprint: str) -> Rounds[PointAnswer]:
    loop, solver = refine(problem), problem.solver
    try:
        level, gammas = next(loop)
        while True:
            nodes = level.space.nodes.round(NODE_DIGITS) + 0.0
            of_level = hashed(fingerprint, solver.tolerance, level.modes, hashlib.sha256(nodes.tobytes()).hexdigest())
            slicer = problem.slicer(level)
            level, gammas = loop.send(
                (yield [(solve_slice, (group, of_level, slicer, each, problem.probes)) for each in gammas])
            )
    except StopIteration as end:
        return end.value


def hashed(*parts: Any) -> str:
    return hashlib.sha256(" ".join(map(str, parts)).encode()).hexdigest()[:32]


def _outcome(job: PointJob, group: PointGroup, answer: PointAnswer) -> PointOutcome:
    """The finest mesh is stored, for solving on it again."""
    finest, tolerance = answer.levels[-1].level, job.problem.solver.tolerance
    mesh = mesh_arrays(finest.space, group.length)
    group.mesh(mesh_name(mesh)).write(mesh)
    levels = [
        BlockLevel(
            rung=each.level.number,
            order=each.level.space.order,
            mesh_size=each.level.mesh_size,
            unknowns=len(job.problem.equation.components) * len(each.level.space.nodes),
            nodes=[each.nodes],
            l2=None if each.difference is None else [min(each.difference, NO_ESTIMATE)],
            modes=each.level.modes,
            mesh=mesh_name(mesh) if each.level is finest else None,
        )
        for each in answer.levels
    ]
    warnings = []
    if answer.shortfall is not None:
        x, y = job.record.position
        where = f"At wavelength {job.wavelength:g}, for the {job.record.kind} at x = {x:g} and y = {y:g},"
        corner = sharp_corner(finest.sharpest, answer.reached)
        warnings.append(shortfall_text(where, answer.reached, tolerance, answer.shortfall, corner, group.length))
    return PointOutcome(
        tolerance=tolerance,
        levels=levels,
        estimate=None if answer.estimate is None else float(np.fmin(answer.estimate, NO_ESTIMATE)),
        gammas=len(answer.gamma),
        radial=job.problem.is_flat,
        on_axis=not np.imag(answer.gamma).any(),
        warnings=warnings,
    )
