"""`blochsweep solve --cluster`, from sbatch to the store."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cluster_support import CHECKOUT, output_of, wait_until

import blochsweep

pytestmark = pytest.mark.slurm

COMMAND = Path(sys.executable).with_name("blochsweep")
CASE = """
period = 1.0
wavelength = [0.6, 0.7]

[[surface]]
profile = "0.15*cos(2*pi*x)"
below = "pec"

[[source]]
kind = "line"
position = [0.1, 0.6]

[solver]
batch = 1
"""


@pytest.fixture
def case(tmp_path):
    path = tmp_path / "the case.toml"
    path.write_text(CASE)
    return path


@pytest.fixture
def store(tmp_path):
    return tmp_path / "the store; $(false).zarr"


def has_a_chunk(store):
    return any(store.glob("wavelength*/*/*/w/c/*/*/0"))


def assert_equals_a_local_run(store, case):
    x = np.linspace(-4, 4, 33)
    found, expected = blochsweep.open_result(store), blochsweep.solve(case)
    np.testing.assert_allclose(found.field(x, 0.4), expected.field(x, 0.4), rtol=1e-10)
    np.testing.assert_allclose(found.purcell(), expected.purcell(), rtol=1e-10)


def test_a_job_cancelled_midway_is_replaced_and_changes_nothing(site, start, case, store):
    driver = start(COMMAND, "solve", case, "-o", store, "--cluster", site.file(adapt={"maximum-jobs": 1}))
    wait_until(lambda: has_a_chunk(store) or driver.poll() is not None)
    (job,) = site.jobs()
    script = output_of("scontrol", "write", "batch_script", job, "-")
    output_of("scancel", job)

    _, errors = driver.communicate(timeout=240)
    assert driver.returncode == 0, errors
    assert len(site.jobs("all")) == 2
    site.assert_clean()
    assert_equals_a_local_run(store, case)
    assert "tls://127.0.0.1" in script
    assert not any(text in script for text in (case.name, store.name, "cos("))


def test_point_dipoles_and_conical_waves_run_as_jobs(site, start, case, store):
    dipole = 'kind = "dipole"\nposition = [0.1, 0.6, 0]\nmoment = [1, 0, 1]\n[[source]]\nkind = "plane"\nazimuth = 30'
    text = CASE.replace('kind = "line"\nposition = [0.1, 0.6]', dipole).replace("[0.6, 0.7]", "3.0")
    case.write_text(text + "tolerance = 1e-2")
    driver = start(COMMAND, "solve", case, "-o", store, "--cluster", site.file())
    _, errors = driver.communicate(timeout=240)
    assert driver.returncode == 0, errors
    site.assert_clean()
    found, expected = blochsweep.open_result(store), blochsweep.solve(case)
    np.testing.assert_allclose(found.purcell(), expected.purcell(), rtol=1e-10)
    np.testing.assert_allclose(found.efficiencies().r_s, expected.efficiencies().r_s, rtol=1e-10)


def test_defects_run_as_jobs(site, start, case, store):
    case.write_text(CASE + '[[defect]]\ncircle = { center = [1, 0.3], radius = 0.1 }\nmaterial = "pec"')
    driver = start(COMMAND, "solve", case, "-o", store, "--cluster", site.file())
    _, errors = driver.communicate(timeout=240)
    assert driver.returncode == 0, errors
    site.assert_clean()
    assert_equals_a_local_run(store, case)


def test_a_run_under_nohup_outlives_a_hang_up(site, start, case, store):
    driver = start("nohup", COMMAND, "solve", case, "-o", store, "--cluster", site.file())
    wait_until(lambda: has_a_chunk(store) or driver.poll() is not None)
    os.killpg(driver.pid, signal.SIGHUP)
    _, errors = driver.communicate(timeout=240)
    assert driver.returncode == 0, errors
    site.assert_clean()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_the_command_and_its_jobs(site, start, case, store, number):
    driver = start(COMMAND, "solve", case, "-o", store, "--cluster", site.file())
    wait_until(lambda: has_a_chunk(store) or driver.poll() is not None)
    os.killpg(driver.pid, number)
    _, errors = driver.communicate(timeout=90)
    assert driver.returncode != 0
    assert "Traceback" not in errors
    site.assert_clean()


@pytest.mark.parametrize(
    ("changes", "status", "message"),
    [({"queue": "absent"}, 1, "invalid partition specified: absent"), ({"cores": "many"}, 2, "cores = 'many'")],
)
def test_a_cluster_that_cannot_start_leaves_no_store(site, start, case, store, changes, status, message):
    driver = start(COMMAND, "solve", case, "-o", store, "--cluster", site.file(**changes))
    _, errors = driver.communicate(timeout=90)
    assert driver.returncode == status
    assert message in errors
    assert "Traceback" not in errors
    assert not store.exists()


def test_the_batch_script_runs_the_driver_as_a_job(site, case, store, tmp_path):
    submit = ["sbatch", "--wait", "--time=5", CHECKOUT / "cluster" / "driver.sbatch"]
    environment = os.environ | {"PATH": f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run([*submit, case, "-o", store, "--cluster", site.file()], cwd=tmp_path, env=environment)
    (log,) = tmp_path.glob("blochsweep-*.log")
    assert done.returncode == 0, log.read_text()
    assert site.jobs("all")
    site.assert_clean()
    assert_equals_a_local_run(store, case)
