"""A finished store, as far as its root record tells."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from blochcell.cell.exterior import Exterior
from blochcell.elements.space import Space
from blochcell.solution.solution import Solution
from blochsweep.case.physics import Physics, Scene, cell_length
from blochsweep.errors import StoreError
from blochsweep.results.device import SolvedDevice
from blochsweep.results.placed import SolvedPlace
from blochsweep.results.swept import SolvedBlock, SweptJob
from blochsweep.store.arrays import read_attributes
from blochsweep.store.defects import DefectGroup
from blochsweep.store.level import LevelGroup
from blochsweep.store.points import PointGroup
from blochsweep.store.reader import StoredLevel
from blochsweep.store.records import DefectRecord, JobRecord, LevelSummary, Outcome, SweepRecord
from blochsweep.store.root import WavenumberIndex, read_root, source_keys
from blochsweep.store.sweep import SweepGroup

Members = tuple[int, list[int]]  # a family's number, and some places in it, in increasing order


@dataclass(frozen=True, eq=False)
class SolvedJob:
    """It reads nothing until it is asked to, and is small enough to send to a worker."""

    scene: Scene
    families: list[list[int]]
    outcome: Outcome
    groups: list[LevelGroup]  # from coarse to fine

    def level(self, number: int = -1) -> StoredLevel:
        return StoredLevel(self.groups[number], self.scene, self.families)

    def solutions(self, chosen: Sequence[Members]) -> list[Solution]:
        """On the finest level."""
        level = self.level()
        return [level.solution(family, members) for family, members in chosen]

    @property
    def rung(self) -> int:
        return self.groups[-1].number

    def h1(self, chosen: Sequence[Members]) -> float:
        """The largest difference from the level before."""
        h1 = self.outcome.levels[-1].h1
        return max(h1[self.families[family][each]] for family, members in chosen for each in members) if h1 else np.inf

    def finest(self) -> tuple[Space, int, list[Exterior]]:
        """With its DtN modes."""
        level = self.level()
        return level.space, level.record.modes, level.exteriors


AnyJob = SolvedJob | SweptJob


def members_of(job: AnyJob, places: set[int]) -> list[Members]:
    """Where some of its sources stand in their families."""
    chosen = [[i for i, place in enumerate(family) if place in places] for family in job.families]
    return [(family, members) for family, members in enumerate(chosen) if members]


class StoredRun:
    def __init__(self, store: Path, client: Any = None) -> None:
        """`client` is the one that solved it. It is not kept alive."""
        self.root, self.case = read_root(store)
        if not self.root.finished:
            raise StoreError(f"{store} is unfinished. Solve the same case into it again to do what is missing.")
        self.store = store
        self.physics = Physics(self.case, self.root.left)
        self.source_keys = source_keys(self.case)
        self._numbers = {key: number for number, key in enumerate(self.source_keys)}
        self._client = None if client is None else weakref.ref(client)
        self.jobs_at: dict[int, list[JobRecord]] = {}
        self.find = WavenumberIndex(self.case)
        for record in self.root.jobs:
            self.jobs_at.setdefault(self.find(record.wavenumber), []).append(record)
        self.blocks = [self._block(record) for record in self.root.sweeps]
        self.places_at = {(self.find(each.wavenumber), each.kind, each.position): each for each in self.root.points}
        self._places: dict[str, SolvedPlace] = {}
        self.devices_at: dict[int, list[DefectRecord]] = {}
        for device in self.root.defects:
            self.devices_at.setdefault(self.find(device.wavenumber), []).append(device)
        self._physics_at = lru_cache(8)(self.physics.with_length)  # each paints its strips

    def device(self, wavelength: int, record: DefectRecord) -> SolvedDevice:
        assert record.outcome is not None
        physics = self._physics_at(record.outcome.length)
        scene = physics.defect_scene(wavelength, record.wavenumber, [self._numbers[key] for key in record.sources])
        group = DefectGroup(self.store / record.name, record.outcome.stage)
        return SolvedDevice(group, scene, physics.layout, physics.solver, record.outcome)

    def place(self, wavelength: int, number: int) -> SolvedPlace:
        """That of the point source with this `number`."""
        source = self.case.sources[number]
        record = self.places_at[wavelength, source.kind, source.marker]  # type: ignore[index]
        if record.name not in self._places:
            assert record.outcome is not None
            physics, group = (
                self.physics.with_length(record.length),
                PointGroup(self.store / record.name, record.length),
            )
            scene, emitter = physics.point_scene(wavelength, record.wavenumber, number)
            self._places[record.name] = SolvedPlace(scene, emitter, physics.solver, record.outcome, group)
        return self._places[record.name]

    def _block(self, record: SweepRecord) -> SolvedBlock:
        assert record.outcome is not None
        group = SweepGroup(self.store / record.name, cell_length(self.case, record.wavenumbers[-1]))
        return SolvedBlock(record, record.outcome, group, self.find.all(record.wavenumbers))

    @property
    def client(self) -> Any:
        """The one that solved it while that is open, and otherwise None."""
        client = None if self._client is None else self._client()
        return client if client is not None and client.status == "running" else None

    @property
    def levels(self) -> list[list[LevelSummary]]:
        """Of each job and block, with mesh sizes in the case's unit."""
        solved: list[tuple[Sequence[LevelSummary], float]] = [
            (each.outcome.levels, each.group.length) for each in self.blocks
        ]
        solved += [
            (each.outcome.levels, each.length) for each in self.root.points if each.outcome and not each.outcome.radial
        ]
        solved += [
            (job.outcome.levels, cell_length(self.case, job.wavenumber, job.divisor))
            for job in self.root.jobs
            if job.outcome
        ]
        if self.root.defects:
            solved = [(each.outcome.levels, each.outcome.length) for each in self.root.defects if each.outcome]
        return [
            [each.model_copy(update={"mesh_size": each.mesh_size * length}) for each in levels]
            for levels, length in solved
        ]

    @property
    def warnings(self) -> list[str]:
        outcomes: list[Any] = [job.outcome for job in self.root.jobs] + [block.outcome for block in self.blocks]
        outcomes += [each.outcome for each in self.root.points] + [each.outcome for each in self.root.defects]
        return list(dict.fromkeys(text for outcome in outcomes if outcome for text in outcome.warnings))

    def job(self, wavelength: int, record: JobRecord) -> SolvedJob:
        assert record.outcome is not None
        numbers = [self._numbers[key] for key in record.sources]
        scene = self.physics.cell_for(record.wavenumber, record.divisor).scene(
            wavelength, record.wavenumber, numbers, record.homes
        )
        groups = [LevelGroup(self.store / record.name, level.rung, scene.length) for level in record.outcome.levels]
        return SolvedJob(scene, record.families, record.outcome, groups)

    def swept_job(self, block: SolvedBlock, row: int, columns: Sequence[int]) -> SweptJob:
        """Some of a block's points that have the same finest level."""
        record, level = block.record, block.outcome.levels[block.depth[row, columns[0]] - 1]
        numbers = [self._numbers[record.sources[column]] for column in columns]
        physics = self.physics.cell_for(record.wavenumbers[-1])
        scene = physics.scene(block.wavelengths[row], record.wavenumbers[row], numbers, [0] * len(numbers))
        depth = block.depth[row, columns[0]]
        h1 = block.h1[row, columns, depth - 2].tolist() if depth > 1 else [np.inf] * len(columns)
        return SweptJob(scene, block.group.mesh(str(level.mesh)), level.modes, level.rung, h1)

    def check_unchanged(self) -> None:
        if read_attributes(self.store).get("identity") != self.root.identity:
            raise StoreError(f"{self.store} was overwritten after this result was opened. Open it again.")
