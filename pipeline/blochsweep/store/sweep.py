"""The group of one block of a plane-wave sweep: its amplitudes and what goes with them, and no field."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from blochsweep.errors import DamagedStore
from blochsweep.store import arrays, files
from blochsweep.store.meshes import MeshGroup
from blochsweep.store.records import BlockOutcome, BlockRecord

POINT = ("wavelength", "source")
SCALAR, CONICAL = ("r", "t"), ("azimuth", "r_s", "r_p", "t_s", "t_p")  # a block has the one or the other
DIMENSIONS = {
    "wavelength": ("wavelength",),
    "angle": ("source",),
    "azimuth": ("source",),
    "order": ("order",),  # as floats, since -1 is the fill value of integers
    **dict.fromkeys(("reflected", "transmitted", "entering", *SCALAR, *CONICAL[1:]), (*POINT, "order")),
    "power": (*POINT, "share"),
    "levels": POINT,
    "error_estimate": POINT,
    "differences": (*POINT, "norm", "level"),
}
COMPARED = ("error_estimate", "differences")  # there only with more than one level


@dataclass(frozen=True)
class SweepGroup:
    path: Path
    length: float  # of the cell

    def mesh(self, name: str) -> MeshGroup:
        return MeshGroup(self.path.parent, name, self.length)

    def load(self, name: str, expected: bool = True) -> np.ndarray:
        return arrays.load(self.path / name, expected)

    def write(self, record: BlockRecord, values: dict[str, np.ndarray]) -> None:
        """The record goes first and comes last, so that it never vouches for arrays of two solves."""
        files.remove(self.path / arrays.METADATA)
        for name, dims in DIMENSIONS.items():
            if name in values:
                arrays.put(self.path / name, dims, values[name])
        files.remove_partials(self.path)
        arrays.write_attributes(self.path, record.to_attributes())

    def held(self, fingerprint: str, conical: bool) -> BlockOutcome | None:
        """Reads all of it. None unless it is whole, and was made for these points."""
        record = arrays.find_record(self.path, BlockRecord)
        if record is None or record.fingerprint != fingerprint:
            return None
        try:
            absent = (SCALAR if conical else CONICAL) + COMPARED * (len(record.outcome.levels) == 1)
            for name in DIMENSIONS.keys() - absent:
                self.load(name, expected=False)
            for level in record.outcome.levels:
                if level.mesh is not None:
                    self.mesh(level.mesh).read(expected=False)
        except DamagedStore:
            return None
        return record.outcome
