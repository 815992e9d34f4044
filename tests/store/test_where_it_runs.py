"""Where a result computes, and what a run leaves behind on a cluster that is the user's own."""

import gc
import logging
import threading
import time

import dask
import numpy as np
import pytest
from distributed import Client, Event, LocalCluster, get_task_stream
from threadpoolctl import threadpool_info, threadpool_limits

from blochsweep import ClusterError, open_result, solve
from blochsweep.execution.executors import run_graph
from blochsweep.execution.graph import Graph
from blochsweep.results import power
from blochsweep.run import tasks
from cases import case, gap, line, plane

FILM = case([("0.03*cos(2*pi*x)", "2+0.01j"), ("-0.3", 1.45)], [line(0.1, 0.2), plane(10)], [1.3, 1.5], 1e-2)
CALLS = {
    "power": lambda result: result.power().to_array(),
    "modes": lambda result: result.modes().wavenumber,
    "purcell": lambda result: result.purcell()[:, 0],
    "field": lambda result: result.field(np.linspace(-3, 3, 300), np.linspace(-1, 1, 300)[:, None]),
    "far-field": lambda result: result.far_field([0, 30])[:, 0],
    "efficiencies": lambda result: result.efficiencies().r[:, 1],
}


@pytest.fixture
def client():
    """In this process, so that its workers share the patches and the BLAS."""
    settings = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    addresses = {
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "3s"})  # for closing without a scheduler
    with impatient, LocalCluster(**settings, **addresses) as cluster, Client(cluster) as client:
        yield client


def tasks_of(client, call):
    with get_task_stream(client) as stream:
        values = call()
    return values, [record["key"][0].rpartition("-")[0] for record in stream.data]


def test_result_computes_on_its_client_while_that_is_open_and_then_on_threads(client):
    result = solve(FILM, client=client)
    on_client = {}
    for name, call in CALLS.items():
        on_client[name], ran = tasks_of(client, lambda call=call: call(result))
        assert ran.count(name) >= 2
    assert tasks_of(client, open_result(result.store).power)[1] == []  # the default client may not see that store
    client.close()
    for name, call in CALLS.items():
        np.testing.assert_allclose(call(result), on_client[name], rtol=1e-12, atol=1e-15)


def test_result_does_not_wait_for_a_cluster_that_has_no_workers_left(client):
    result = solve(FILM | {"wavelength": 1.3}, client=client)
    want = result.purcell()
    client.retire_workers(list(client.nthreads()))
    assert not client.nthreads()
    assert result.purcell().identical(want)


def test_absorption_is_the_same_in_any_number_of_tasks(monkeypatch):
    result = solve(FILM | {"wavelength": 1.3})
    whole = result.power().to_array()
    monkeypatch.setattr(power, "VALUES_PER_TASK", 1)
    assert gap(result.power().to_array(), whole) < 1e-13


def test_temporary_store_lives_as_long_as_the_result_or_its_pictures():
    result = solve(FILM | {"wavelength": 1.3, "source": [plane(0)]})
    store, pictures = result.store, result.plot
    del result
    gc.collect()
    assert store.exists()
    del pictures
    gc.collect()
    assert not store.exists()


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.mark.parametrize("on_cluster", [False, True])
def test_blas_has_one_thread_in_a_task_and_its_own_number_afterwards(on_cluster, request, monkeypatch):
    client, during, condense = request.getfixturevalue("client") if on_cluster else None, set(), tasks.condense
    monkeypatch.setattr(tasks, "condense", lambda work: during.update(blas_threads()) or condense(work))
    with threadpool_limits(2, "blas"):
        solve(FILM, client=client).power()
        assert (during, blas_threads()) == ({1}, {2})


def test_losing_the_scheduler_is_an_error_that_says_how_to_resume(client, tmp_path, monkeypatch):
    condense, once = tasks.condense, threading.Lock()

    def lose_scheduler(work):
        if once.acquire(blocking=False):
            client.cluster.loop.add_callback(client.cluster.scheduler.close)
        return condense(work)

    with monkeypatch.context() as patch, pytest.raises(ClusterError, match="scheduler.*again"):
        patch.setattr(tasks, "condense", lose_scheduler)
        solve(FILM, tmp_path, client)
    assert gap(solve(FILM, tmp_path).purcell()[:, 0], solve(FILM).purcell()[:, 0]) < 1e-12


def test_interrupted_graph_leaves_no_task_and_no_error_on_the_scheduler(client, caplog, monkeypatch):
    """Nobody asks for the task in the middle. `Client.cancel` fails an assertion of the scheduler's on such a one."""
    graph, may_end = Graph(), Event("may-end", client)
    first = graph.add("first", int, 1)
    middle = graph.add("middle", lambda _: Event("may-end").wait(30), first)
    last = graph.add("last", bool, middle)

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("blochsweep.clusters.watch", interrupt)
    errors = logging.getLogger("distributed")
    errors.addHandler(caplog.handler)
    try:
        with pytest.raises(KeyboardInterrupt) as held:  # its traceback holds the futures, as a notebook's would
            run_graph(client, graph, [last.key], kept=[first.key])
        may_end.set()
        deadline = time.monotonic() + 30
        while client.cluster.scheduler.tasks and time.monotonic() < deadline:
            time.sleep(0.02)
    finally:
        errors.removeHandler(caplog.handler)
    assert held.traceback
    assert not client.cluster.scheduler.tasks
    assert [record.message for record in caplog.records if record.levelno >= logging.ERROR] == []
    assert client.submit(abs, -2).result(timeout=30) == 2
