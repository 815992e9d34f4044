"""From a cluster file to a client with its first worker."""

import os
import shlex
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from distributed import Client

from blochsweep.clusters.common.environment import HTTP_ADDRESS, WORKER_ENVIRONMENT
from blochsweep.clusters.common.health import WAIT_STEP_SECONDS, watch
from blochsweep.clusters.common.teardown import teardown_stack
from blochsweep.clusters.slurm.cluster import MonitoredCluster
from blochsweep.clusters.slurm.commands import COMMANDS
from blochsweep.clusters.slurm.keys import make_security
from blochsweep.clusters.slurm.network import scheduler_options, warn_of_loopback
from blochsweep.clusters.slurm.settings import read_settings
from blochsweep.errors import CaseError, ClusterError


@contextmanager
def slurm_client(path: Path) -> Iterator[Client]:
    """A client of an adaptive SLURM cluster. On leaving, its jobs are cancelled and its keys removed."""
    settings = read_settings(path)
    for command in COMMANDS:
        if shutil.which(command) is None:
            raise ClusterError(f"{command} is not on the PATH: run on a SLURM login node, or use local workers")

    with teardown_stack() as stack:
        folder = Path(stack.enter_context(_private_folder(settings.cluster.get("shared_temp_directory", "~"))))
        keywords = cluster_keywords(settings.cluster, folder)
        try:
            cluster = MonitoredCluster(settings.start_seconds, **keywords)
        except (OSError, RuntimeError, ValueError) as error:
            raise ClusterError(f"cannot start the cluster that {path} describes: {error}") from error
        stack.callback(cluster.close)
        warn_of_loopback(cluster.scheduler.contact_address or cluster.scheduler.address, settings.cluster)
        client = stack.enter_context(Client(cluster))
        cluster.adapt(**settings.adapt)
        while not cluster.job_monitor.had_worker:
            watch(client)
            time.sleep(WAIT_STEP_SECONDS)
        yield client


def _private_folder(parent: str) -> "TemporaryDirectory[str]":
    """A folder for keys, job scripts and logs that the nodes see and only this user can enter."""
    expanded = Path(os.path.expandvars(parent)).expanduser().absolute()
    try:
        return TemporaryDirectory(prefix=".blochsweep-", dir=expanded, ignore_cleanup_errors=True)
    except OSError as error:
        raise CaseError(
            f"shared-temp-directory = {parent!r}: {error.strerror}. Name a folder that you can write and the nodes see"
        ) from None


def cluster_keywords(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The user's keywords for SLURMCluster, over this package's defaults."""
    exports = [f"export {name}={value}" for name, value in WORKER_ENVIRONMENT.items()]
    no_dashboard = ["--no-dashboard", "--dashboard-address", HTTP_ADDRESS]
    keywords = {"python": shlex.quote(sys.executable), **given}
    keywords |= {
        "private_folder": folder,
        "security": make_security(given.get("security", True), folder),
        "scheduler_options": scheduler_options(given),
        # The user's lines come last, and so win. `env_extra` and `extra` are dask-jobqueue's former names.
        "job_script_prologue": exports + (given.get("job_script_prologue") or keywords.pop("env_extra", [])),
        "worker_extra_args": no_dashboard + (given.get("worker_extra_args") or keywords.pop("extra", [])),
    }
    if "log_directory" in given:  # no shell reads an #SBATCH line
        keywords["log_directory"] = os.path.expanduser(os.path.expandvars(given["log_directory"]))
    return keywords
