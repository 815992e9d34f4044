"""A block of a plane-wave sweep. Its tables are read from the store, and its fields are solved again when asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from blochcell.cell.cell import Cell
from blochcell.cell.exterior import Exterior
from blochcell.elements.space import Space
from blochcell.solution.solution import Solution
from blochcell.spectra.single import solve_plane_wave
from blochsweep.case.physics import Scene
from blochsweep.store.meshes import MeshGroup, cached_space
from blochsweep.store.records import BlockOutcome, SweepRecord
from blochsweep.store.sweep import SweepGroup


@dataclass(frozen=True, eq=False)
class SolvedBlock:
    record: SweepRecord
    outcome: BlockOutcome
    group: SweepGroup
    wavelengths: np.ndarray  # their numbers in the case

    @cached_property
    def depth(self) -> np.ndarray:
        """(wavelengths, sources): how many of the block's levels each point has."""
        return self.group.load("levels")

    @cached_property
    def h1(self) -> np.ndarray:
        """(wavelengths, sources, levels after the first): each one's difference from the level before."""
        return self.group.load("differences")[:, :, 1]


class BlockShare(NamedTuple):
    """The part of a selection that one block serves."""

    block: SolvedBlock
    here: tuple[np.ndarray, np.ndarray]  # rows and columns of the selection
    there: tuple[np.ndarray, np.ndarray]  # the same points' in the block

    def load(self, name: str) -> np.ndarray:
        return self.block.group.load(name)[np.ix_(*self.there)]

    def nothing(self, *shape: int) -> np.ndarray:
        """NaN at each point, for a quantity that plane waves lack."""
        return np.full((*map(len, self.there), *shape), np.nan)


@dataclass(frozen=True, eq=False)
class SweptJob:
    """Some plane waves at one wavelength, on their finest level. It stands in for a SolvedJob."""

    scene: Scene
    mesh: MeshGroup
    modes: int
    rung: int
    differences: list[float]  # in H1, from the level before

    @property
    def families(self) -> list[list[int]]:
        return [[place] for place in range(len(self.scene.sources))]

    def h1(self, chosen: Sequence[tuple[int, list[int]]]) -> float:
        return max(self.differences[family] for family, _ in chosen)

    def finest(self) -> tuple[Space, int, list[Exterior]]:
        space = cached_space(self.mesh)
        return space, self.modes, self.scene.exteriors(space)

    def solutions(self, chosen: Sequence[tuple[int, list[int]]]) -> list[Solution]:
        space, modes, exteriors = self.finest()
        cell = Cell(space, self.scene.equation, modes, exteriors)
        return [solve_plane_wave(self.scene.geometry, cell, self.scene.sources[family]) for family, _ in chosen]
