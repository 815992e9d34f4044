"""All that rests on private behaviour of Dask or dask-jobqueue. tests/clusters/test_dask_internals.py checks each."""

import signal
import threading
from importlib import import_module
from typing import Any


def is_adaptive(cluster: object) -> bool:
    """Whether `adapt` has been called on a Dask cluster."""
    return getattr(cluster, "_adaptive", None) is not None


def import_jobqueue() -> None:
    """Import dask-jobqueue without the SIGINT handler that it sets on import.

    That handler turns Ctrl-C into exit status 0, and setting it fails off the main thread.
    """
    set_handler = signal.signal
    importer = threading.current_thread()

    def set_unless_importing(number: int, handler: Any) -> Any:
        if threading.current_thread() is importer:
            return signal.getsignal(number)
        return set_handler(number, handler)

    signal.signal = set_unless_importing  # type: ignore[assignment]
    try:
        import_module("dask_jobqueue")
    finally:
        signal.signal = set_handler
