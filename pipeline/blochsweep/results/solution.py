"""The finest level of one job, read back from the store. Lengths here are in periods."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from blochcell.cell.dtn import Port, ports
from blochcell.cell.solver import SAMPLES
from blochcell.elements.locate import Locator
from blochcell.elements.space import Space
from blochcell.sources import Source
from blochsweep.plan.physics import Physics
from blochsweep.store.groups import LevelGroup
from blochsweep.store.records import JobRecord
from blochsweep.store.reduction import Family


@dataclass(frozen=True, eq=False)
class Members:
    """One family, with its sources and their places in the job."""

    family: Family
    sources: list[Source]
    places: list[int]
    ports: int

    @cached_property
    def traces(self) -> np.ndarray:
        """(ports, sources, rows, modes): the Fourier coefficients of w on each DtN line."""
        digest = self.family.digest()[:, :, :-SAMPLES]
        return np.moveaxis(digest.reshape(*digest.shape[:2], self.ports, -1), 2, 0)


class Solution:
    def __init__(self, store: Path, physics: Physics, record: JobRecord, wavelength: int, numbers: list[int]) -> None:
        assert record.outcome is not None
        self.physics, self.record, self.outcome = physics, record, record.outcome
        self.wavelength = wavelength
        self.media, self.sources = physics.of_job(record, wavelength, numbers)
        self.groups = [
            LevelGroup(store / record.name, level.rung, physics.case.period) for level in self.outcome.levels
        ]

    @cached_property
    def space(self) -> Space:
        return self.groups[-1].space()

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.space)

    @cached_property
    def ports(self) -> list[Port]:
        return ports(self.space, self.media)

    def members(self, family: int) -> Members:
        places = self.record.families[family]
        stored = Family(self.groups[-1].family(family))
        return Members(stored, [self.sources[place] for place in places], places, len(self.media.half_spaces))

    def families(self, *kinds: type) -> list[Members]:
        """Those whose sources are of these kinds, or all."""
        first = (self.sources[places[0]] for places in self.record.families)
        return [self.members(number) for number, source in enumerate(first) if isinstance(source, kinds or object)]
