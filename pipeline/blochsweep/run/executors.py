"""Running a graph on threads or on a distributed client, with a progress bar."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask
import dask.local
import dask.system
from tqdm import tqdm

from blochsweep.errors import ClusterError


def progress_bar() -> Any:
    """Drawn on a terminal and in a notebook, and silent in a pipe or a log."""
    shown = "ipykernel" in sys.modules or sys.stderr is not None and sys.stderr.isatty()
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
    from distributed import KilledWorker, wait

    from blochsweep.clusters import watch

    futures = client.get(graph, wanted + kept + counted, sync=False)
    results, done = futures[: len(wanted)], bar.n
    try:
        waiting, watched = list(results), time.monotonic()
        while waiting := [future for future in waiting if future.status != "finished"]:
            for future in waiting:
                if future.status in ("error", "cancelled"):
                    future.result()
            try:
                wait(waiting[-1:], timeout=0.3)
            except TimeoutError:
                bar.update(done + sum(future.done() for future in futures[len(wanted) + len(kept) :]) - bar.n)
            if time.monotonic() > watched + 1:
                watch(client)
                watched = time.monotonic()
        values = client.gather(results)
    except BaseException as error:
        if client.status == "running":
            client.cancel(futures)
        if isinstance(error, KilledWorker):
            raise ClusterError(
                "Several workers died on the same task, most likely for lack of memory. `--dry-run` says how much "
                "a worker needs. What is finished is kept: run the same command again to resume."
            ) from error
        raise
    bar.update(done + len(counted) - bar.n)
    return dict(zip(wanted, values, strict=True)), dict(zip(kept, futures[len(wanted) :], strict=False))
