"""The group of one place of point sources at one wavelength: its field there for each gamma, and no more.

While it is being solved, each value of gamma on each level has a small group of its own under `slices`.
"""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from blochcell.points.slices import Slice
from blochsweep.errors import DamagedStore
from blochsweep.store import arrays, files
from blochsweep.store.meshes import MeshGroup
from blochsweep.store.records import PointGroupRecord, PointOutcome, SliceRecord

SLICES = "slices"
DIMENSIONS = {"gamma": ("gamma",), "weight": ("gamma",), "scattered": ("gamma", "moment", "value")}


@dataclass(frozen=True)
class PointGroup:
    path: Path
    length: float  # of the cell

    def mesh(self, name: str) -> MeshGroup:
        return MeshGroup(self.path.parent, name, self.length)

    def at_source(self) -> np.ndarray:
        """(basic sources, values), per period: the integral over gamma."""
        weight, scattered = (
            xr.DataArray(arrays.load(self.path / name), dims=DIMENSIONS[name]) for name in ("weight", "scattered")
        )
        return xr.dot(weight, scattered, dim="gamma").values * self.length

    def write(self, record: PointGroupRecord, gamma: np.ndarray, weights: np.ndarray, scattered: np.ndarray) -> None:
        """The record goes first and comes last, so that it never vouches for arrays of two solves."""
        files.remove(self.path / arrays.METADATA)
        values = {"gamma": gamma / self.length, "weight": weights / self.length, "scattered": scattered}
        for name, dims in DIMENSIONS.items():
            arrays.put(self.path / name, dims, values[name] + 0j)
        arrays.write_attributes(self.path, record.to_attributes())

    def held(self, fingerprint: str) -> PointOutcome | None:
        """Reads all of it. None unless it is whole, and was made for this place."""
        record = arrays.find_record(self.path, PointGroupRecord)
        if record is None or record.fingerprint != fingerprint:
            return None
        try:
            for name in DIMENSIONS:
                arrays.load(self.path / name, expected=False)
            self.mesh(str(record.outcome.levels[-1].mesh)).read(expected=False)
        except DamagedStore:
            return None
        return record.outcome

    def _slice_path(self, fingerprint: str, gamma: complex) -> Path:
        return self.path / SLICES / hashlib.sha256(f"{fingerprint} {gamma:.12g}".encode()).hexdigest()[:24]

    def find_slice(self, fingerprint: str, gamma: complex) -> Slice | None:
        path = self._slice_path(fingerprint, gamma)
        try:
            # One that is only about to be solved is not worth listing folders for.
            if not files.reading(path, path.exists):
                return None
            record = arrays.read_record(path, SliceRecord, expected=False)
            return Slice(arrays.load(path / "scattered", expected=False), record.error, record.nodes)
        except DamagedStore:
            return None

    def write_slice(self, fingerprint: str, gamma: complex, solved: Slice) -> None:
        path = self._slice_path(fingerprint, gamma)
        arrays.put(path / "scattered", ("moment", "value", "probe"), solved.values)
        arrays.write_attributes(path, SliceRecord(error=solved.error, nodes=solved.nodes).to_attributes())
