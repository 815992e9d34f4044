"""What reaches the terminal: one line for each warning or error, and an exit status."""

import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from blochsweep.errors import AccuracyWarning, CaseError, ClusterError, StoreError, WrongStore

FAILURE, BAD_INPUT = 1, 2


def run_guarded(command: Callable[[], None]) -> int:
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


@contextmanager
def _plain_warnings() -> Iterator[None]:
    said: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if (line := " ".join(str(message).split())) not in said:
            said.add(line)
            print(f"blochsweep: warning: {line}", file=sys.stderr)

    logger, handler = logging.getLogger("blochsweep"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("blochsweep: %(message)s"))
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", AccuracyWarning)
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
