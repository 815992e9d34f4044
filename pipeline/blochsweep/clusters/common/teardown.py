"""Clean-up that runs however the driver is asked to stop."""

import logging
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

# SIGXCPU is how a login node ends a process that has used up its CPU time.
_TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGXCPU") if hasattr(signal, name)]


@contextmanager
def teardown_stack() -> Iterator[ExitStack]:
    """An ExitStack that also unwinds on SIGTERM, SIGHUP and SIGXCPU, and that a second signal cannot interrupt.

    A signal that the program already handles or ignores (under nohup, say) is left as it is.
    """
    fatal = [number for number in _TERMINATIONS if signal.getsignal(number) == signal.SIG_DFL]
    stack = ExitStack()
    with _handled(fatal, _exit):
        try:
            yield stack
        finally:
            with _handled([signal.SIGINT, *fatal], lambda number, frame: None), _silenced():
                stack.close()


def _exit(number: int, frame: FrameType | None) -> None:
    raise SystemExit(128 + number)


@contextmanager
def _handled(numbers: Iterable[int], handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():  # no other thread may set a handler
            for number in numbers:
                restore.callback(signal.signal, number, signal.signal(number, handler) or signal.SIG_DFL)
        yield


@contextmanager
def _silenced() -> Iterator[None]:
    """Dask logs a traceback for each connection that closing cuts."""
    with ExitStack() as restore:
        for logger in map(logging.getLogger, ("distributed", "tornado", "asyncio")):
            restore.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield
