import os
import signal
from subprocess import PIPE, Popen
from uuid import uuid4

import pytest
from cluster_support import Site, output_of


@pytest.fixture
def site(tmp_path):
    if "BLOCHSWEEP_CLUSTER" not in os.environ:
        pytest.fail("run the slurm tests with `make test-slurm`")
    site = Site(tmp_path, f"test-{uuid4().hex[:8]}")
    site.shared.mkdir()
    yield site
    output_of("scancel", f"--name={site.name}")


@pytest.fixture
def start():
    """Start commands as a terminal would, each in its own process group, and kill what a failed test leaves."""
    processes = []

    def start(*command):
        processes.append(Popen(command, stdout=PIPE, stderr=PIPE, text=True, start_new_session=True))
        return processes[-1]

    # A suite started in the background ignores SIGINT, and its children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield start
    signal.signal(signal.SIGINT, before)
    for process in processes:
        with process:
            process.kill()
