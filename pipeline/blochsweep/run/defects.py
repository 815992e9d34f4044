"""Defects: each round is one Dask graph, with the tasks of every wavelength and of its first two levels.

The tasks keep what they find in the store, so a resumed run retraces an undisturbed one by reading.
"""

from pathlib import Path
from typing import Any

import numpy as np

from blochcell.basics.rounds import Rounds
from blochcell.defects.refine import DefectAnswer, SolvedStage, refine
from blochcell.defects.stage import DefectSchedule
from blochcell.elements.space import Space
from blochcell.refinement.estimate import sharp_corner
from blochsweep.errors import BAND_EDGE
from blochsweep.execution.rounds import run_in_rounds
from blochsweep.plan.defects import DefectJob
from blochsweep.run.outcome import NO_ESTIMATE, shortfall_text
from blochsweep.run.points import hashed
from blochsweep.store.defects import DefectGroup
from blochsweep.store.meshes import mesh_arrays, mesh_name
from blochsweep.store.records import DefectGroupRecord, DefectOutcome, DefectRecord, LevelSummary


def solve_defects(jobs: list[DefectJob], store: Path, identity: str, client: Any, tasks: float) -> list[DefectRecord]:
    """About so many `tasks` are forecast for the rest of the run."""
    outcomes = run_in_rounds([_run(job, store, identity) for job in jobs], client, tasks)
    return [job.record.model_copy(update={"outcome": each}) for job, each in zip(jobs, outcomes, strict=True)]


def _run(job: DefectJob, store: Path, identity: str) -> Rounds[DefectOutcome]:
    tolerance = job.planner.case.solver.tolerance
    fingerprint = hashed(identity, job.record.model_dump_json(exclude={"outcome"}))
    group = DefectGroup(store / job.record.name, hashed(fingerprint, tolerance))
    (held,) = yield [(group.held, (fingerprint, len(job.record.sources)))]
    if held is not None and held.estimate is not None and max(held.estimate) <= tolerance and not held.at_band_edge:
        return held.model_copy(update={"warnings": []})
    if held is not None and held.tolerance <= tolerance:
        return held
    for length in job.lengths:
        schedule = job.schedule(length)
        answer = yield from refine(schedule, group)
        if not answer.at_band_edge:
            break
    outcome = _outcome(job, group, schedule, length, answer)
    patches = [strip.patches for strip in answer.stages[-1].stage.strips]
    group.write(DefectGroupRecord(fingerprint=fingerprint, outcome=outcome), patches)
    return outcome


def _outcome(
    job: DefectJob, group: DefectGroup, schedule: DefectSchedule, length: float, answer: DefectAnswer
) -> DefectOutcome:
    """The finest meshes are stored."""

    def stored(space: Space) -> str:
        contents = mesh_arrays(space, length)
        group.mesh(mesh_name(contents), length).write(contents)
        return mesh_name(contents)

    finest, tolerance = answer.stages[-1], schedule.solver.tolerance
    where, warnings = f"At wavelength {job.planner.case.wavelengths[job.wavelength]:g}", []
    if answer.at_band_edge:
        warnings.append(f"{where}, {BAND_EDGE}. The estimated error is {answer.reached:.1e}.")
    elif answer.shortfall is not None:
        corner = sharp_corner(schedule.sharpest[finest.number], answer.reached)
        warnings.append(shortfall_text(where, answer.reached, tolerance, answer.shortfall, corner, length, False))
    strips, background = finest.stage.strips, finest.stage.background
    return DefectOutcome(
        tolerance=tolerance,
        length=length,
        levels=[_summary(schedule, each) for each in answer.stages],
        stage=group.folder(finest.stage.name),
        modes=background.modes,
        meshes=[stored(each.space) for each in (background, *strips)],  # type: ignore[attr-defined]
        strips=[(each.cells.start, each.cells.stop) for each in strips],
        has_patches=any(any(each.patches) for each in strips),
        estimate=None if answer.estimate is None else np.fmin(answer.estimate, NO_ESTIMATE).tolist(),
        drift=answer.drift,
        at_band_edge=answer.at_band_edge,
        warnings=warnings,
    )


def _summary(schedule: DefectSchedule, solved: SolvedStage) -> LevelSummary:
    level, nodes = schedule.level(solved.number), sum(p.count * (1 + (p != p.mirror)) for p in solved.summary.rule)
    l2, h1 = (None, None) if solved.differences is None else np.fmin(solved.differences, NO_ESTIMATE).tolist()
    return LevelSummary(
        rung=solved.number,
        order=level.space.order,
        mesh_size=level.mesh_size,
        unknowns=solved.stage.unknowns,
        nodes=[nodes] * len(solved.stage.sources),
        l2=l2,
        h1=h1,
    )
