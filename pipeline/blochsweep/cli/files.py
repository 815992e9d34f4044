"""The stores that commands read, and the files that they write."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from blochsweep.errors import CaseError

if TYPE_CHECKING:
    from blochsweep.api.result import Result
    from blochsweep.results.selection import Selection


def open_store(store: Path) -> "Result":
    from blochsweep.api.result import open_result
    from blochsweep.store.root import read_root

    read_root(store)
    return open_result(store)


def select(result: "Result", options: Namespace) -> "Selection":
    """What --wavelength and --source choose; without them, everything."""
    from blochsweep.results.selection import Selection

    return Selection.of(result._run, options.wavelength, options.source)


def check_writable(file: Path) -> None:
    """Refuse a path that cannot be a file, before any work is spent on it."""
    if file.is_dir():
        raise CaseError(f"{file} is a folder. Give the name of a file.")
    if not file.parent.is_dir():
        raise CaseError(f"{file}: the folder {file.parent} does not exist. Make it, or choose another.")


def check_picture(file: Path) -> None:
    if file.suffix.lower() not in (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff"):
        raise CaseError(f"{file}: the suffix names the picture's format. Use .png, .pdf, .svg, .jpg or .tif.")
    check_writable(file)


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
