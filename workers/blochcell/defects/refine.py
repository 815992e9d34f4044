"""Defects to a tolerance: stages are solved until two agree over the strips."""

from dataclasses import dataclass

import numpy as np

from blochcell.basics.errors import ProblemError
from blochcell.basics.rounds import Rounds, side_by_side
from blochcell.defects.device import inside
from blochcell.defects.solve import Keeper, Summary, solved
from blochcell.defects.stage import DefectSchedule, Stage
from blochcell.elements.integrals import squared_norms
from blochcell.quadrature.rational import TINY
from blochcell.refinement import estimate
from blochcell.refinement.loop import reason_to_stop_at
from blochcell.refinement.zone import far_reaching
from blochcell.solution.difference import Transfer

FAINT_STRIP = 0.03  # a strip's field is held to the tolerance times its own size, or times this share of the largest
FAINT_WAVE = 0.1  # the same for the wave that the defects add to a plane wave or a mode, beside the whole field


@dataclass(frozen=True, eq=False)
class SolvedStage:
    number: int  # in the schedule
    stage: Stage
    summary: Summary
    differences: np.ndarray | None  # (L2 and H1, sources), from the stage before


@dataclass(frozen=True, eq=False)
class DefectAnswer:
    stages: list[SolvedStage]
    estimate: np.ndarray | None  # by source; None with a single stage
    reached: float  # the largest error that is known of
    shortfall: str | None
    at_band_edge: bool
    drift: float  # the error of a guided mode's phase, per cell travelled


def refine(schedule: DefectSchedule, keeper: Keeper) -> Rounds[DefectAnswer]:
    tolerance, numbers = schedule.solver.tolerance, schedule.planned()
    done: list[SolvedStage] = []
    while True:
        stages = [schedule.stage(number) for number in numbers]
        summaries = yield from side_by_side([solved(stage, keeper, tolerance) for stage in stages])
        chain = [each.stage for each in done[-1:]] + stages
        differences = yield [(difference, (keeper, *pair)) for pair in zip(chain, chain[1:], strict=False)]
        done += map(SolvedStage, numbers, stages, summaries, [None] * (not done) + differences)

        numbers = [schedule.after(numbers[-1])]
        if (reason := reason_to_stop_at(schedule, numbers[0], len(done)) or _reason_to_stop(done, tolerance)) is None:
            try:
                schedule.stage(numbers[0])
                continue
            except ProblemError as error:
                reason = f"a finer level cannot be built ({error})"
        return _answer(done, reason, tolerance, schedule.geometry.flat)


def difference(keeper: Keeper, coarse: Stage, fine: Stage) -> np.ndarray:
    """(L2 and H1, sources): the largest over the strips."""
    changes, sizes = [], []
    for old, new in zip(*(inside(each, keeper.found(each.name).nodal) for each in (coarse, fine)), strict=True):
        u = new.transform.at_home()
        both = np.r_[u - Transfer(old.space, new.space).at_home(old), u]
        means = np.cumsum(squared_norms(new.space, both), axis=0) / new.space.areas.sum()
        changes.append(means[:, : len(u)])
        sizes.append(means[:, len(u) :])
    return np.sqrt(changes / np.maximum(sizes, FAINT_STRIP**2 * np.max(sizes, axis=0) + TINY)).max(axis=0)


def _weighted(solved: SolvedStage, errors: np.ndarray) -> np.ndarray:
    has_no_decay = [each.mode is not None or each.horizontal_wavenumber(1) is not None for each in solved.stage.sources]
    return errors / np.where(has_no_decay, np.clip(solved.summary.strength, FAINT_WAVE, 1), 1)


def _reason_to_stop(done: list[SolvedStage], tolerance: float) -> str | None:
    errors = [float(_weighted(each, each.differences[0]).max()) for each in done if each.differences is not None]
    last = done[-1]
    rest = float(_weighted(last, last.summary.zone_error).max())
    if last.summary.opposed < estimate.PINCHED:
        return estimate.AT_BAND_EDGE
    if errors[-1] + rest <= tolerance:
        return estimate.MET
    if estimate.no_mesh_will_do(errors[-1], rest, tolerance):
        return "the integral over the zone does not settle"
    return estimate.stagnation(errors)


def _answer(done: list[SolvedStage], reason: str, tolerance: float, flat: bool) -> DefectAnswer:
    last = done[-1]
    errors = _weighted(last, last.summary.zone_error + (0 if last.differences is None else last.differences[0]))
    short, opposed = not errors.max() <= tolerance, last.summary.opposed
    at_band_edge = opposed < estimate.PINCHED or (opposed < estimate.NEAR_EDGE and (short or not flat))
    errors = np.maximum(errors, 1.0) if opposed < estimate.PINCHED else errors
    estimates = None if last.differences is None else errors
    return DefectAnswer(done, estimates, float(errors.max()), reason if short else None, at_band_edge, _drift(done))


def _drift(done: list[SolvedStage]) -> float:
    if len(done) < 2:
        return 0.0
    before, now = (far_reaching(each.summary.rule) for each in done[-2:])
    return estimate.drift_between([*before, *(-alpha for alpha in before)], now)
