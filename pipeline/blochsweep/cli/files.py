"""The files that commands write."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from blochsweep.errors import CaseError


def check_writable(file: Path) -> None:
    """Refuse a path that cannot be a file, before any work is spent on it."""
    if file.is_dir():
        raise CaseError(f"{file} is a folder. Give the name of a file.")
    if not file.parent.is_dir():
        raise CaseError(f"{file}: the folder {file.parent} does not exist. Make it, or choose another.")


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A path to write, which becomes `file` only once it is whole."""
    if file.exists() and not file.is_file():  # a pipe or a device, which must stay what it is
        yield file
        return
    target = file.resolve()
    draft = target.with_name(f".blochsweep-{os.getpid()}{file.suffix}")
    try:
        draft.touch()
        yield draft
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, os.strerror(error.errno) if error.errno else str(error), str(file)) from error
    finally:
        draft.unlink(missing_ok=True)
