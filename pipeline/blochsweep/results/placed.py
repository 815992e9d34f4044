"""A place that holds point sources. Its Purcell factors are stored, and all else is solved when asked for."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from blochcell.cell.exterior import Exterior
from blochcell.elements.space import Space
from blochcell.points.emitters import PointEmitter
from blochcell.points.slices import Slicer
from blochcell.points.sommerfeld import Sommerfeld
from blochcell.refinement.settings import Solver
from blochsweep.case.physics import Scene
from blochsweep.store.meshes import cached_space
from blochsweep.store.points import PointGroup
from blochsweep.store.records import PointOutcome


@dataclass(frozen=True, eq=False)
class SolvedPlace:
    scene: Scene  # with the line through the place for its source
    emitter: PointEmitter
    solver: Solver
    outcome: PointOutcome
    group: PointGroup
    # What `radiation.radiated` gave, once it has been asked.
    radiated: list[tuple[np.ndarray, float]] = field(default_factory=list)

    def finest(self) -> tuple[Space, int, list[Exterior]]:
        level = self.outcome.levels[-1]
        space = cached_space(self.group.mesh(str(level.mesh)))
        return space, level.modes, self.scene.exteriors(space)

    def slicer(self, tolerance: float | None = None) -> Slicer:
        solver = replace(self.solver, tolerance=max(self.solver.tolerance, tolerance or 0))
        return Slicer(self.scene.geometry, self.scene.equation, self.emitter, solver, *self.finest()[:2])

    @cached_property
    def flat(self) -> Sommerfeld | None:
        """What takes the slicer's place in flat layers."""
        return Sommerfeld(self.scene.geometry, self.scene.equation, self.emitter) if self.outcome.radial else None

    @property
    def is_lossless(self) -> bool:
        return self.scene.equation.is_transparent(self.emitter.line.region)

    @cached_property
    def purcell_matrix(self) -> np.ndarray:
        """NaN in a lossy medium."""
        matrix = self.emitter.purcell_matrix(self.scene.equation, self.group.at_source())
        return matrix if self.is_lossless else matrix * np.nan


class PlaceShare(NamedTuple):
    """The part of a selection that one place serves."""

    job: SolvedPlace
    row: int
    columns: list[int]
    combinations: np.ndarray  # (columns, basic sources)
    z: np.ndarray  # (columns,), in the case's unit

    @property
    def places(self) -> list[int]:
        """Among the scene's sources, where one line stands for them all."""
        return [0] * len(self.columns)

    def of_form(self, form: np.ndarray) -> np.ndarray:
        """(columns, ...): p W conj(p) for each combination p, and Hermitian forms W (..., basic sources, the same)."""
        return np.einsum("ci,...ij,cj->c...", self.combinations, form, self.combinations.conj()).real

    def purcell(self) -> np.ndarray:
        return self.of_form(self.job.purcell_matrix)
