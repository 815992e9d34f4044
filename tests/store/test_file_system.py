"""A file system's bad moments, injected at the system calls. None may cost a sound chunk."""

import builtins
import errno
import fcntl
import io
import itertools
import os
import socket
import subprocess
import sys

import numpy as np
import pytest
from chunks import POINTS, chunks, small, snapshot

from blochsweep import StoreError, open_result, solve
from blochsweep.store import files
from blochsweep.store.lock import locked


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(files, "PAUSES", (0.0,) * len(files.PAUSES))
    monkeypatch.setattr(files, "MISSING_PAUSES", (0.0,) * len(files.MISSING_PAUSES))


def before_calls(patch, hook, names=("stat", "listdir", "scandir")):
    """Call `hook(name, path)` ahead of each of these functions of `os`, and of `open`."""

    def hooked(name, function):
        def call(path=".", *arguments, **options):
            if isinstance(path, str | os.PathLike):
                hook(name, os.fspath(path))
            return function(path, *arguments, **options)

        return call

    for name in names:
        patch.setattr(os, name, hooked(name, getattr(os, name)))
    opener = hooked("open", io.open)
    patch.setattr(io, "open", opener)
    patch.setattr(builtins, "open", opener)


def failure(code, path):
    return OSError(code, os.strerror(code), path)


@pytest.mark.parametrize("code", [errno.ESTALE, errno.EIO, errno.EACCES])
@pytest.mark.parametrize("resumed", [True, False], ids=["resumed", "fresh"])
def test_passing_error_on_every_file_changes_nothing(store, expected, code, resumed, monkeypatch):
    store = store if resumed else store.with_name("fresh.zarr")
    before, failed = chunks(store), set()

    def fail_once(name, path):
        if (
            path.startswith(f"{store}/")
            and not path.endswith(".partial")
            and ".probe-" not in path
            and (name, path) not in failed
        ):
            failed.add((name, path))
            raise failure(code, path)

    with monkeypatch.context() as patch:
        patch.setattr(files, "PAUSES", (0.0,) * 20)  # one read may meet several chunks, each of which fails once
        before_calls(patch, fail_once)
        found = solve(small(), store).field(*POINTS)
    assert len(failed) > 50 and np.array_equal(found, expected)
    assert before.items() <= chunks(store).items()


@pytest.mark.parametrize(
    "name", ["", "wavelength0", "*/level*", "*/*/sources0", "*/*/*/w", "*/*/*/w/c/0/1", "meshes/*/x"]
)
@pytest.mark.parametrize("code", [errno.ESTALE, errno.EACCES])
def test_lasting_error_is_reported_and_nothing_is_removed(store, name, code, monkeypatch):
    before, folder = snapshot(store), str(max(store.glob(name)) if name else store)

    def fail(call, path):
        if call == "open" and path.startswith(folder) and "lock" not in path:
            raise failure(code, path)

    with monkeypatch.context() as patch, pytest.raises(StoreError, match=os.strerror(code)) as raised:
        before_calls(patch, fail)
        solve(small(), store)
    assert "overwrite" not in str(raised.value) and "damaged" not in str(raised.value)
    assert snapshot(store) == before


@pytest.mark.parametrize("resumed", [True, False], ids=["resumed", "fresh"])
def test_files_that_nfs_remembers_as_missing_are_found(store, expected, resumed, monkeypatch):
    """Every chunk, and in a finished store every file and folder, stays hidden until its folder is listed."""
    store = store if resumed else store.with_name("fresh.zarr")
    before, listed, hidden = chunks(store), set(), set()

    def cache(name, path):
        if not path.startswith(str(store)) or path.endswith(".partial") or "lock" in path or ".probe-" in path:
            return
        steps = list(itertools.accumulate(path[len(str(store)) :].split("/"), lambda a, b: f"{a}/{b}"))
        for folder, entry in list(itertools.pairwise(steps))[0 if resumed else -1 :]:
            if folder not in listed and (resumed or name == "open" and "/c/" in entry):
                hidden.add(entry)
                raise failure(errno.ENOENT, path)
        if name in ("listdir", "scandir"):
            listed.add(steps[-1])

    with monkeypatch.context() as patch:
        before_calls(patch, cache)
        found = solve(small(), store).field(*POINTS)
    assert len(hidden) > 20 and np.array_equal(found, expected)
    assert before.items() <= chunks(store).items()


def test_replacing_a_file_may_fail_now_and_then_as_on_windows(tmp_path, expected, monkeypatch):
    replace, calls = os.replace, itertools.count()

    def flaky(source, target, **options):
        if next(calls) % 4 == 0:
            raise PermissionError(errno.EACCES, "Access is denied", target)
        replace(source, target, **options)

    monkeypatch.setattr(os, "replace", flaky)
    assert np.array_equal(solve(small(), tmp_path).field(*POINTS), expected)
    assert next(calls) > 50 and not list(tmp_path.rglob("*.partial"))


def test_file_system_without_hard_links(tmp_path, expected, monkeypatch):
    def refuse(source, target, **options):
        raise failure(errno.EPERM, target)

    monkeypatch.setattr(os, "link", refuse)
    assert np.array_equal(solve(small(), tmp_path).field(*POINTS), expected)
    assert max(tmp_path.glob("*/*/sources0/x/c/0")).stat().st_nlink == 1


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK], ids=["ENOSYS", "ENOLCK"])
def no_flock(request, monkeypatch):
    def flock(*_):
        raise failure(request.param, None)

    monkeypatch.setattr(fcntl, "flock", flock)


def test_without_locks_a_second_driver_is_refused_and_a_dead_one_here_is_not_in_the_way(store, no_flock, expected):
    with locked(store), pytest.raises(StoreError, match=f"in use.*process {os.getpid()}"):
        solve(small(), store)
    dead = subprocess.check_output([sys.executable, "-c", "import os; print(os.getpid())"], text=True)
    (store / "driver.lock").write_text(f"{dead}{socket.gethostname()}\n")
    assert np.array_equal(solve(small(), store).field(*POINTS), expected)
    assert not (store / "driver.lock").exists()


@pytest.mark.parametrize("locks_here", [False, True])
def test_lock_of_a_driver_on_a_node_without_locks_is_named(store, expected, locks_here, monkeypatch):
    if not locks_here:
        monkeypatch.setattr(fcntl, "flock", lambda *_: (_ for _ in ()).throw(failure(errno.ENOSYS, None)))
    (store / "driver.lock").write_text("4242\nnode17\n")
    with pytest.raises(StoreError, match=f"process 4242 on the host 'node17'.*remove {store}/driver.lock"):
        solve(small(), store)
    assert np.array_equal(open_result(store).field(*POINTS), expected)
    (store / "driver.lock").unlink()
    assert np.array_equal(solve(small(), store).field(*POINTS), expected)
