"""What the cluster tests share."""

import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
import yaml

CHECKOUT = Path(__file__).parents[2]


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
