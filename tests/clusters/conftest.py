import os
import signal
from subprocess import PIPE, Popen
from uuid import uuid4

import pytest
from cluster_support import Site, StandIn, output_of


@pytest.fixture
def site(tmp_path):
    if "BLOCHSWEEP_CLUSTER" not in os.environ:
        pytest.fail("run the slurm tests with `make test-slurm`")
    site = Site(tmp_path, f"test-{uuid4().hex[:8]}")
    site.shared.mkdir()
    yield site
    output_of("scancel", f"--name={site.name}")


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    stand_in = StandIn(tmp_path)
    monkeypatch.setenv("PATH", f"{stand_in.commands}{os.pathsep}{os.environ['PATH']}")
    yield stand_in
    stand_in.behave()
    output_of(stand_in.commands / "scancel", *stand_in.jobs())


@pytest.fixture
def start():
    """Start commands as a terminal would, each in its own process group, and kill what a failed test leaves."""
    processes = []

    def start(*command):
        processes.append(Popen(command, stdout=PIPE, stderr=PIPE, text=True, start_new_session=True))
        return processes[-1]

    # A suite started in the background or under nohup ignores these, and its children would inherit that.
    on_interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)
    on_hang_up = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield start
    signal.signal(signal.SIGINT, on_interrupt)
    signal.signal(signal.SIGHUP, on_hang_up)
    for process in processes:
        with process:
            process.kill()
