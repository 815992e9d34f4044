"""One driver to a store.

The system's lock is released when its holder dies, so a dead driver never blocks a resume. On a file system without
locks, the lock file's existence serves instead. Either way the file names the holder's process and host.
"""

import errno
import os
import socket
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from filelock import FileLock, Timeout

from blochsweep.errors import StoreError
from blochsweep.store import files

LOCK = "driver.lock"
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
BY_SYSTEM = "system lock"  # the file's third line, where its holder has one


class Holder(NamedTuple):
    process: int
    host: str
    by_system: bool

    @property
    def is_dead(self) -> bool:
        """That can be known only on its own host."""
        return self.host == socket.gethostname() and not psutil.pid_exists(self.process)


@contextmanager
def locked(store: Path) -> Iterator[None]:
    """Raises StoreError if another driver holds the store, or may hold it."""
    files.make_folder(store)
    file = store / LOCK
    with ExitStack() as stack:
        if files.writing(store, lambda: _has_locks(store)):
            lock = FileLock(file, timeout=0, fallback_to_soft=False)
            files.writing(file, lambda: _take_by_system(lock, file))
            stack.callback(lock.release)
        else:
            files.writing(file, lambda: _take_by_existence(file))
        try:
            yield
        finally:
            with suppress(OSError):
                file.unlink()


def _has_locks(store: Path) -> bool:
    probe = store / f".probe-{uuid.uuid4().hex}"
    try:
        with FileLock(probe, timeout=0, fallback_to_soft=False):
            return True
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in NO_LOCKS:
            raise
        return False
    finally:
        probe.unlink(missing_ok=True)


def _take_by_system(lock: FileLock, file: Path) -> None:
    holder = _holder(file)
    if holder is not None and not holder.by_system and not holder.is_dead:  # from a node that has no locks
        raise _in_use(file, holder, certain=False)
    try:
        lock.acquire()
    except Timeout:
        raise _in_use(file, _holder(file), certain=True) from None
    with suppress(OSError):  # the name only serves messages
        file.write_text(f"{_own_name()}{BY_SYSTEM}\n")


def _take_by_existence(file: Path) -> None:
    if (holder := _holder(file)) is not None and holder.is_dead:
        file.unlink(missing_ok=True)
    try:
        with file.open("x") as stream:
            stream.write(_own_name())
    except FileExistsError:
        raise _in_use(file, _holder(file), certain=False) from None


def _own_name() -> str:
    return f"{os.getpid()}\n{socket.gethostname()}\n"


def _holder(file: Path) -> Holder | None:
    try:
        process, host, *rest = file.read_text().splitlines()
        return Holder(int(process), host, BY_SYSTEM in rest)
    except (OSError, ValueError):
        return None


def _in_use(file: Path, holder: Holder | None, certain: bool) -> StoreError:
    who = "" if holder is None else f", process {holder.process} on the host {holder.host!r}"
    if certain:
        return StoreError(
            f"{file.parent} is in use by another running solve{who}. Wait for it to end, or choose another store."
        )
    return StoreError(
        f"{file.parent} is in use by another solve{who}, unless that has died: the file system has no locks that would "
        f"tell. If it no longer runs, remove {file} and run the same command again."
    )
