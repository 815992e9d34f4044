"""What clusters/common/dask_internals.py assumes. If one of these fails after an upgrade, that file must follow."""

import subprocess
import sys

import pytest
from distributed import Adaptive, LocalCluster

from blochsweep.clusters.common.dask_internals import is_adaptive
from blochsweep.clusters.slurm.cluster import MonitoredCluster
from blochsweep.clusters.slurm.job import WorkerJob
from blochsweep.clusters.slurm.scaling import JobAdaptive


def keeps_sigint(code):
    check = f"import signal; before = signal.getsignal(2)\n{code}\nprint(signal.getsignal(2) is before)"
    return subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "True"


def test_an_adaptive_cluster_is_told_from_a_fixed_one():
    with LocalCluster(
        n_workers=0, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert not is_adaptive(cluster)
        cluster.adapt(maximum=1)
        assert is_adaptive(cluster), "Dask no longer keeps its Adaptive in Cluster._adaptive"


def test_dask_jobqueue_still_takes_over_ctrl_c():
    assert not keeps_sigint("import dask_jobqueue"), "it no longer does: remove import_jobqueue"


@pytest.mark.parametrize("call", ["load()", "ThreadPoolExecutor().submit(load).result()"])
def test_loading_dask_jobqueue_leaves_ctrl_c_alone(call):
    load = "def load(): import blochsweep.clusters.slurm.client"
    assert keeps_sigint(f"from concurrent.futures import ThreadPoolExecutor\n{load}\n{call}")


@pytest.mark.parametrize("subclass", [MonitoredCluster, WorkerJob, JobAdaptive])
def test_only_public_members_are_overridden(subclass):
    private = [name for name in vars(subclass) if name.startswith("_") and not name.startswith(("__", "_abc"))]
    assert [name for name in private if hasattr(subclass.__base__, name)] == []


def test_the_hooks_of_adaptive_scaling_still_exist():
    hooks = [name for name in vars(JobAdaptive) if not name.startswith("_")]
    assert [name for name in hooks if not hasattr(Adaptive, name)] == []
