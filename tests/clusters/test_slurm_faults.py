"""A cluster's bad moments, from `open_client` on, with stand-ins for SLURM's commands."""

import signal
import socket
import sys

import pytest
from cluster_support import BANNER, NO_CONTROLLER, TIMED_OUT, hoard_memory, output_of, wait_until

from blochsweep import ClusterError
from blochsweep.clusters import open_client, watch
from blochsweep.clusters.common import health, paused
from blochsweep.clusters.slurm import cluster, monitor

RUNS = {"runs": True}
INVALID_ACCOUNT = {"state": "PENDING", "reason": "InvalidAccount"}
REJECTED = {"status": 1, "err": "sbatch: error: invalid partition specified: absent"}

SOLVE_THEN_WAIT = """
import sys, time
import blochsweep
from blochsweep.clusters import open_client

case = {
    "period": 1.0,
    "wavelength": 0.7,
    "surface": [{"profile": "0.15*cos(2*pi*x)", "below": "pec"}],
    "source": [{"kind": "plane", "angle": 10}],
    "solver": {"order": 2, "mesh_size": [0.1]},
}
with open_client(cluster=sys.argv[1]) as client:
    blochsweep.solve(case, client=client)
    print("solved", flush=True)
    time.sleep(600)
"""


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(cluster, "_REVIEW_MILLISECONDS", 50)
    monkeypatch.setattr(monitor, "_FIRST_RETRY_SECONDS", 0.1)


def assert_fails(stand_in, message, **settings):
    with pytest.raises(ClusterError, match=f"(?s){message}"), open_client(cluster=stand_in.file(**settings)):
        pass
    stand_in.assert_clean()


def test_a_run_outlives_a_banner_time_outs_and_a_passing_reason(stand_in, caplog):
    stand_in.behave(
        sbatch=[TIMED_OUT, NO_CONTROLLER, RUNS | {"out": BANNER + "Submitted batch job {id}\n"}],
        squeue=[{}, {}, INVALID_ACCOUNT, NO_CONTROLLER, {}],
    )
    with open_client(cluster=stand_in.file()) as client:
        assert client.submit(abs, -3).result() == 3
    stand_in.assert_clean()
    assert stand_in.calls("scancel") == [["7001"]]
    assert "Trying again" in caplog.text
    assert "InvalidAccount" in caplog.text


def test_a_controller_that_never_answers_ends_the_run_at_the_timeout(stand_in):
    stand_in.behave(sbatch=[TIMED_OUT])
    assert_fails(stand_in, "no worker came in 1.5 s.*Socket timed out", timeout="1.5s")


def test_a_rejection_is_not_tried_again(stand_in):
    stand_in.behave(sbatch=[REJECTED])
    assert_fails(stand_in, "sbatch rejected .*absent")
    assert len(stand_in.calls("sbatch")) == 1


def test_a_reason_that_lasts_is_final(stand_in, monkeypatch):
    monkeypatch.setattr(monitor, "_BLOCKED_SECONDS", 0.3)
    stand_in.behave(squeue=[INVALID_ACCOUNT])
    assert_fails(stand_in, r"never start .*PENDING \(InvalidAccount\)")


@pytest.mark.parametrize(
    "replies",
    [[INVALID_ACCOUNT, {"reason": "Priority"}] * 50, [INVALID_ACCOUNT, *[NO_CONTROLLER] * 4, {}]],
    ids=["flickers", "unconfirmed"],
)
def test_a_reason_that_is_not_seen_to_last_is_not_final(stand_in, monkeypatch, replies):
    monkeypatch.setattr(monitor, "_BLOCKED_SECONDS", 0.05)
    stand_in.behave(squeue=replies)
    assert_fails(stand_in, "no worker came in 1 s", timeout="1s")


def test_revoked_jobs_are_cancelled_and_replaced(stand_in):
    stand_in.behave(squeue=[{"state": "REVOKED"}])
    assert_fails(stand_in, "end before a worker connects.*REVOKED")
    assert len(stand_in.calls("sbatch")) == 3


def test_a_replacement_waits_for_its_place_under_the_submit_limit(stand_in):
    at_limit = {"status": 1, "err": "sbatch: error: QOSMaxSubmitJobPerUserLimit"}
    stand_in.behave(sbatch=[RUNS, at_limit, RUNS])
    with open_client(cluster=stand_in.file()) as client:
        (first,) = client.nthreads()
        output_of("scancel", "7001")
        wait_until(lambda: watch(client) or set(client.nthreads()) - {first})
    stand_in.assert_clean()


def test_a_paused_worker_ends_the_run_and_its_job(stand_in, monkeypatch):
    monkeypatch.setattr(health, "_ASK_SECONDS", 0)
    monkeypatch.setattr(paused, "_STALL_SECONDS", 0.2)
    stand_in.behave(sbatch=[RUNS])
    with pytest.raises(ClusterError, match="paused 1 of 1"), open_client(cluster=stand_in.file()) as client:
        hoard_memory(client)
        wait_until(lambda: watch(client))
    stand_in.assert_clean()


@pytest.mark.parametrize(
    ("settings", "warns"),
    [
        ({"scheduler_options": {}}, True),
        ({"scheduler_options": {"host": "login1"}}, True),
        ({"scheduler_options": {"host": "127.0.0.1", "contact_address": "tls://login1:8786"}}, True),
        ({"scheduler_options": {"host": "127.0.0.1", "contact_address": "tls://login2:8786"}}, False),
        ({"scheduler_options": {"host": "localhost"}}, False),
        ({"scheduler_options": {}, "interface": socket.if_indextoname(1)}, False),
    ],
    ids=["own-name", "named-host", "contact-address", "routable", "localhost", "interface"],
)
def test_a_host_name_on_loopback_is_warned_of_before_any_job(stand_in, monkeypatch, caplog, settings, warns):
    resolve = socket.getaddrinfo
    hosts = {"login1": "127.0.0.1", "login2": "192.0.2.1"}
    monkeypatch.setattr(socket, "gethostname", lambda: "login1")
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda host, *rest, **named: resolve(hosts.get(host, host), *rest, **named)
    )
    stand_in.behave(sbatch=[REJECTED])
    assert_fails(stand_in, "sbatch rejected", **settings)
    assert ("on loopback" in caplog.text and "`interface`" in caplog.text) == warns


def test_a_host_name_without_an_address_is_refused(stand_in, monkeypatch):
    def resolve(*arguments):
        raise socket.gaierror("Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    assert_fails(stand_in, "resolves to no address.*`interface`", scheduler_options={})


@pytest.mark.slow
def test_after_a_solve_nohup_still_holds_and_sigterm_still_empties_the_queue(stand_in, start):
    stand_in.behave(sbatch=[RUNS])
    driver = start("nohup", sys.executable, "-c", SOLVE_THEN_WAIT, stand_in.file())
    assert driver.stdout.readline() == "solved\n"
    driver.send_signal(signal.SIGHUP)
    driver.send_signal(signal.SIGTERM)
    assert driver.wait(90) == 128 + signal.SIGTERM
    stand_in.assert_clean()


@pytest.mark.slow
def test_a_client_that_is_never_closed_leaves_no_job_at_exit(stand_in, start):
    stand_in.behave(sbatch=[RUNS])
    code = (
        "import sys, contextlib; from blochsweep.clusters import open_client\n"
        "stack = contextlib.ExitStack(); stack.enter_context(open_client(cluster=sys.argv[1]))"
    )
    assert start(sys.executable, "-c", code, stand_in.file()).wait(90) == 0
    assert stand_in.jobs("CANCELLED") == ["7001"]
    stand_in.assert_clean()
