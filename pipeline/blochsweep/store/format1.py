"""Format 1: its reader, and the upgrade that copies through that reader. Nothing else knows of it.

It differs from format 2 in four ways. Each level holds its own mesh, as `elements`, `layer`, and its first family's
`x` and `y`. The array `digest` packs the Rayleigh coefficients and some samples. A line source's patch follows from
a rule. And only a warning's text says that it is about a band edge. The constants below are part of that format.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blochcell.elements.space import Space
from blochcell.sources.base import Patch
from blochcell.sources.emitter import elements_near
from blochsweep.case.physics import Scene
from blochsweep.errors import DamagedStore
from blochsweep.store import arrays, files
from blochsweep.store.family import Contents, FamilyGroup
from blochsweep.store.level import LevelGroup, level_record
from blochsweep.store.meshes import MeshArrays
from blochsweep.store.records import JobRecord, LevelRecord, RootRecord

SAMPLES = 24  # the last entries of `digest`
PATCH_DIAMETERS, PATCH_PERIODS, PATCH_RADIANS = 1.5137, 0.3071, 3.0713
BAND_EDGE = "as at a band edge"


def read_root(root: RootRecord) -> RootRecord:
    """A format 1 root with the fields that it lacks filled in. Its `format_version` stays 1."""

    def flagged(job: JobRecord) -> JobRecord:
        if job.outcome is None:
            return job
        at_band_edge = any(BAND_EDGE in text for text in job.outcome.warnings)
        return job.model_copy(update={"outcome": job.outcome.model_copy(update={"at_band_edge": at_band_edge})})

    return root.model_copy(update={"jobs": [flagged(job) for job in root.jobs]})


@dataclass(frozen=True)
class Format1Family(FamilyGroup):
    ports: int

    def rayleigh(self) -> np.ndarray:
        return self.unpacked(arrays.load(self.path / "digest"))

    def unpacked(self, digest: np.ndarray) -> np.ndarray:
        return digest[:, :, :-SAMPLES].reshape(*digest.shape[:2], self.ports, -1)


@dataclass(frozen=True, eq=False)
class Format1Level:
    group: LevelGroup
    scene: Scene

    def family(self, number: int) -> Format1Family:
        return Format1Family(
            self.group.path / f"sources{number}", self.group.period, False, len(self.scene.geometry.half_spaces)
        )

    @cached_property
    def _stored(self) -> MeshArrays:
        x, y = (arrays.load(self.family(0).path / name) for name in "xy")
        elements, region = (arrays.load(self.group.path / name) for name in ("elements", "layer"))
        return {"x": x, "y": y, "elements": elements, "region": region}

    @cached_property
    def space(self) -> Space:
        """Over a wall, all of the boundary is on it but for the sides and the top."""
        stored, geometry = self._stored, self.scene.geometry
        nodes = np.c_[stored["x"], stored["y"]] / self.group.period
        space = Space(nodes, stored["elements"], stored["region"], np.empty((0, 3), np.int32))
        if geometry.open_below:
            return space
        (left, _), (right, top) = space.box
        edges = space.boundary.where(~(space.on_line(0, left) | space.on_line(0, right) | space.on_line(1, top)))
        walls = np.c_[edges.element, edges.side, np.full(len(edges.side), geometry.below)]
        return Space(nodes, space.elements, space.region, walls.astype(np.int32))

    @cached_property
    def patches(self) -> list[Patch]:
        bottom, top = self.space.box[:, 1]
        patches: list[Patch] = []
        for source in self.scene.sources:
            if source.singularity is None or not bottom < source.y < top:
                patches.append({})
                continue
            radius = min(PATCH_PERIODS, PATCH_RADIANS / abs(self.scene.equation.wavenumbers[source.region]))
            patches.append(elements_near(self.space, source.singularity, source.region, PATCH_DIAMETERS, radius))
        return patches

    def upgrade(self, old: LevelRecord, families: int) -> None:
        """Add what format 2 has. Until the level's record is replaced, which comes last, it reads as format 1."""
        mesh = self._stored | {"walls": self.space.walls}
        record = level_record(old.fingerprint, old.modes, self.space, mesh, self.patches)
        self.group.mesh(record).write(mesh)
        for number in range(families):
            with suppress(DamagedStore):  # what is not copied is found missing, and solved again
                self._unpack_family(self.family(number), record)
                self.group.mesh(record).share_nodes(mesh, self.family(number).path)
        self.group.write(record, mesh, self.patches)

    def _unpack_family(self, family: Format1Family, level: LevelRecord) -> None:
        record = family.record(expected=False)
        w, digest = (arrays.open_array(family.path / name, expected=False) for name in ("w", "digest"))
        contents = Contents(record.row_table(), w.chunks[1])
        widths = {"rayleigh": (family.ports, 2 * level.modes + 2), "samples": (len(level.sampled),)}
        family.declare(contents, len(record.homes), widths)
        to_home = np.exp(1j * np.outer(record.homes, contents.table.nodes()[0]))
        for chunk in contents.missing:
            rows = contents.rows(chunk)
            with suppress(DamagedStore):
                rayleigh = family.unpacked(arrays.read(digest, family.path / "digest", rows, expected=False))
                samples = arrays.read(w, family.path / "w", rows, expected=False)[:, :, level.sampled]
                arrays.write_rows(family.path / "rayleigh", rows, rayleigh)
                arrays.write_rows(family.path / "samples", rows, samples * to_home[:, rows, None])


def upgrade(group: LevelGroup, record: LevelRecord, scene: Scene, families: int) -> LevelRecord | None:
    """Bring a level to format 2 in place, and give its record. It may be cut short and run again at any point.

    `w` is not touched. A level whose mesh is damaged cannot be read, and gives None.
    """
    if record.mesh is None:
        try:
            Format1Level(group, scene).upgrade(record, families)
        except DamagedStore:
            return None
        record = group.record()
    if "layer" in files.members(group.path):
        for number in range(families):
            files.remove(group.family(number, record).path / "digest")
        files.remove(group.path / "elements")
        files.remove(group.path / "layer")
    return record
