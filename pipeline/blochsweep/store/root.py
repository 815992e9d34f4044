"""The store's root: whose it is, whether it is finished, and which groups belong to it."""

import hashlib
import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from blochsweep.case import Case, Source
from blochsweep.errors import CaseError, DamagedStore, WrongStore
from blochsweep.store import arrays, files, format1
from blochsweep.store.defects import GREEN
from blochsweep.store.meshes import MESHES
from blochsweep.store.points import SLICES
from blochsweep.store.records import FORMAT_VERSION, LevelRecord, RootRecord

JOB = re.compile(r"(wavelength|sweep|points|defects)\d+")
LEVEL = re.compile(r"level(\d+)")
LEFTOVER = re.compile(r"zarr\..*\.partial|driver\.lock|\.probe-.*")
SAME_WAVENUMBER = 2e-15  # relative: the few roundings by which a finer sweep over the same range moves a value


def source_keys(case: Case) -> list[str]:
    """A name for each source that does not depend on its place in the list."""

    def key(source: Source) -> str:
        return hashlib.sha256(json.dumps(source.to_record(), sort_keys=True).encode()).hexdigest()[:16]

    return [key(source) for source in case.sources]


def read_root(path: Path) -> tuple[RootRecord, Case]:
    """Of a store of any released format. Raises StoreError."""
    if arrays.METADATA not in files.members(path):
        reason = "is not a blochsweep store" if path.exists() else "does not exist"
        raise WrongStore(f"{path} {reason}. Give the folder that `blochsweep solve CASE -o STORE` wrote.")
    try:
        attributes = arrays.read_attributes(path)
        if attributes.get("format") != "blochsweep":
            raise WrongStore(f"{path} is a Zarr store, but not one of blochsweep's. Choose another folder.")
        if (version := attributes.get("format_version")) not in (1, FORMAT_VERSION):
            raise WrongStore(
                f"{path} has format_version {version}, and this blochsweep reads up to format_version "
                f"{FORMAT_VERSION}. Upgrade blochsweep."
            )
        root = RootRecord.from_attributes(attributes)
        return format1.read_root(root) if version == 1 else root, Case.from_record(root.case)
    except (DamagedStore, CaseError, ValueError) as error:
        raise DamagedStore(
            f"{path / arrays.METADATA} is damaged, or is not the root of a blochsweep store. "
            "Solve again with --overwrite (overwrite=True), or choose another folder."
        ) from error


def earlier_run(path: Path, case: Case, overwrite: bool) -> RootRecord | None:
    """The root of a run that this case can build on, or None to start afresh. Writes nothing."""
    if files.reading(path, lambda: path.exists() and not path.is_dir()):
        raise WrongStore(f"{path} is a file. Give a new folder for the store.")
    names = [name for name in files.members(path) if not LEFTOVER.fullmatch(name)]
    if not names:
        return None
    try:
        root, old = read_root(path)
    except (DamagedStore, WrongStore) as error:
        if isinstance(error, WrongStore) and arrays.METADATA in names:
            raise
        jobs = [name for name in names if JOB.fullmatch(name) and arrays.METADATA in files.members(path / name)]
        if not jobs or set(names) - {arrays.METADATA, MESHES, *jobs}:
            raise WrongStore(
                f"{path} holds other files and is not a blochsweep store, so it is left alone, even with --overwrite. "
                "Give a new or empty folder."
            ) from None
        if overwrite:
            return None
        raise
    if overwrite:
        return None
    if difference := _difference(old, case):
        raise WrongStore(
            f"{path} was made for different physics: {difference}. It is left as it is. "
            "Choose another store, or pass --overwrite (overwrite=True) to replace it."
        )
    free = {"tolerance", "batch"}
    return root if old.solver.model_dump(exclude=free) == case.solver.model_dump(exclude=free) else None


def _difference(old: Case, new: Case) -> str | None:
    before, after = (json.loads(json.dumps(case.structure())) for case in (old, new))
    if changed := [key for key in before | after if before.get(key) != after.get(key)]:
        return f"this case differs in {' and '.join(changed)}"
    if (lost := np.flatnonzero(WavenumberIndex(new).all(old.wavenumbers) < 0)).size:
        return f"it holds the wavelength {old.wavelengths[lost[0]]:g}, which this case lacks"
    if new.has_defects != old.has_defects:
        return "a mode source changes how all sources are solved"
    if set(source_keys(old)) - set(source_keys(new)):
        return "it holds a source that this case lacks"
    return None


class WavenumberIndex:
    """Where a case has a wavenumber, to rounding."""

    def __init__(self, case: Case) -> None:
        self._order = np.argsort(case.wavenumbers)
        self._sorted = np.array(case.wavenumbers)[self._order]
        self._halfway = (self._sorted[:-1] + self._sorted[1:]) / 2

    def all(self, wavenumbers: Sequence[float]) -> np.ndarray:
        """-1 for those that it lacks."""
        wanted = np.array(wavenumbers)
        nearest = np.searchsorted(self._halfway, wanted)
        return np.where(np.abs(self._sorted[nearest] - wanted) <= SAME_WAVENUMBER * wanted, self._order[nearest], -1)

    def __call__(self, wavenumber: float) -> int:
        return int(self.all([wavenumber])[0])


def write_root(path: Path, root: RootRecord) -> None:
    arrays.write_attributes(path, root.to_attributes())


def prune(path: Path, root: RootRecord) -> None:
    """Remove the jobs that the root does not list and, once it is finished, the levels and meshes that it does not use.

    Files that are not ours stay.
    """
    jobs = {each.name for group in (root.jobs, root.sweeps, root.points, root.defects) for each in group}
    for name in files.members(path):
        if name.endswith(".partial") or (JOB.fullmatch(name) and name not in jobs):
            files.remove(path / name)
    if not root.finished:
        return
    meshes = {str(level.mesh) for each in root.sweeps if each.outcome for level in each.outcome.levels}
    for place in root.points:
        meshes |= {str(level.mesh) for level in place.outcome.levels} if place.outcome else set()
        files.remove(path / place.name / SLICES)
        files.remove_partials(path / place.name)
    for device in root.defects:
        if device.outcome is not None:
            meshes |= set(device.outcome.meshes)
            _remove_others(path / device.name, re.compile(r"stage-[0-9a-f]+"), {device.outcome.stage})
            files.remove(path / device.name / device.outcome.stage / GREEN)
    for job in root.jobs:
        kept = {f"level{level.rung}" for level in job.outcome.levels} if job.outcome else set()
        _remove_others(path / job.name, LEVEL, kept)
        for name in kept:
            _remove_others(path / job.name / name, None, set())
            meshes.add(str(arrays.read_record(path / job.name / name, LevelRecord).mesh))
    _remove_others(path / MESHES, re.compile(r"mesh-[0-9a-f]+"), meshes)
    files.remove_partials(path / MESHES)


def _remove_others(folder: Path, ours: re.Pattern | None, kept: set[str]) -> None:
    for name in files.members(folder):
        if name.endswith(".partial") or (ours is not None and ours.fullmatch(name) and name not in kept):
            files.remove(folder / name)
