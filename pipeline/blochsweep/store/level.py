"""The group of one mesh level of one job."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from blochcell.cell.samples import sample_unknowns
from blochcell.elements.space import Space
from blochcell.sources.base import Patch
from blochsweep.store import arrays, files
from blochsweep.store.family import FamilyGroup
from blochsweep.store.meshes import MeshArrays, MeshGroup, mesh_name
from blochsweep.store.records import LevelRecord

PATCH_DIMENSIONS = ("patch_entry", "source_cell_element")


def patch_table(patches: Sequence[Patch]) -> np.ndarray:
    """(entries, 3): the source's place in the job, the cell from its home, and the element."""
    parts = [np.empty((0, 3), np.int32)]
    for place, patch in enumerate(patches):
        parts += [np.c_[np.tile([place, shift], (len(elements), 1)), elements] for shift, elements in patch.items()]
    return np.concatenate(parts).astype(np.int32)


def level_record(
    fingerprint: str, modes: int, space: Space, mesh: MeshArrays, patches: Sequence[Patch], layer_nodes: int = 0
) -> LevelRecord:
    table = patch_table(patches)
    return LevelRecord(
        fingerprint=fingerprint,
        order=space.order,
        modes=modes,
        mesh=mesh_name(mesh),
        patch_checksum=zlib.crc32(table.tobytes()) + 1 if table.size else 0,
        sampled=sample_unknowns(space, 1).tolist(),
        layer_nodes=layer_nodes,
    )


@dataclass(frozen=True)
class LevelGroup:
    job: Path
    number: int
    period: float

    @property
    def path(self) -> Path:
        return self.job / f"level{self.number}"

    def family(self, number: int, record: LevelRecord) -> FamilyGroup:
        return FamilyGroup(self.path / f"sources{number}", self.period, record.layer_nodes > 0)

    def mesh(self, record: LevelRecord) -> MeshGroup:
        return MeshGroup(self.job.parent, str(record.mesh), self.period)

    def record(self) -> LevelRecord:
        return arrays.read_record(self.path, LevelRecord)

    def clear_unless_like(self, record: LevelRecord) -> None:
        """Remove solves that were made for something else."""
        files.make_folder(self.path)
        old = arrays.find_record(self.path, LevelRecord)
        if old is None or not old.has_solves_of(record):
            for name in files.members(self.path):
                files.remove(self.path / name)

    def write(self, record: LevelRecord, mesh: MeshArrays, patches: Sequence[Patch]) -> None:
        """The record comes last, so that it never names what is not there."""
        self.mesh(record).write(mesh)
        if record.patch_checksum:
            arrays.put(self.path / "patch", PATCH_DIMENSIONS, patch_table(patches))
        arrays.write_attributes(self.path, record.to_attributes())

    def patches(self, record: LevelRecord, sources: int, expected: bool = True) -> list[Patch]:
        patches: list[Patch] = [{} for _ in range(sources)]
        if record.patch_checksum:
            table = arrays.load(self.path / "patch", expected)
            parts, starts = np.unique(table[:, :2], axis=0, return_index=True)
            for (place, shift), elements in zip(parts.tolist(), np.split(table[:, 2], starts[1:]), strict=True):
                patches[place][shift] = elements
        return patches
