"""check_workers and watch, on clients that the user made."""

import os
import sys
import threading
from pathlib import Path

import pytest
from cluster_support import wait_until
from distributed import Client, LocalCluster

from blochsweep import ClusterError, StoreError
from blochsweep.clusters import check_workers, open_client, watch
from blochsweep.clusters.common import health
from blochsweep.clusters.probe import PROBE_PREFIX


@pytest.fixture(scope="module")
def client():
    with open_client(workers=1) as client:
        yield client


@pytest.fixture
def empty_cluster():
    with LocalCluster(
        n_workers=0, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster


def test_a_shared_folder_passes_and_is_left_as_it_was(client, tmp_path, monkeypatch):
    (tmp_path / "zarr.json").write_text("{}")
    (tmp_path / f"{PROBE_PREFIX}of-a-killed-driver").mkdir()
    monkeypatch.chdir(tmp_path)
    check_workers(client, Path())
    assert os.listdir(tmp_path) == ["zarr.json"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_path_that_means_another_folder_on_the_workers_is_refused(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(StoreError, match="worker tcp://.* cannot see it"):
        check_workers(client, Path("/proc/self/cwd"))  # differs by process, as /tmp does by node
    assert os.listdir(tmp_path) == []


def test_a_folder_that_the_workers_cannot_write_is_refused(client, tmp_path):
    def mount_read_only():
        def refuse(path, text):
            raise OSError(30, "Read-only file system")

        Path.original_write, Path.write_text = Path.write_text, refuse

    client.run(mount_read_only)
    try:
        with pytest.raises(StoreError, match=r"cannot write to it \(Read-only file system\)"):
            check_workers(client, tmp_path)
    finally:
        client.run(lambda: setattr(Path, "write_text", Path.original_write))
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("version", "message"), [("0.0.1", "has blochsweep 0.0.1, but the driver has"), (None, "cannot import blochsweep")]
)
def test_workers_with_other_code_are_refused(client, tmp_path, version, message):
    def replace_package():
        import types

        sys.modules["blochsweep"] = version and types.SimpleNamespace(__version__=version)

    def forget_package():
        for name in [name for name in sys.modules if name.startswith("blochsweep")]:
            del sys.modules[name]

    client.run(replace_package)
    try:
        with pytest.raises(ClusterError, match=message):
            check_workers(client, tmp_path)
    finally:
        client.run(forget_package)


def test_an_adaptive_cluster_is_made_to_start_a_worker(empty_cluster, tmp_path):
    empty_cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)
    with Client(empty_cluster) as client:
        check_workers(client, tmp_path)
        assert len(client.nthreads()) == 1


def test_a_cluster_that_was_never_scaled_is_refused(empty_cluster, tmp_path):
    with Client(empty_cluster) as client, pytest.raises(ClusterError, match=r"scale\(\) or adapt\(\)"):
        check_workers(client, tmp_path)


def test_a_scheduler_without_workers_is_given_up(empty_cluster, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(health, "NOTICE_SECONDS", 0)
    monkeypatch.setattr(health, "START_SECONDS", 0.5)
    monkeypatch.setattr(health, "_ASK_SECONDS", 0.05)
    with Client(empty_cluster.scheduler_address) as client, pytest.raises(ClusterError, match="no worker"):
        check_workers(client, tmp_path)
    assert caplog.text.count("has no worker. Waiting") == 1


def test_a_frozen_scheduler_is_reported_and_then_given_up(empty_cluster, monkeypatch, caplog):
    monkeypatch.setattr(health, "_ASK_SECONDS", 0)
    monkeypatch.setattr(health, "_ANSWER_SECONDS", 0.05)
    monkeypatch.setattr(health, "_SILENT_SECONDS", 1)
    thaw = threading.Event()
    with Client(empty_cluster.scheduler_address) as client:
        empty_cluster.loop.add_callback(thaw.wait)
        try:
            with pytest.raises(ClusterError, match="scheduler has not answered.*resume"):
                wait_until(lambda: watch(client))
        finally:
            thaw.set()
    assert "scheduler does not answer" in caplog.text


def test_a_lost_scheduler_is_noticed(empty_cluster):
    empty_cluster.scale(1)
    with Client(empty_cluster.scheduler_address, timeout=2) as client:
        watch(client)
        empty_cluster.close()
        with pytest.raises(ClusterError, match="scheduler"):
            wait_until(lambda: watch(client))
