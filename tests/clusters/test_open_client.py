"""Threads, local processes and a running scheduler."""

import os
import signal
import socket
import subprocess
import sys

import dask
import psutil
import pytest
from cluster_support import listening_hosts
from distributed import LocalCluster

from blochsweep import CaseError, ClusterError
from blochsweep.clusters import open_client, remote
from blochsweep.clusters.common.teardown import teardown_stack
from blochsweep.clusters.slurm.keys import make_security

IN_PROCESS = {"processes": False, "host": "127.0.0.1", "n_workers": 1, "dashboard_address": "127.0.0.1:0"}


def test_no_argument_means_threads_and_imports_no_cluster_library():
    code = (
        "import sys; from blochsweep.clusters import open_client\n"
        "with open_client() as client: print(client, {'distributed', 'dask_jobqueue'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "None set()"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"workers": 0}, "workers = 0"),
        ({"workers": 1.5}, "workers = 1.5"),
        ({"workers": 10**6}, "workers = 1000000"),
        ({"workers": 2, "cluster": "slurm.yaml"}, "workers and cluster"),
        ({"scheduler": ""}, "scheduler = ''"),
        ({"scheduler": "127.0.0.1"}, "tcp://HOST:PORT"),
        ({"scheduler": "127.0.0.1:port"}, "tcp://HOST:PORT"),
        ({"scheduler": "http://127.0.0.1:1"}, "tcp://HOST:PORT"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(CaseError, match=message), open_client(**arguments):
        pass


def test_local_workers_are_single_threaded_on_loopback_and_leave_nothing(monkeypatch):
    def blas_threads():
        import scipy.linalg  # noqa: F401
        from threadpoolctl import threadpool_info

        return {pool["num_threads"] for pool in threadpool_info()}

    def blocked_signals():
        return signal.pthread_sigmask(signal.SIG_BLOCK, [])

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with open_client(workers=2) as client:
        pids = list(client.run(os.getpid).values())
        assert list(client.nthreads().values()) == [1, 1]
        assert list(client.run(blas_threads).values()) == [{1}, {1}]
        assert listening_hosts([os.getpid(), *pids]) == {"127.0.0.1"}
        assert set(client.run(signal.getsignal, signal.SIGINT).values()) == {signal.SIG_IGN}
        for mask in (client.run_on_scheduler(blocked_signals), *client.run(blocked_signals).values()):
            assert signal.SIGPIPE in mask
    assert not any(map(psutil.pid_exists, pids))
    assert (os.getenv("OPENBLAS_NUM_THREADS"), os.getenv("OMP_NUM_THREADS")) == ("2", None)


def test_joining_leaves_the_scheduler_running():
    with LocalCluster(protocol="tcp://", **IN_PROCESS) as cluster:
        for _ in range(2):
            with open_client(scheduler=cluster.scheduler_address) as client:
                assert client.submit(abs, -3).result() == 3


def test_joining_takes_tls_keys_from_dasks_configuration(tmp_path):
    security = make_security(True, tmp_path)
    keys = {"ca-file": security.tls_ca_file, "client.key": security.tls_client_key}
    keys["client.cert"] = security.tls_client_cert
    with LocalCluster(protocol="tls://", security=security, **IN_PROCESS) as cluster:
        with (
            pytest.raises(ClusterError, match="distributed.comm.tls"),
            open_client(scheduler=cluster.scheduler_address),
        ):
            pass
        configured = dask.config.set({f"distributed.comm.tls.{name}": file for name, file in keys.items()})
        with configured, open_client(scheduler=cluster.scheduler_address) as client:
            assert client.submit(abs, -3).result() == 3


@pytest.mark.parametrize("listens", [False, True], ids=["refused", "silent"])
def test_an_unreachable_scheduler_is_named(monkeypatch, listens):
    monkeypatch.setattr(remote, "CONNECT_SECONDS", 0.3)
    with socket.socket() as other:
        other.bind(("127.0.0.1", 0))
        if listens:
            other.listen()
        address = f"tcp://127.0.0.1:{other.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"scheduler at {address}"), open_client(scheduler=address):
            pass


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGXCPU])
def test_a_termination_unwinds_and_a_second_signal_does_not_cut_the_clean_up(number):
    done = []
    with pytest.raises(SystemExit) as stop, teardown_stack() as stack:
        stack.callback(lambda: (signal.raise_signal(signal.SIGINT), done.append("cleaned")))
        signal.raise_signal(number)
    assert (stop.value.code, done) == (128 + number, ["cleaned"])
    assert signal.getsignal(number) == signal.SIG_DFL
