"""Running a graph on threads or on a distributed client."""

import asyncio
import queue
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import dask
import dask.local
import dask.system

from blochsweep.errors import CaseError, ClusterError, StoreError
from blochsweep.execution.graph import Graph
from blochsweep.execution.progress import Progress, current_progress

POLL_SECONDS, WATCH_SECONDS = 0.5, 1.0  # between looks at the finished tasks, and at the cluster's health
RESUME = "What is finished is kept: run the same command again to resume."


def thread_count() -> int:
    if dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded"):
        return 1
    return dask.config.get("num_workers", None) or dask.system.CPU_COUNT


def run_graph(
    client: Any, graph: Graph, wanted: Sequence, kept: Sequence = (), counted: Sequence = (), later: float = 0
) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """The values of the keys `wanted`, and for those `kept` what a later graph can use in their place.

    The tasks `counted` move the progress bar, which is told that about `later` more will follow this graph.
    """
    progress = current_progress()
    progress.expect(len(counted), later)
    if not graph.tasks:
        return {}, {}
    if client is None:
        values = dict(zip([*wanted, *kept], _on_threads(graph, [*wanted, *kept], set(counted), progress), strict=True))
        return {key: values[key] for key in wanted}, {key: values[key] for key in kept}
    with cluster_errors(client):
        return _on_cluster(client, graph, wanted, kept, counted if progress.shown else [], progress)


def _on_threads(graph: Graph, keys: list, counted: set, progress: Progress) -> list:
    def finished(key: Any, *_: Any) -> None:
        progress.advance(key in counted)

    callbacks = [(None, None, None, finished, None)]
    threads = min(thread_count(), len(graph.tasks))
    if threads == 1:
        return list(dask.local.get_sync(graph.tasks, keys, callbacks=callbacks))
    # Leaving the pool waits for running tasks, so none is still writing when an error releases the store.
    with ThreadPoolExecutor(threads) as pool:
        return list(dask.local.get_async(pool.submit, threads, graph.tasks, keys, callbacks=callbacks))


@contextmanager
def cluster_errors(client: Any) -> Iterator[None]:
    """Turn the loss of a scheduler, or of too many workers, into a ClusterError."""
    from distributed import KilledWorker

    try:
        yield
    except (CaseError, StoreError, ClusterError):
        raise
    except KilledWorker as error:
        raise ClusterError(
            "Several workers died on the same task, most likely for lack of memory. "
            f"`--dry-run` says how much a worker needs. {RESUME}"
        ) from error
    except (Exception, asyncio.CancelledError) as error:
        # The store turns its own OSErrors into StoreErrors, so one that comes through is the connection's.
        if client.status == "running" and not isinstance(error, OSError | CancelledError | asyncio.CancelledError):
            raise
        raise ClusterError(f"The Dask scheduler was lost, or cancelled the work. {RESUME}") from error


def _on_cluster(
    client: Any, graph: Graph, wanted: Sequence, kept: Sequence, counted: Sequence, progress: Progress
) -> tuple[dict[Any, Any], dict[Any, Any]]:
    from blochsweep.clusters import watch

    # A result that is still held is computed again if its worker dies, so each is fetched and let go at once.
    keys = list(dict.fromkeys([*wanted, *kept, *counted]))
    submitted = client.get(graph.tasks, keys, sync=False)
    futures = {future.key: future for future in submitted}
    handles = {key: futures.pop(key) for key in kept}
    finished: queue.SimpleQueue = queue.SimpleQueue()
    for key in futures:
        futures[key].add_done_callback(lambda _, key=key: finished.put(key))
    values: dict[Any, Any] = {}
    watched, needed, shown = time.monotonic(), set(wanted), set(counted)
    try:
        while futures:
            with suppress(queue.Empty):
                keys = [finished.get(timeout=POLL_SECONDS), *(finished.get() for _ in range(finished.qsize()))]
                ready = {key: futures.pop(key) for key in keys}
                values |= client.gather({k: f for k, f in ready.items() if k in needed or f.status == "error"})
                progress.advance(len(ready.keys() & shown))
                for future in ready.values():
                    future.release()
            if time.monotonic() > watched + WATCH_SECONDS:
                watch(client)
                watched = time.monotonic()
    except BaseException:
        # The scheduler drops the work that nobody wants any more. `Client.cancel` would fail an assertion there, on
        # a dependent task that has no future of its own.
        with suppress(Exception):  # the scheduler may be what failed, and the first error is the one to tell
            for future in submitted:
                future.release()
        raise
    return values, handles
