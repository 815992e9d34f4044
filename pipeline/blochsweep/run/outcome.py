"""What the store records of a finished job, with its warnings put in words."""

import numpy as np

from blochcell.geometry.planar import Point
from blochcell.quadrature.nodes import count_nodes
from blochcell.refinement.estimate import Conclusion, SolvedLevel, by_source
from blochsweep.errors import BAND_EDGE
from blochsweep.plan.jobs import Job
from blochsweep.store.records import LevelSummary, Outcome

NO_ESTIMATE = 1e9  # stands for an estimate that is not finite, which JSON cannot hold
THICK = 30  # wavelengths across a layer, which then has some hundred modes


def outcome_of(job: Job, conclusion: Conclusion, earlier: list[LevelSummary]) -> Outcome:
    """`earlier` are the levels of a looser run. Those under the first one solved now are kept."""
    levels = [_summary(job, solved) for solved in conclusion.levels]
    for old in earlier:
        if old.rung == levels[0].rung:  # it has been compared with the one before it already
            levels[0] = levels[0].model_copy(update={"l2": old.l2, "h1": old.h1})
    estimate = conclusion.estimate
    return Outcome(
        tolerance=job.case.solver.tolerance,
        levels=[old for old in earlier if old.rung < levels[0].rung] + levels,
        estimate=None if estimate is None else np.fmin(estimate, NO_ESTIMATE).tolist(),
        interpolation=conclusion.interpolation.tolist(),
        drift=conclusion.drift.tolist(),
        warnings=_warnings(job, conclusion),
        at_band_edge=conclusion.at_band_edge,
    )


def carried_over(earlier: Outcome, tolerance: float) -> Outcome:
    """A finished job under a tolerance that is no tighter, which it may now meet."""
    met = earlier.estimate is not None and max(earlier.estimate) <= tolerance
    return earlier.model_copy(update={"warnings": []}) if met and not earlier.at_band_edge else earlier


def _summary(job: Job, solved: SolvedLevel) -> LevelSummary:
    level = solved.level
    nodes = by_source(job.record.families, [count_nodes(sets) for sets in solved.sets])
    l2, h1 = (None, None) if solved.differences is None else solved.differences.tolist()
    return LevelSummary(
        rung=level.number,
        order=level.space.order,
        mesh_size=level.mesh_size,
        unknowns=len(level.space.nodes),
        nodes=nodes.astype(int).tolist(),
        l2=l2,
        h1=h1,
    )


def _warnings(job: Job, conclusion: Conclusion) -> list[str]:
    case = job.case
    where = f"At wavelength {case.wavelengths[job.wavelength]:g}"
    if conclusion.at_band_edge:
        text = f"{where}, {BAND_EDGE}."
        if conclusion.estimate is not None:
            text += f" The estimated error is {conclusion.estimate.max():.1e}."
        return [text + _thick_layer(job)]
    if conclusion.shortfall is None:
        return []
    reason, corner = conclusion.shortfall, conclusion.sharp_corner
    return [
        shortfall_text(where, conclusion.reached, case.solver.tolerance, reason, corner, job.scene.length)
        + _thick_layer(job)
    ]


def _thick_layer(job: Job) -> str:
    """A word on a layer that may have more resonances than the zone's nodes can follow."""
    scene, layers = job.scene, []
    if all(source.horizontal_wavenumber(1) is not None for source in scene.sources):
        return ""
    for levels, regions, _ in job.problem.schedule.exteriors:
        for thickness, region in zip(np.abs(np.diff(levels)), regions, strict=False):
            k = scene.equation.wavenumbers[region]
            if k.imag * thickness < 1:
                layers.append((k.real * thickness / (2 * np.pi), region))
    waves, region = max(layers, default=(0, 0))
    if waves < THICK:
        return ""
    return (
        f" A likely cause is {scene.geometry.name(region)}, which is {waves:,.0f} wavelengths thick and has "
        "very many modes. Give it its real loss, or make it the half-space."
    )


def shortfall_text(
    where: str, reached: float, tolerance: float, reason: str, corner: Point | None, length: float, repeats: bool = True
) -> str:
    text = f"{where} the estimated error is {reached:.1e}, above the tolerance {tolerance:g}: {reason}."
    if corner is not None:
        x, y = (corner[0] + 0.5) % 1 - 0.5 if repeats else corner[0], corner[1]
        text += (
            f" The field is most singular at the metal corner at ({x * length:.6g}, "
            f"{y * length:.6g}). Round it, as a real one is."
        )
    return text
