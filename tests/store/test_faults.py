"""Each fault is injected for real, and the run must end with the undisturbed result."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import zarr
from chunks import POINTS, chunks, done, redone, small
from distributed import Client, LocalCluster

from blochsweep import StoreError, open_result, solve
from blochsweep.clusters import open_client
from cases import case, gap, line

DAMAGE = {
    "missing": lambda path: path.unlink(),
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "flipped": lambda path: path.write_bytes(bytes(b ^ 4 * (i == 37) for i, b in enumerate(path.read_bytes()))),
}


def wait_for(condition, alive=lambda: True):
    deadline = time.monotonic() + 120
    while alive() and not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.mark.parametrize("how", DAMAGE)
@pytest.mark.parametrize("array", ["w", "rayleigh", "samples"])
def test_damaged_chunk_is_noticed_and_alone_redone(store, expected, array, how):
    before, result = chunks(store), open_result(store)
    DAMAGE[how](list(chunks(store, array))[-2])
    if array != "samples":  # which only the solver reads
        with pytest.raises(StoreError, match="damaged or missing"):
            result.field(*POINTS)
    assert np.array_equal(solve(small(), store).field(*POINTS), expected)
    assert redone(before, store) == [list(before)[-2]]


@pytest.mark.parametrize("how", ["missing", "flipped"])
def test_damage_to_any_file_is_never_a_wrong_number(store, expected, how):
    level = max(store.glob("*/level*"))
    every_file = [*level.rglob("*"), *(store / "meshes").rglob("*")]
    for path in sorted(path for path in every_file if path.is_file() and "/c/0/1" not in str(path))[::2]:
        DAMAGE[how](path)
        try:
            assert np.array_equal(open_result(store).field(*POINTS), expected), path
        except StoreError:
            assert np.array_equal(solve(small(), store).field(*POINTS), expected), path


def test_short_last_chunk_is_mended(tmp_path):
    want = solve(small(batch=11), tmp_path).field(*POINTS)
    before = chunks(tmp_path)
    DAMAGE["flipped"](list(before)[-1])
    assert np.array_equal(solve(small(batch=11), tmp_path).field(*POINTS), want)
    assert len(redone(before, tmp_path)) == 1


def test_altered_attributes_are_noticed(store):
    path = max(store.glob("*/*/sources0/zarr.json"))
    metadata = json.loads(path.read_text())
    metadata["attributes"]["homes"] = [1]
    path.write_text(json.dumps(metadata))
    with pytest.raises(StoreError, match="checksum"):
        open_result(store).field(*POINTS)


@pytest.mark.parametrize("writes", [1, 9, 30, 55])
def test_full_disk(tmp_path, expected, monkeypatch, writes):
    put, allowed = zarr.storage._local._put, iter(range(writes))

    def failing(*args, **kwargs):
        if next(allowed, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return put(*args, **kwargs)

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="No space left"):
        patch.setattr(zarr.storage._local, "_put", failing)
        solve(small(), tmp_path)
    with pytest.raises(StoreError, match="unfinished"):
        open_result(tmp_path)
    before = done(tmp_path)
    assert np.array_equal(solve(small(), tmp_path).field(*POINTS), expected)
    assert redone(before, tmp_path) == []


@pytest.mark.slow
def test_driver_killed_at_ten_random_moments(tmp_path):
    """On a film that guides, so that the kills fall in several rounds of refinement."""
    film = case([("0.05*cos(2*pi*x)", 2.0), ("-0.3", 1.45)], line(0.1, 0.2), 1.3, 1e-4, {"batch": 2})
    reference = solve(film)
    total, store, rng = len(chunks(reference.store)), tmp_path / "run.zarr", np.random.default_rng(5)
    script = "import json, sys, blochsweep; blochsweep.solve(json.loads(sys.argv[1]), sys.argv[2])"
    kept = {}
    for moment in [0, *np.sort(rng.integers(1, total - 20, 9))]:
        with subprocess.Popen([sys.executable, "-c", script, json.dumps(film), store]) as driver:
            goal = max(moment, len(kept) + 1) if moment else 0
            wait_for(
                lambda goal=goal: store.exists() and len(chunks(store, "samples")) >= goal, lambda: not driver.poll()
            )
            time.sleep(rng.uniform(0, 0.01))
            driver.kill()
        assert driver.returncode == -signal.SIGKILL
        assert redone(kept, store) == []
        kept = done(store)
    result = solve(film, store)
    assert redone(kept, store) == []
    assert len(chunks(store)) == total
    assert not [*store.rglob("*.partial"), *store.glob("*.lock")]
    assert np.array_equal(result.field(*POINTS), reference.field(*POINTS))
    assert result.error_estimate.item() == reference.error_estimate.item()


@pytest.mark.slow
def test_worker_killed(tmp_path, expected):
    seen = {}
    with open_client(workers=2) as client:
        pids = list(client.run(os.getpid).values())

        def kill():
            wait_for(lambda: len(chunks(tmp_path, "samples")) >= 10)
            seen.update(done(tmp_path))
            for pid in pids:
                os.kill(pid, signal.SIGKILL)

        killer = threading.Thread(target=kill)
        killer.start()
        result = solve(small(batch=1), tmp_path, client)
        killer.join()
        assert not set(pids) & set(client.run(os.getpid).values())
    assert 10 <= len(seen) < len(chunks(tmp_path))
    assert redone(seen, tmp_path) == []
    assert gap(result.field(*POINTS), expected) < 1e-12


@pytest.mark.slow
def test_threads_and_a_local_cluster_give_the_same_numbers(expected):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(worker_dashboard_address="127.0.0.1:0", **options) as cluster, Client(cluster) as client:
        found = solve(small(wavelength=[0.9, 1.1, 1.3]), client=client).field(*POINTS)
        assert not any(client.run(lambda: "gmsh" in sys.modules).values())
        wait_for(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
    assert gap(found[0], expected) < 1e-13
