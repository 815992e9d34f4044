"""What reaches the terminal: one line for each warning or error, and an exit status."""

import io
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from blochsweep.errors import AccuracyWarning, CaseError, ClusterError, StoreError, WrongStore
from blochsweep.execution.progress import current_progress

FAILURE, BAD_INPUT = 1, 2


def run_guarded(command: Callable[[], None]) -> int:
    _print_anything()
    try:
        with _plain_warnings():
            try:
                command()
            finally:
                sys.stdout.flush()
    except SystemExit as stop:  # from argparse, or from a signal while a cluster is up
        return int(stop.code or 0)
    except (CaseError, WrongStore) as error:
        return _fail(BAD_INPUT, str(error))
    except (StoreError, ClusterError) as error:
        return _fail(FAILURE, str(error))
    except KeyboardInterrupt:
        return _fail(FAILURE, "interrupted. A store keeps what is finished: run the same command again to resume.")
    except MemoryError:
        return _fail(FAILURE, "out of memory. Ask for fewer points, wavelengths or workers at a time.")
    except BrokenPipeError:
        _drop_stdout()
        return FAILURE
    except OSError as error:
        _drop_stdout()
        return _fail(FAILURE, f"{error.filename}: {error.strerror}" if error.filename else str(error))
    return 0


def _print_anything() -> None:
    """A character that the output's encoding lacks, as in a file's name, is printed as an escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")


def _fail(status: int, message: str) -> int:
    print(f"blochsweep: error: {message}", file=sys.stderr)
    return status


def _drop_stdout() -> None:
    """If stdout takes no more, keep Python from trying it again on the way out."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "w") as null:
            os.dup2(null.fileno(), sys.stdout.fileno())


class _Teller(logging.Handler):
    """Says each warning once, and any other message every time, clear of the progress bar."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self.say(record.getMessage(), once=record.levelno >= logging.WARNING)

    def show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        self.say(f"warning: {' '.join(str(message).split())}", once=True)

    def say(self, line: str, once: bool) -> None:
        if not (once and line in self.said):
            self.said.add(line)
            with suppress(OSError), current_progress().cleared():  # a run outlives its terminal
                print(f"blochsweep: {line}", file=sys.stderr, flush=True)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    logger, handler = logging.getLogger("blochsweep"), _Teller()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", AccuracyWarning)
            warnings.showwarning = handler.show_warning
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
