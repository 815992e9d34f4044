"""However the driver ends, its jobs end."""

import os
import signal
import sys

import pytest
from cluster_support import wait_until

pytestmark = pytest.mark.slurm

DRIVER = """
import sys, time
from blochsweep.clusters import open_client

with open_client(cluster=sys.argv[1]) as client:
    futures = client.map(time.sleep, [1] * 600, pure=False)
    print("working", flush=True)
    client.gather(futures)
"""


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, -signal.SIGINT), (signal.SIGTERM, 143)])
def test_a_signal_midway_empties_the_queue(site, start, number, status):
    driver = start(sys.executable, "-c", DRIVER, site.file())
    assert driver.stdout.readline() == "working\n"
    wait_until(lambda: len(site.jobs()) == 2)
    os.killpg(driver.pid, number)  # to the whole group, as a terminal sends it
    assert driver.wait(90) == status
    site.assert_clean()


def test_ctrl_c_while_the_first_job_waits_empties_the_queue(site, start):
    driver = start(sys.executable, "-c", DRIVER, site.file(job_extra_directives=["--begin=now+1hour"]))
    wait_until(site.jobs)
    os.killpg(driver.pid, signal.SIGINT)
    assert driver.wait(90) == -signal.SIGINT
    site.assert_clean()


def test_the_jobs_of_a_killed_driver_end_by_themselves(site, start):
    driver = start(
        sys.executable, "-c", DRIVER, site.file(death_timeout=10, adapt={"maximum-jobs": 2, "target-duration": "1s"})
    )
    assert driver.stdout.readline() == "working\n"
    wait_until(lambda: len(site.jobs()) == 2)  # one has its worker, and the other not yet
    driver.kill()
    wait_until(lambda: not site.jobs())
    assert site.jobs("cancelled,timeout") == []
