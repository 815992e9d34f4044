"""check_memory before a run, and watch on workers that Dask has paused."""

import time
from contextlib import ExitStack

import dask
import pytest
from cluster_support import hoard_memory, wait_until
from distributed import Client, Event, LocalCluster

import blochsweep
from blochsweep import ClusterError
from blochsweep.clusters import check_memory, open_client, watch
from blochsweep.clusters.common import health, paused
from cases import SINUSOID, case, plane

GB = 10**9
STALL_SECONDS = 0.2


@pytest.fixture
def local_cluster():
    """Workers in this process. Each would measure all of it, so none does until `hoard_memory` says what."""
    with ExitStack() as stack:

        def start(workers=1, threads=1, limit=GB, **fractions):
            settings = {f"distributed.worker.memory.{name}": value for name, value in fractions.items()}
            stack.enter_context(dask.config.set(settings))
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=threads,
                memory_limit=limit,
                processes=False,
                protocol="tcp://",
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
            )
            client = stack.enter_context(Client(stack.enter_context(cluster)))
            if limit:
                hoard_memory(client, fraction=0.1)
            return client

        yield start


@pytest.fixture
def short_waits(monkeypatch):
    monkeypatch.setattr(health, "_ASK_SECONDS", 0)
    monkeypatch.setattr(paused, "_STALL_SECONDS", STALL_SECONDS)


def watch_for_a_while(client):
    for _ in range(7):
        watch(client)
        time.sleep(STALL_SECONDS / 2)


def is_executing(client, worker):
    return client.scheduler_info()["workers"][worker]["metrics"]["task_counts"].get("executing")


def memory_warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.name.startswith("blochsweep")]


@pytest.mark.parametrize(
    ("settings", "needed", "advice"),
    [
        ({}, 0.79 * GB, None),
        ({}, 0.81 * GB, "about 1,012 MB"),
        ({}, 1.9 * GB, "about 2,375 MB"),
        ({"pause": 0.5}, 0.6 * GB, "about 1,200 MB"),
        ({"pause": False}, 0.9 * GB, None),
        ({"pause": False, "terminate": False}, 5 * GB, "about 5,000 MB"),
        ({"threads": 4}, 0.3 * GB, None),
        ({"threads": 4}, 0.9 * GB, "4 threads"),
        ({"limit": None}, 500 * GB, None),
    ],
)
def test_a_forecast_near_the_limit_is_only_a_warning(local_cluster, caplog, settings, needed, advice):
    check_memory(local_cluster(**settings), needed)
    assert [advice in warning for warning in memory_warnings(caplog)] == ([True] if advice else [])


def test_a_forecast_far_over_every_limit_is_refused(local_cluster, caplog):
    client = local_cluster(workers=2)
    with pytest.raises(ClusterError, match="limit of 1,000 MB.* about 3,000 MB.*`memory`"):
        check_memory(client, 2.4 * GB)

    roomy = min(client.nthreads())
    client.run(lambda dask_worker: setattr(dask_worker.memory_manager, "memory_limit", 4 * GB), workers=[roomy])
    check_memory(client, 2.4 * GB)
    assert [warning[:14] for warning in memory_warnings(caplog)] == ["1 of 2 workers"]


@pytest.mark.parametrize("joined", [False, True], ids=["own", "joined"])
def test_workers_that_stay_paused_end_the_run(local_cluster, short_waits, joined):
    own = local_cluster(workers=2)
    hoard_memory(own)
    message = "paused 2 of 2 workers.*limit of 1,000 MB.*resume"
    address = own.scheduler.address if joined else None
    with open_client(scheduler=address) as client, pytest.raises(ClusterError, match=message):
        wait_until(lambda: watch(client or own))


def test_a_paused_worker_may_finish_its_task_and_recover(local_cluster, short_waits):
    client = local_cluster()
    task = client.submit(lambda: Event("finish").wait())
    wait_until(lambda: is_executing(client, min(client.nthreads())))
    hoard_memory(client)
    watch_for_a_while(client)

    Event("finish").set()
    assert task.result()
    hoard_memory(client, fraction=0.1)
    watch_for_a_while(client)
    assert client.submit(abs, -3).result() == 3


def test_one_paused_worker_ends_the_run_only_if_it_holds_up_a_task(local_cluster, short_waits):
    client = local_cluster(workers=2)
    stuck = min(client.nthreads())
    hoard_memory(client, [stuck])
    watch_for_a_while(client)

    hoard_memory(client, [stuck], fraction=0.1)
    first = client.submit(lambda: Event("finish").wait(), workers=[stuck])
    wait_until(lambda: is_executing(client, stuck))
    second = client.submit(abs, -3, workers=[stuck])
    wait_until(lambda: len(client.processing()[stuck]) == 2)
    hoard_memory(client, [stuck])
    Event("finish").set()
    assert first.result()
    with pytest.raises(ClusterError, match="paused 1 of 2"):
        wait_until(lambda: watch(client) or second.done())


@pytest.mark.slow
def test_a_solve_on_a_worker_that_is_too_small_ends_with_the_remedy(short_waits):
    settings = {"distributed.worker.memory.pause": 0.05}  # of a limit of 1 GB: less than Python itself takes
    ports = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        dask.config.set(settings),
        LocalCluster(n_workers=1, threads_per_worker=1, memory_limit=GB, **ports) as cluster,
        Client(cluster) as client,
        pytest.raises(ClusterError, match="paused 1 of 1 workers for lack of memory"),
    ):
        blochsweep.solve(case((SINUSOID, "pec"), plane(10)), client=client)
