"""What the store's attributes say, as validated records. Their field names are those of the format."""

import json
import zlib
from dataclasses import astuple
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from blochcell.quadrature.nodes import Grid, NodeSet, Poles, RowTable
from blochcell.quadrature.panels import Panel
from blochcell.quadrature.poles import Pole

FORMAT_VERSION = 2
PackedSet = tuple[float, float, float, float, int] | tuple[int, float]


def pack(nodes: NodeSet) -> PackedSet:
    return astuple(nodes)


def unpack(packed: PackedSet) -> NodeSet:
    return Panel(*packed) if len(packed) == 5 else Grid(*packed)


PackedRule = list[tuple[PackedSet, list[tuple[float, float, int]]]]  # node sets, each with its poles


def pack_rule(rule: Poles) -> PackedRule:
    return [(pack(panel), [(pole.x.real, pole.x.imag, pole.side) for pole in poles]) for panel, poles in rule.items()]


def unpack_rule(rule: PackedRule) -> Poles:
    return {
        nodes: tuple(Pole(complex(real, imag), side) for real, imag, side in poles)
        for packed, poles in rule
        if isinstance(nodes := unpack(packed), Panel)
    }


class Record(BaseModel):
    """Zarr's checksums cover the chunks alone, so attributes carry their own."""

    model_config = ConfigDict(frozen=True)

    def to_attributes(self) -> dict[str, Any]:
        fields = self.model_dump(mode="json")
        return fields | {"checksum": _checksum(fields)}

    @classmethod
    def from_attributes(cls, attributes: dict[str, Any]) -> Self:
        fields = {key: value for key, value in attributes.items() if key in cls.model_fields}
        if attributes.get("checksum") != _checksum(fields):
            raise ValueError("its attributes do not match their checksum")
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            raise ValueError("its attributes are not those of this format") from error


def _checksum(fields: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(fields, sort_keys=True).encode())


class MeshRecord(Record):
    wall_edges: int  # with none, there is no array of them


class LevelRecord(Record):
    fingerprint: str  # of the run, the job and the mesh
    order: int
    modes: int
    mesh: str | None = None  # its name under meshes/. None in a level that is still of format 1.
    patch_checksum: int = 0  # of the array `patch`; 0 if there is none
    sampled: list[int] = []  # the nodes whose w is in `samples`
    layer_nodes: int = 0  # the length of that dimension of `layers`; 0 if there is no such array

    def has_solves_of(self, other: "LevelRecord") -> bool:
        """Whether the chunks of one serve the other. The mesh's name is left out, since it sees the last bit."""
        return self.model_dump(exclude={"mesh"}) == other.model_dump(exclude={"mesh"})


class FamilyRecord(Record):
    homes: list[int]
    table: list[tuple[PackedSet, list[int]]]
    rule: PackedRule = []  # the sets in use

    def row_table(self) -> RowTable:
        return RowTable({unpack(packed): np.array(rows) for packed, rows in self.table})

    def sets(self) -> list[NodeSet]:
        return [unpack(packed) for packed, _ in self.rule]

    def poles(self) -> Poles:
        return unpack_rule(self.rule)


class LevelSummary(Record):
    """Lists run over the job's sources. The differences are from the level before, if there is one."""

    rung: int  # the level's number in the refinement schedule
    order: int
    mesh_size: float  # in periods
    unknowns: int
    nodes: list[int]
    l2: list[float] | None = None
    h1: list[float] | None = None


class Outcome(Record):
    tolerance: float
    levels: list[LevelSummary]
    estimate: list[float] | None  # None with a single level
    interpolation: list[float]
    drift: list[float]  # the error of a guided mode's phase, per period travelled
    warnings: list[str]  # for people only
    at_band_edge: bool = False  # if so, the warnings hold whatever the tolerance


class JobRecord(Record):
    """One wavelength, and the sources that share a mesh at it."""

    name: str
    wavenumber: float
    sources: list[str]  # by their keys
    homes: list[int]  # the cell that each is solved in
    families: list[list[int]]  # places in `sources`
    divisor: int = 1  # the cell is the period over this. Only flat layers take another than 1.
    outcome: Outcome | None = None


class BlockLevel(LevelSummary):
    modes: int
    mesh: str | None  # its name under meshes/, if it is some point's finest


class BlockOutcome(Record):
    tolerance: float
    levels: list[BlockLevel]  # each point has the first so many
    estimate: float | None  # the largest; None with a single level
    full_solves: int
    warnings: list[str]


class BlockRecord(Record):
    fingerprint: str  # of the run and the points
    outcome: BlockOutcome


class SweepRecord(Record):
    """One block of a sweep: each of some plane waves at each of some wavelengths."""

    name: str
    wavenumbers: list[float]  # increasing
    sources: list[str]  # by their keys
    orders: tuple[int, int]  # the lowest and the highest that is stored
    conical: bool = False
    outcome: BlockOutcome | None = None


class PointOutcome(Record):
    tolerance: float
    levels: list[BlockLevel]
    estimate: float | None  # None with a single level
    gammas: int
    radial: bool  # whether gamma stands for the wavenumber along flat layers, in any direction
    on_axis: bool  # whether gamma is real, as it must be where a mode runs backwards along the grooves
    warnings: list[str]


class PointGroupRecord(Record):
    fingerprint: str  # of the run and the place
    outcome: PointOutcome


class SliceRecord(Record):
    error: float  # of its zone
    nodes: int


class PointRecord(Record):
    """One wavelength, and the point sources of one kind that differ only in their moment and their z."""

    name: str
    wavenumber: float
    kind: str
    position: tuple[float, float]
    length: float  # of the cell
    outcome: PointOutcome | None = None


class StageRecord(Record):
    """Lists but for the `rule` run over the job's sources."""

    strips: int
    zone_error: list[float]
    strength: list[float]
    mode_alphas: list[tuple[float, float]]
    rule: PackedRule  # of each two panels of the Green's matrix that mirror one another, one
    opposed: float


class DefectOutcome(Record):
    tolerance: float
    length: float  # of the cell
    levels: list[LevelSummary]
    stage: str  # the finest level's group
    modes: int
    meshes: list[str]  # the background's, and then each strip's
    strips: list[tuple[int, int]]  # each one's first cell, and the one after its last
    has_patches: bool
    estimate: list[float] | None  # None with a single level
    drift: float
    at_band_edge: bool
    warnings: list[str]


class DefectGroupRecord(Record):
    fingerprint: str  # of the run and the job
    outcome: DefectOutcome


class DefectRecord(Record):
    """One wavelength of a case with defects, and the sources that share its meshes."""

    name: str
    wavenumber: float
    sources: list[str]  # by their keys
    outcome: DefectOutcome | None = None


class RootRecord(Record):
    format: str = "blochsweep"
    format_version: int = FORMAT_VERSION
    version: str
    identity: str  # changes whenever old solves stop being valid
    finished: bool
    case: dict[str, Any]
    left: float  # the left side of the meshed cell, in periods
    jobs: list[JobRecord]
    sweeps: list[SweepRecord] = []
    points: list[PointRecord] = []
    defects: list[DefectRecord] = []
