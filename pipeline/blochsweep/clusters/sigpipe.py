"""Keeping a lost connection from killing the process."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def sigpipe_blocked() -> Iterator[None]:
    """Block SIGPIPE in this thread, and so in the threads and processes that it starts meanwhile.

    Python ignores the signal, but a program that starts gmsh itself makes it fatal, and Dask writes to closed sockets.
    """
    if not hasattr(signal, "SIGPIPE"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
