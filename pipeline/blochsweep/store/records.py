"""What the store's attributes say, as validated records."""

import json
import zlib
from dataclasses import astuple
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from blochcell.zone.nodes import Grid, NodeSet, RowTable
from blochcell.zone.panels import Panel
from blochcell.zone.rule import Pole

FORMAT_VERSION = 1
PackedSet = tuple[float, float, float, float, int] | tuple[int, float]


def pack(nodes: NodeSet) -> PackedSet:
    return astuple(nodes)


def unpack(packed: PackedSet) -> NodeSet:
    return Panel(*packed) if len(packed) == 5 else Grid(*packed)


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


class LevelRecord(Record):
    fingerprint: str  # of everything that the solves under this group depend on
    order: int
    modes: int


class FamilyRecord(Record):
    homes: list[int]
    table: list[tuple[PackedSet, list[int]]]
    rule: list[tuple[PackedSet, list[tuple[float, float, int]]]] = []  # the sets in use, each with its poles

    def row_table(self) -> RowTable:
        return RowTable({unpack(packed): np.array(rows) for packed, rows in self.table})

    def sets(self) -> list[NodeSet]:
        return [unpack(packed) for packed, _ in self.rule]

    def poles(self) -> dict[Panel, tuple[Pole, ...]]:
        found = zip(self.sets(), (poles for _, poles in self.rule), strict=True)
        return {
            panel: tuple(Pole(complex(real, imag), side) for real, imag, side in poles)
            for panel, poles in found
            if isinstance(panel, Panel)
        }


class LevelSummary(Record):
    """Lists run over the job's sources. The differences are from the level before, if there is one."""

    rung: int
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
    warnings: list[str]


class JobRecord(Record):
    """One wavelength, and the sources that share a mesh at it."""

    name: str
    wavenumber: float
    sources: list[str]  # by their keys
    homes: list[int]  # the cell that each is solved in
    families: list[list[int]]  # places in `sources`
    outcome: Outcome | None = None


class RootRecord(Record):
    format: str = "blochsweep"
    format_version: int = FORMAT_VERSION
    version: str
    identity: str  # changes whenever old solves stop being valid
    finished: bool
    case: dict[str, Any]
    left: float  # the left side of the meshed cell, in periods
    jobs: list[JobRecord]
