"""E and H at points. Where the stored level falls short for the gradient, finer ones are solved in memory."""

from functools import lru_cache

import numpy as np

from blochcell import gradients
from blochcell.refinement.settings import Solver
from blochcell.solution.field import Points, electromagnetic
from blochcell.solution.solution import Solution
from blochsweep.results.stored import AnyJob, Members

KEPT = 2  # batches of finer solutions, so that asking for one point after another solves once

Batch = tuple[tuple[int, tuple[int, ...]], ...]


def fields_of(solver: Solver | None, job: AnyJob, batch: list[Members], points: np.ndarray, part: str) -> np.ndarray:
    """(sources, E and H, axes, points + 1). With no `solver`, the stored level serves as it is.

    The last entry is no point: it holds the error, as far as finer levels have shown it, and NaN if none could be had.
    """
    solutions = finer = job.solutions(batch)
    error = 0.0
    if solver is not None and not gradients.is_sharp(job.h1(batch), solutions, solver.tolerance):
        finer, error = _sharpened(job, tuple((family, tuple(members)) for family, members in batch), solver)
    stored, fine = (
        Points(each[0].geometry, each[0].space, *points[:2] / job.scene.length) for each in (solutions, finer)
    )
    values = [
        electromagnetic(own, stored, part) if own is sharper else electromagnetic(sharper, fine, part, (own, stored))
        for own, sharper in zip(solutions, finer, strict=True)
    ]
    along_z = np.exp(1j * job.scene.equation.gamma * points[2] / job.scene.length)
    return with_error(np.concatenate(values) * along_z, error)


def with_error(values: np.ndarray, error: float) -> np.ndarray:
    return np.pad(values, [(0, 0)] * 3 + [(0, 1)], constant_values=error)


@lru_cache(KEPT)
def _sharpened(job: AnyJob, batch: Batch, solver: Solver) -> tuple[list[Solution], float]:
    return gradients.sharpened(job.solutions([(family, list(members)) for family, members in batch]), job.rung, solver)
