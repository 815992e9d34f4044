"""Reads and writes on a file system that has bad moments.

Only a file that is missing, or that fails its parse or checksum, is damage. Any other error may pass, so it is
retried and then reported, and nothing is ever deleted on its account.
"""

import errno
import os
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from blochsweep.errors import DamagedStore, StoreError

T = TypeVar("T")

# Seconds between tries. A stale NFS handle clears at once, and a virus scanner lets go of a file within a second.
PAUSES = (0.0, 0.05, 0.2, 0.75, 2.0)
MISSING_PAUSES = (0.0, 0.05, 0.25)  # the same for a file that should be there, after listing its folders
LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG)  # no wait cures these

MISSING = (FileNotFoundError, NotADirectoryError, IsADirectoryError)
MALFORMED = (ValueError, KeyError, TypeError, AttributeError, IndexError)
MEND = "Solve the same case into this store again to mend it."


class MissingChunks(FileNotFoundError):
    def __init__(self, paths: list[Path]) -> None:
        super().__init__(errno.ENOENT, "a chunk is missing")
        self.paths = paths


def _retried(operation: Callable[[], T], final: tuple[type[OSError], ...] = ()) -> T:
    for pause in PAUSES:
        try:
            return operation()
        except OSError as error:
            if isinstance(error, final) or error.errno in LASTING:
                raise
        time.sleep(pause)
    return operation()


def writing(path: Path, write: Callable[[], T]) -> T:
    """`write` must do no harm if it runs twice. Raises StoreError."""
    try:
        return _retried(write)
    except OSError as error:
        raise StoreError(
            f"Cannot write to {path}: {error.strerror or error}. "
            "What is finished is kept: remove the cause and run the same command again."
        ) from error


def reading(path: Path, read: Callable[[], T], expected: bool = True) -> T:
    """What `read` gives of the group or array at `path`. Raises DamagedStore, or a plain StoreError for other faults.

    NFS remembers for up to a minute that a name did not exist, until its folder is listed. So before anything is
    called missing its folders are listed, and if it is `expected` it is waited for a little.
    """
    pauses = list(MISSING_PAUSES if expected else MISSING_PAUSES[:1])
    while True:
        try:
            return _retried(read, final=MISSING)
        except (*MISSING, *MALFORMED) as error:
            if not (pauses and isinstance(error, MISSING)):
                raise DamagedStore(f"{path} is damaged or missing ({str(error)[:150]}). {MEND}") from error
            missing = error.paths if isinstance(error, MissingChunks) else [Path(error.filename or path)]
        except OSError as error:
            raise StoreError(
                f"Cannot read {path}: {error.strerror or error}. "
                "Nothing has been removed: mend the cause and run the same command again."
            ) from error
        time.sleep(pauses.pop(0))
        for file in missing:
            _list_folders_of(file)


def _list_folders_of(path: Path) -> None:
    """From the nearest one that can be seen, down to the file's own."""
    try:
        os.listdir(path.parent)
    except OSError:
        if path.parent != path:
            _list_folders_of(path.parent)
            with suppress(OSError):
                os.listdir(path.parent)


def members(folder: Path) -> list[str]:
    """The names in a folder, and none if there is no folder. Unlike `glob`, it passes over no other error."""
    try:
        return sorted(reading(folder, lambda: os.listdir(folder), expected=False))
    except DamagedStore:
        return []


def make_folder(path: Path) -> None:
    writing(path, lambda: path.mkdir(parents=True, exist_ok=True))


def remove(path: Path) -> None:
    def delete() -> None:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    writing(path, delete)


def remove_partials(folder: Path) -> None:
    """What a killed writer left anywhere under the folder. One that an error hides does no harm."""
    for parent, _, names in os.walk(folder):
        for name in names:
            if name.endswith(".partial"):
                remove(Path(parent, name))
