"""Running a graph on threads or on a distributed client, with a progress bar."""

import queue
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import dask
import dask.local
import dask.system
from tqdm import tqdm

from blochsweep.errors import ClusterError


def progress_bar() -> Any:
    """Drawn on a terminal and in a notebook, and silent in a pipe or a log."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    shown = hasattr(shell, "kernel") or sys.stderr is not None and sys.stderr.isatty()
    return tqdm(total=0, desc="cell solves", unit=" tasks", disable=not shown, leave=False)


def run_graph(
    client: Any, graph: dict, wanted: list, kept: list, counted: list, bar: Any
) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """The values of `wanted`, and for `kept` what a later graph can use in their place. `counted` move the bar."""
    bar.total += len(counted)
    bar.refresh()
    if not graph:
        return {}, {}
    if client is None:
        values = _on_threads(graph, wanted + kept, set(counted), bar)
        return dict(zip(wanted, values, strict=False)), dict(zip(kept, values[len(wanted) :], strict=True))
    return _on_cluster(client, graph, wanted, kept, [] if bar.disable else counted, bar)


def _on_threads(graph: dict, keys: list, counted: set, bar: Any) -> list:
    def finished(key: Any, *_: Any) -> None:
        bar.update(key in counted)

    count = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
    callbacks = [(None, None, None, finished, None)]
    if count == 1 or dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded"):
        return list(dask.local.get_sync(graph, keys, callbacks=callbacks))
    # Leaving the pool waits for running tasks, so none is still writing when an error releases the store.
    with ThreadPoolExecutor(count) as pool:
        return list(dask.local.get_async(pool.submit, count, graph, keys, callbacks=callbacks))


def _on_cluster(
    client: Any, graph: dict, wanted: list, kept: list, counted: list, bar: Any
) -> tuple[dict[Any, Any], dict[Any, Any]]:
    from distributed import KilledWorker

    from blochsweep.clusters import watch

    # A result that is still held is computed again if its worker dies, so each is fetched and let go at once.
    futures = {
        future.key: future for future in client.get(graph, list(dict.fromkeys(wanted + kept + counted)), sync=False)
    }
    handles = {key: futures.pop(key) for key in kept}
    finished: queue.SimpleQueue = queue.SimpleQueue()
    for key in futures:
        futures[key].add_done_callback(lambda _, key=key: finished.put(key))
    values: dict[Any, Any] = {}
    watched, needed, shown = time.monotonic(), set(wanted), set(counted)
    try:
        while futures:
            with suppress(queue.Empty):
                keys = [finished.get(timeout=0.5), *(finished.get() for _ in range(finished.qsize()))]
                ready = {key: futures.pop(key) for key in keys}
                values |= client.gather({k: f for k, f in ready.items() if k in needed or f.status == "error"})
                bar.update(len(ready.keys() & shown))
                for future in ready.values():
                    future.release()
            if time.monotonic() > watched + 1:
                watch(client)
                watched = time.monotonic()
    except BaseException as error:
        if client.status == "running":
            client.cancel([*futures.values(), *handles.values()])
        if isinstance(error, KilledWorker):
            raise ClusterError(
                "Several workers died on the same task, most likely for lack of memory. `--dry-run` says how much "
                "a worker needs. What is finished is kept: run the same command again to resume."
            ) from error
        raise
    return values, handles
