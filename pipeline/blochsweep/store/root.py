"""The store's root: whose it is, whether it is finished, and who may write to it."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from blochsweep.case import Case, Source
from blochsweep.errors import CaseError, StoreError, WrongStore
from blochsweep.store import arrays
from blochsweep.store.records import FORMAT_VERSION, RootRecord

LOCK = "driver.lock"
JOB = re.compile(r"wavelength\d+")
LEFTOVER = re.compile(r"zarr\..*\.partial|driver\.lock|\.probe-.*")


def source_keys(case: Case) -> list[str]:
    """A name for each source that does not depend on its place in the list."""

    def digest(source: Source) -> str:
        return hashlib.sha256(json.dumps(source.to_record(), sort_keys=True).encode()).hexdigest()[:16]

    return [digest(source) for source in case.sources]


def read_root(path: Path) -> tuple[RootRecord, Case]:
    if not (path / "zarr.json").is_file():
        reason = "is not a blochsweep store" if path.exists() else "does not exist"
        raise WrongStore(f"{path} {reason}. Give the folder that `blochsweep solve CASE -o STORE` wrote.")
    try:
        attributes = arrays.read_attributes(path)
        if attributes.get("format") != "blochsweep":
            raise WrongStore(f"{path} is a Zarr store, but not one of blochsweep's. Choose another folder.")
        if (version := attributes.get("format_version")) != FORMAT_VERSION:
            raise WrongStore(
                f"{path} has format_version {version}, and this blochsweep reads format_version {FORMAT_VERSION}. "
                "Upgrade blochsweep."
            )
        root = RootRecord.from_attributes(attributes)
        return root, Case.from_record(root.case)
    except WrongStore:
        raise
    except (StoreError, CaseError, ValueError) as error:
        raise StoreError(
            f"{path / 'zarr.json'} is damaged, or is not the root of a blochsweep store. "
            "Solve again with --overwrite (overwrite=True), or choose another folder."
        ) from error


def earlier_run(path: Path, case: Case, overwrite: bool) -> RootRecord | None:
    """The root of a run that this case can build on, or None to start afresh. Writes nothing."""
    if path.exists() and not path.is_dir():
        raise WrongStore(f"{path} is a file. Give a new folder for the store.")
    with arrays.reading(path):
        names = [entry.name for entry in path.iterdir() if not LEFTOVER.fullmatch(entry.name)] if path.exists() else []
    if not names:
        return None
    try:
        root, old = read_root(path)
    except StoreError as error:
        if isinstance(error, WrongStore) and "zarr.json" in names:
            raise
        jobs = [name for name in names if JOB.fullmatch(name) and (path / name / "zarr.json").exists()]
        if not jobs or set(names) - {"zarr.json", *jobs}:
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
    if lost := [w for w, k in zip(old.wavelengths, old.wavenumbers, strict=True) if not find_wavenumber(new, k)]:
        return f"it holds the wavelength {lost[0]:g}, which this case lacks"
    if set(source_keys(old)) - set(source_keys(new)):
        return "it holds a source that this case lacks"
    return None


def find_wavenumber(case: Case, wavenumber: float) -> list[int]:
    """Where the case has it, to rounding, since a finer sweep over the same range moves the last bits."""
    return [i for i, k in enumerate(case.wavenumbers) if abs(k - wavenumber) <= 2e-15 * k]


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system releases the lock when its holder dies, so a dead driver never blocks a resume."""
    lock = FileLock(path / LOCK, timeout=0)
    try:
        with arrays.writing(path):
            path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise StoreError(
                    f"{path} is in use by another running solve. Wait for it to end, or choose another store."
                ) from None
    except NotImplementedError:
        raise StoreError(f"{path} is on a file system without locks. Choose another, or mount it with flock.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            (path / LOCK).unlink()
        lock.release()


def write_root(path: Path, root: RootRecord) -> None:
    arrays.write_attributes(path, root.to_attributes())


def prune(path: Path, root: RootRecord) -> None:
    """Remove the groups that the root does not list. Files that are not ours stay."""
    jobs = {job.name: job for job in root.jobs}
    with arrays.writing(path):
        for entry in path.iterdir():
            if entry.name.endswith(".partial") or (JOB.fullmatch(entry.name) and entry.name not in jobs):
                arrays.remove(entry)
            elif root.finished and entry.name in jobs and (outcome := jobs[entry.name].outcome):
                kept = {f"level{level.rung}" for level in outcome.levels}
                for member in [*entry.glob("level*"), *entry.glob("*.partial"), *entry.glob("*/*.partial")]:
                    if member.name not in kept:
                        arrays.remove(member)
