"""The life of the worker jobs, with plain Dask tasks and a real sbatch."""

import asyncio
import os
import shlex
import shutil
import stat
import time

import pytest
from cluster_support import hoard_memory, listening_hosts, output_of, wait_until
from distributed import Client, Event, Security

from blochsweep import ClusterError
from blochsweep.clusters import check_workers, open_client, watch
from blochsweep.clusters.common import paused
from blochsweep.clusters.slurm import monitor

pytestmark = pytest.mark.slurm


def job_of_each_worker(client):
    replies = client.run(os.getenv, "SLURM_JOB_ID", on_error="ignore")
    return sorted(replies.values())


def test_traffic_is_encrypted_on_loopback_and_nothing_is_left(site, tmp_path):
    with open_client(cluster=site.file()) as client:
        check_workers(client, tmp_path)
        addresses = [client.scheduler.address, *client.nthreads()]
        assert all(address.startswith("tls://127.0.0.1:") for address in addresses)
        pids = [os.getpid(), *client.run(os.getpid).values(), *client.run(os.getpid, nanny=True).values()]
        assert listening_hosts(pids) == {"127.0.0.1"}

        (private,) = site.shared.iterdir()
        assert [stat.S_IMODE(path.stat().st_mode) for path in (private, private / "key.pem")] == [0o700, 0o600]
        with pytest.raises((OSError, RuntimeError)):
            Client(client.scheduler.address, security=Security.temporary(), timeout=1)
    site.assert_clean()


def test_the_private_slurm_listens_on_loopback_only():
    folder = os.path.dirname(os.environ["SLURM_CONF"])
    pids = [int(output_of("cat", f"{folder}/{daemon}.pid")) for daemon in ("munged", "slurmctld", "slurmd")]
    assert listening_hosts(pids) == {"127.0.0.1"}


def test_jobs_of_several_workers_follow_the_work_and_are_replaced(site):
    adapt = {"maximum-jobs": 2, "target-duration": "1s", "interval": "200ms", "wait-count": 3}
    with open_client(cluster=site.file(cores=2, adapt=adapt)) as client:
        (first,) = site.jobs()
        held = client.map(lambda number: Event("go").wait() and number**2, range(40))
        wait_until(lambda: len(client.nthreads()) == 4)
        output_of("scancel", first)
        wait_until(lambda: watch(client) or (len(jobs := job_of_each_worker(client)) == 4 and first not in jobs))
        assert len(site.jobs("all")) == 3

        Event("go").set()
        wait_until(lambda: all(future.done() for future in held))
        wait_until(lambda: len(site.jobs()) == 1)
        time.sleep(2)  # several times the wait of the adaptive scaling
        assert len(client.nthreads()) == 2
        assert client.gather(held) == [number**2 for number in range(40)]
        assert len(site.jobs("all")) == 3
    site.assert_clean()


def test_an_exception_inside_a_running_event_loop_empties_the_queue(site):
    async def notebook_cell():
        with open_client(cluster=site.file()) as client:
            client.submit(divmod, 1, 0).result()

    with pytest.raises(ZeroDivisionError):
        asyncio.run(notebook_cell())
    site.assert_clean()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"queue": "absent"}, "sbatch rejected .*invalid partition specified: absent"),
        ({"walltime": "10:00:00"}, r"never start .*PENDING \(Partition(TimeLimit|Config)\)"),
        (
            {"job_extra_directives": ["--begin=now+1hour"], "wait_for_workers": {"timeout": "3s"}},
            r"no worker came in 3 s.*PENDING \(BeginTime\)",
        ),
        ({"python": "/absent/python"}, "end before a worker connects.*FAILED.*/absent/python: No such file"),
    ],
    ids=["rejected", "impossible", "never-starts", "dies"],
)
def test_jobs_that_give_no_worker_fail_with_the_cause(site, monkeypatch, changes, message):
    monkeypatch.setattr(monitor, "_BLOCKED_SECONDS", 2)
    with pytest.raises(ClusterError, match=f"(?s){message}"), open_client(cluster=site.file(**changes)):
        pass
    site.assert_clean()


def test_a_rejected_job_stops_the_run_only_when_no_worker_is_left(site):
    output_of("scontrol", "create", f"PartitionName={site.name}", "Nodes=ALL")
    with open_client(cluster=site.file(queue=site.name)) as client:
        output_of("scontrol", "update", f"PartitionName={site.name}", "State=DRAIN")
        futures = client.map(time.sleep, [0.1] * 50, pure=False)  # enough to ask for a second job
        wait_until(lambda: watch(client) or all(future.done() for future in futures))
        assert not client.cluster.job_monitor.may_submit

        output_of("scancel", *site.jobs())
        with pytest.raises(ClusterError, match="sbatch rejected .*partition not available"):
            wait_until(lambda: watch(client))
    site.assert_clean()


def wrap_sbatch(site, monkeypatch, script):
    """Put a shell script in front of sbatch, as a site does. It has the real one in $sbatch."""
    wrapper = site.folder / "wrappers" / "sbatch"
    wrapper.parent.mkdir()
    wrapper.write_text(f"#!/bin/sh\nsbatch={shlex.quote(shutil.which('sbatch'))}\n{script}\n")
    wrapper.chmod(0o755)
    monkeypatch.setenv("PATH", f"{wrapper.parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize(
    "script",
    [
        'echo "Welcome to Stampede3"; exec "$sbatch" "$@"',
        '"$sbatch" "$@" >/dev/null; echo "sbatch: error: Socket timed out on send/recv operation" >&2; exit 1',
    ],
    ids=["banner", "timed-out"],
)
def test_a_job_behind_a_wrapper_is_followed_and_cancelled(site, monkeypatch, script):
    wrap_sbatch(site, monkeypatch, script)
    file = site.file(job_extra_directives=["--begin=now+1hour"], wait_for_workers={"timeout": "3s"})
    with pytest.raises(ClusterError, match=r"PENDING \(BeginTime\)"), open_client(cluster=file):
        pass
    assert len(site.jobs("all")) == 1
    site.assert_clean()


def test_sbatch_variables_override_the_cluster_file_but_sbatch_never_waits(site, monkeypatch):
    monkeypatch.setenv("SBATCH_PARTITION", "main")
    monkeypatch.setenv("SBATCH_WAIT", "1")
    with open_client(cluster=site.file(queue="absent")) as client:
        assert list(client.run(os.getenv, "SLURM_JOB_PARTITION").values()) == ["main"]
        assert [job.job_id for job in client.cluster.workers.values()] == site.jobs()
    site.assert_clean()


def test_a_paused_worker_ends_the_run_and_its_job(site, monkeypatch):
    monkeypatch.setattr(paused, "_STALL_SECONDS", 1)
    with pytest.raises(ClusterError, match="paused 1 of 1"), open_client(cluster=site.file()) as client:
        hoard_memory(client)
        wait_until(lambda: watch(client))
    site.assert_clean()
