"""What sites' sbatch, squeue and scancel say and do, played by stand-ins. Whatever it is, the queue ends empty."""

import asyncio

import pytest
from cluster_support import BANNER, NO_CONTROLLER, TIMED_OUT

from blochsweep import ClusterError
from blochsweep.clusters.slurm import commands, submissions
from blochsweep.clusters.slurm.commands import ControllerBusy
from blochsweep.clusters.slurm.states import JobId
from blochsweep.clusters.slurm.submissions import Submissions


@pytest.fixture
def account(stand_in):
    return Submissions(stand_in.shared)


def submit(account):
    return asyncio.run(account.submit("#!/bin/sh\n", []))


@pytest.mark.parametrize(
    "reply",
    [
        {"out": BANNER + "Submitted batch job {id}\n"},
        {"out": "Submitted batch job {id}\nService units left:\n4000\n"},
        {"out": "Expect a line like 'Submitted batch job 12'.\r\nSubmitted batch job {id}\r\n"},
        {"out": BANNER + "{id}\n\n"},
        {"out": BANNER, "err": "sbatch: Submitted batch job 7001"},
        {"status": 1, "acts": True, "err": "wrapper: cannot write its usage log"},
    ],
    ids=["banner", "footer", "example", "parsable", "stderr", "failing-wrapper"],
)
def test_the_job_id_is_read_from_among_a_sites_text(stand_in, account, reply):
    stand_in.behave(sbatch=[reply])
    assert submit(account) == JobId("7001")
    assert stand_in.calls("squeue") == []
    asyncio.run(account.close())
    assert stand_in.calls("scancel") == [["7001"]]


@pytest.mark.parametrize("out", ["Submitted batch job {id} on cluster far\n", "{id};far\n"])
def test_a_job_on_another_cluster_is_followed_and_cancelled_there(stand_in, account, out):
    stand_in.behave(sbatch=[{"out": out, "cluster": "far"}])
    job = submit(account)
    assert asyncio.run(commands.look_up([job]))[job].state == "PENDING"
    asyncio.run(account.close())
    assert stand_in.jobs() == []


@pytest.mark.parametrize(
    "reply", [{"out": ""}, TIMED_OUT | {"acts": True, "out": ""}, {"sleep": 60}], ids=["quiet", "timed-out", "hangs"]
)
def test_a_job_that_sbatch_queued_but_did_not_name_is_found(stand_in, account, monkeypatch, reply):
    monkeypatch.setattr(commands, "_ANSWER_SECONDS", 1.5)
    stand_in.behave(sbatch=[{}, reply])
    another_runs = submit(Submissions(stand_in.shared))
    assert submit(account) == JobId("7002")
    asyncio.run(account.close())
    assert stand_in.jobs() == [another_runs.number]


@pytest.mark.parametrize("when", ["cancel_strays", "close"])
def test_a_job_that_shows_only_later_is_cancelled(stand_in, account, monkeypatch, when):
    monkeypatch.setattr(submissions, "_SEARCH_SECONDS", 0)
    stand_in.behave(sbatch=[TIMED_OUT | {"acts": True, "out": ""}], squeue=[NO_CONTROLLER, {}])
    with pytest.raises(ControllerBusy):
        submit(account)
    assert stand_in.jobs() == ["7001"]
    asyncio.run(getattr(account, when)())
    assert stand_in.jobs() == []


@pytest.mark.parametrize(
    ("reply", "passes"),
    [
        (TIMED_OUT, True),
        (NO_CONTROLLER, True),
        ({"status": 1, "err": "sbatch: error: Zero Bytes were transmitted or received"}, True),
        ({"status": 1, "err": "sbatch: error: Resource temporarily unavailable"}, True),
        ({"status": 1, "err": "sbatch: error: Slurm backup controller in standby mode"}, True),
        ({"status": 1, "out": "/scratch is temporarily slow", "err": "sbatch: error: invalid partition"}, False),
        ({"status": 1, "out": BANNER + "No allocation is left:\n0", "err": "sbatch: failed"}, False),
        ({"acts": False, "out": BANNER + "--> Checking the queue...FAILED"}, False),
    ],
)
def test_a_refusal_is_quoted_whole_and_told_from_a_passing_fault(stand_in, account, reply, passes):
    stand_in.behave(sbatch=[reply])
    with pytest.raises(ClusterError) as refusal:
        submit(account)
    assert isinstance(refusal.value, ControllerBusy) == passes
    assert all(reply.get(stream, "") in str(refusal.value) for stream in ("out", "err"))


@pytest.mark.parametrize(("siblings", "ended"), [(["REVOKED"], True), (["RUNNING", "REVOKED"], False)])
def test_a_revoked_job_has_ended_unless_a_sibling_cluster_runs_it(stand_in, account, siblings, ended):
    stand_in.behave(squeue=[{"state": "REVOKED", "siblings": siblings}])
    job = submit(account)
    assert asyncio.run(commands.look_up([job]))[job].ended == ended


def test_closing_waits_for_an_sbatch_under_way_and_allows_no_other(stand_in, account):
    async def close_meanwhile():
        await asyncio.gather(account.submit("#!/bin/sh\n", []), account.close())

    stand_in.behave(sbatch=[{"sleep": 0.3}])
    asyncio.run(close_meanwhile())
    with pytest.raises(ClusterError, match="closing"):
        submit(account)
    assert (stand_in.jobs(), stand_in.jobs("CANCELLED")) == ([], ["7001"])


def test_cancelling_outlasts_a_busy_controller(stand_in, account):
    stand_in.behave(scancel=[NO_CONTROLLER, NO_CONTROLLER, {}], squeue=[NO_CONTROLLER, {}])
    submit(account)
    asyncio.run(account.close())
    assert stand_in.jobs() == []


def test_what_cannot_be_cancelled_is_named(stand_in, account, monkeypatch, caplog):
    monkeypatch.setattr(submissions, "_CANCEL_SECONDS", 0.2)
    monkeypatch.setattr(submissions, "_NOTICE_SECONDS", 0)
    stand_in.behave(sbatch=[{}, TIMED_OUT], scancel=[NO_CONTROLLER], squeue=[NO_CONTROLLER])
    submit(account)
    with pytest.raises(ControllerBusy):
        submit(account)
    asyncio.run(account.close())
    for text in ("Waiting for SLURM", "Run: scancel 7001", f"with a script in {stand_in.shared}"):
        assert text in caplog.text
