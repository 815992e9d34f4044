"""The group of some sources on a device with defects, at one wavelength. Each mesh level is a `stage` in it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from blochcell.defects.solve import Found, Keeper, Summary
from blochcell.quadrature.panels import Panel
from blochcell.sources.base import Patch
from blochsweep.errors import DamagedStore
from blochsweep.store import arrays, files
from blochsweep.store.meshes import MeshGroup
from blochsweep.store.records import DefectGroupRecord, DefectOutcome, StageRecord, pack_rule, unpack_rule

GREEN, INVERSE = "green", ("alpha", "row", "column")
NOT_NEAR = 1e9  # stands for an infinite distance, which JSON cannot hold


@dataclass(frozen=True)
class DefectGroup(Keeper):
    path: Path
    fingerprint: str = ""  # of all that a stage's solves depend on, beside the stage itself

    def folder(self, name: str) -> str:
        return f"stage-{hashlib.sha256(f'{self.fingerprint} {name}'.encode()).hexdigest()[:20]}"

    def _panel(self, name: str, panel: Panel) -> Path:
        return self.path / self.folder(name) / GREEN / hashlib.sha256(repr(panel).encode()).hexdigest()[:20]

    def find_inverses(self, name: str, panel: Panel) -> np.ndarray | None:
        path = self._panel(name, panel)
        try:
            # One that is only about to be solved is not worth listing folders for.
            return arrays.load(path, expected=False) if files.reading(path, path.exists) else None
        except DamagedStore:
            return None

    def keep_inverses(self, name: str, panel: Panel, values: np.ndarray) -> None:
        arrays.put(self._panel(name, panel), INVERSE, values)

    def reduced(self, name: str, panels: Sequence[Panel], weights: np.ndarray) -> np.ndarray:
        inverse = xr.concat([xr.DataArray(arrays.load(self._panel(name, p)), dims=INVERSE) for p in panels], "alpha")
        return xr.dot(xr.DataArray(weights, dims=("sum", "alpha")), inverse, dim="alpha", optimize=True).values

    def find_summary(self, name: str) -> Summary | None:
        try:
            return self.read(self.folder(name), expected=False).summary
        except DamagedStore:
            return None

    def keep(self, name: str, found: Found) -> None:
        """The record comes last, so that it vouches for the arrays."""
        path, summary = self.path / self.folder(name), found.summary
        for number, u in enumerate(found.nodal):
            arrays.put(path / f"u{number}", ("source", f"node{number}"), u)
        arrays.put(path / "load", ("source", "cell", "skeleton"), found.loads)
        arrays.put(path / "skeleton", ("skeleton",), found.skeleton.astype(np.int32))
        record = StageRecord(
            strips=len(found.nodal),
            zone_error=np.fmin(summary.zone_error, NOT_NEAR).tolist(),
            strength=summary.strength.tolist(),
            mode_alphas=[(alpha.real, alpha.imag) for alpha in summary.mode_alphas.tolist()],
            rule=pack_rule(summary.rule),
            opposed=min(summary.opposed, NOT_NEAR),
        )
        arrays.write_attributes(path, record.to_attributes())
        files.remove(path / GREEN)

    def found(self, name: str) -> Found:
        return self.read(self.folder(name))

    def read(self, folder: str, expected: bool = True) -> Found:
        path = self.path / folder
        record = arrays.read_record(path, StageRecord, expected)
        alphas = np.array(record.mode_alphas) @ [1, 1j]
        by_source = np.array(record.zone_error), np.array(record.strength), alphas
        nodal = [arrays.load(path / f"u{number}", expected) for number in range(record.strips)]
        loads, skeleton = (arrays.load(path / name, expected) for name in ("load", "skeleton"))
        return Found(nodal, loads, skeleton, Summary(*by_source, unpack_rule(record.rule), record.opposed))

    def mesh(self, name: str, length: float) -> MeshGroup:
        return MeshGroup(self.path.parent, name, length)

    def write(self, record: DefectGroupRecord, patches: Sequence[Sequence[Patch]]) -> None:
        """`patches` are by strip and source."""
        files.remove(self.path / arrays.METADATA)
        entries = [
            (source, strip, element)
            for strip, by_source in enumerate(patches)
            for source, patch in enumerate(by_source)
            for element in patch.get(0, ())
        ]
        if entries:
            arrays.put(self.path / "patch", ("patch_entry", "source_strip_element"), np.array(entries, np.int32))
        arrays.write_attributes(self.path, record.to_attributes())

    def patches(self, outcome: DefectOutcome, sources: int, expected: bool = True) -> list[list[Patch]]:
        patches: list[list[Patch]] = [[{} for _ in range(sources)] for _ in outcome.strips]
        entries = arrays.load(self.path / "patch", expected) if outcome.has_patches else np.empty((0, 3), int)
        for source, strip in np.unique(entries[:, :2], axis=0):
            patches[strip][source] = {0: entries[(entries[:, :2] == (source, strip)).all(axis=1), 2]}
        return patches

    def held(self, fingerprint: str, sources: int) -> DefectOutcome | None:
        """Reads all of it. None unless it is whole, and was made for these sources."""
        record = arrays.find_record(self.path, DefectGroupRecord)
        if record is None or record.fingerprint != fingerprint:
            return None
        outcome = record.outcome
        try:
            self.read(outcome.stage, expected=False)
            self.patches(outcome, sources, expected=False)
            for name in outcome.meshes:
                self.mesh(name, outcome.length).read(expected=False)
        except DamagedStore:
            return None
        return outcome
