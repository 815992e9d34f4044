"""What the cluster tests share."""

import json
import os
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
import yaml

CHECKOUT = Path(__file__).parents[2]

# For the stand-in commands to say.
BANNER = "-----\n  Welcome to the Stampede3 Supercomputer\n-----\n--> Verifying 2 quotas...OK\n"
TIMED_OUT = {"status": 1, "err": "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"}
NO_CONTROLLER = {"status": 1, "err": "slurm_load_jobs error: Unable to contact slurm controller (connect failure)"}


def wait_until(condition, seconds=90):
    """The first true value of `condition()`. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.1)
    return value


def listening_hosts(pids):
    """The addresses that these processes listen on."""
    sockets = [each for pid in pids for each in psutil.Process(pid).net_connections("inet")]
    return {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}


def output_of(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@dataclass
class Site:
    """One test's share of the private SLURM: its own job name, and its own folder for keys."""

    folder: Path
    name: str

    @property
    def shared(self):
        return self.folder / "shared 'folder' $(false) 100%j"  # must survive both the job script and sbatch

    def file(self, **changes):
        """A cluster file for this site."""
        settings = yaml.safe_load(Path(os.environ["BLOCHSWEEP_CLUSTER"]).read_text())
        settings |= {"name": self.name, "shared-temp-directory": str(self.shared)}
        settings |= {key.replace("_", "-"): value for key, value in changes.items()}
        path = self.folder / "cluster.yaml"
        path.write_text(yaml.safe_dump(settings))
        return path

    def jobs(self, states="pending,running,completing"):
        return output_of("squeue", "--noheader", f"--name={self.name}", f"--states={states}", "--format=%i").split()

    def assert_clean(self):
        assert self.jobs() == []
        assert list(self.shared.iterdir()) == []


class StandIn:
    """SLURM's commands as stand_in_slurm.py plays them, with a queue of their own."""

    def __init__(self, folder):
        self.folder = folder
        self.commands = folder / "commands"
        self.shared = folder / "shared"
        self.commands.mkdir()
        self.shared.mkdir()
        program = [sys.executable, "-S", str(Path(__file__).with_name("stand_in_slurm.py")), str(folder)]
        for name in ("sbatch", "squeue", "scancel"):
            (self.commands / name).write_text(f'#!/bin/sh\nexec {shlex.join(program)} {name} "$@"\n')
            (self.commands / name).chmod(0o755)
        self.behave()

    def behave(self, **replies):
        """Give each command's replies, one for each call. The last is repeated."""
        (self.folder / "replies.new").write_text(json.dumps(replies))
        (self.folder / "replies.new").replace(self.folder / "replies.json")

    def file(self, timeout="60s", **changes):
        """A cluster file with one small job at a time."""
        settings = {"cores": 1, "memory": "2GiB", "nanny": False, "scheduler_options": {"host": "127.0.0.1"}}
        settings |= {"shared_temp_directory": str(self.shared), "local_directory": str(self.folder)}
        settings |= {"adapt": {"maximum_jobs": 1, "interval": "100ms"}, "wait_for_workers": {"timeout": timeout}}
        path = self.folder / "cluster.yaml"
        path.write_text(yaml.safe_dump(settings | changes))
        return path

    def _state(self):
        path = self.folder / "state.json"
        return json.loads(path.read_text()) if path.exists() else {"jobs": {}, "calls": []}

    def calls(self, name):
        return [arguments for command, *arguments in self._state()["calls"] if command == name]

    def jobs(self, states=("PENDING", "RUNNING")):
        return [number for number, job in self._state()["jobs"].items() if job["state"] in states]

    def assert_clean(self):
        assert self.jobs() == []
        assert list(self.shared.iterdir()) == []


def hoard_memory(client, workers=None, fraction=0.85):
    """Make workers measure their use at this fraction of their limit. Waits for the scheduler to see the effect."""

    def measure(dask_worker):
        dask_worker.monitor.get_process_memory = lambda: int(fraction * dask_worker.memory_manager.memory_limit)

    addresses = client.run(measure, workers=workers)
    status = "paused" if fraction > 0.8 else "running"
    wait_until(lambda: all(client.scheduler_info()["workers"][each]["status"] == status for each in addresses))
