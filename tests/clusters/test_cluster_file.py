"""Reading the cluster file, and the job script that comes of it. No SLURM is needed."""

import shlex
import stat

import dask
import pytest
from cluster_support import CHECKOUT

from blochsweep import CaseError, ClusterError
from blochsweep.clusters import open_client
from blochsweep.clusters.slurm.client import cluster_keywords
from blochsweep.clusters.slurm.cluster import MonitoredCluster
from blochsweep.clusters.slurm.keys import make_security
from blochsweep.clusters.slurm.settings import read_settings

LEAST = "cores: 2\nmemory: 4GiB\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        path = tmp_path / "cluster.yaml"
        path.write_text(text)
        return read_settings(path)

    return read


def test_nested_and_flat_files_mean_the_same(read):
    flat = read(LEAST + "job_extra_directives: ['--qos=low']\nadapt: {maximum_jobs: 3}")
    nested = read(
        "jobqueue:\n  slurm: {cores: 2, memory: 4GiB, job-extra-directives: ['--qos=low'], queue: null}\n"
        "adapt: {maximum-jobs: 3}"
    )
    assert flat == nested
    assert flat.cluster["job_extra_directives"] == ["--qos=low"]
    assert (flat.adapt["minimum"], flat.adapt["maximum"]) == (1, 6)


def test_the_shipped_file_states_the_defaults(read):
    shipped = read_settings(CHECKOUT / "cluster" / "slurm.yaml")
    assert shipped == read("cores: 4\nmemory: 16GiB\nwalltime: '01:00:00'")
    assert shipped.cluster["processes"] == 4


def test_dasks_configuration_fills_the_gaps(read):
    with dask.config.set({"jobqueue.slurm.memory": "3GiB", "jobqueue.slurm.cores": 16}):
        cluster = read("cores: 2").cluster
    assert (cluster["cores"], cluster["memory"]) == (2, "3GiB")


def test_an_unquoted_walltime_is_not_read_in_base_sixty(read):
    assert read(LEAST + "walltime: 1:30:00").cluster["walltime"] == "1:30:00"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "key: value"),
        ("cores: [", "not valid YAML"),
        ("cores: !!python/name:os.getcwd", "not valid YAML"),
        ("memory: 4GiB", "cores is missing"),
        ("cores: 2", "memory is missing"),
        ("cores: 0\nmemory: 4GiB", "cores = 0"),
        ("cores: 2\nmemory: 16", "memory = 16: give a size with its unit"),
        ("cores: 2\nmemory: plenty", "memory = 'plenty'"),
        ("jobqueue: {pbs: {cores: 2}}", "no `slurm:` table"),
        (LEAST + "waltime: 10", "waltime: did you mean walltime"),
        (LEAST + "partition: short", "partition: dask-jobqueue calls it queue"),
        (LEAST + "maximum-jobs: 2", "maximum-jobs: put it under `adapt:`"),
        (LEAST + "processes: 3", "processes = 3"),
        (LEAST + "nanny: false", "nanny = false needs"),
        (LEAST + 'queue: "short\\nreboot"', "queue = .* one line"),
        (LEAST + "job-script-prologue: module load python", "job-script-prologue = .* a list"),
        (LEAST + "protocol: tcp://", "protocol = .* `security: false`"),
        (LEAST + "distributed: {worker: {}}", "distributed: move"),
        (LEAST + "adapt: 4", "adapt = 4: give a table"),
        (LEAST + "adapt: {maximum-job: 2}", "adapt.maximum-job: did you mean maximum_jobs"),
        (LEAST + "adapt: {minimum-jobs: 3, maximum-jobs: 2}", "adapt: the minimum"),
        (LEAST + "wait-for-workers: {timeout: soon}", "wait-for-workers.timeout = 'soon'"),
        (LEAST + "scheduler-options: {hots: node}", "scheduler-options.hots: did you mean host"),
    ],
)
def test_a_bad_file_is_refused_by_key(read, text, message):
    with pytest.raises(CaseError, match=f"(?s)cluster.yaml.*{message}"):
        read(text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(CaseError, match="absent.yaml: No such file"), open_client(cluster=tmp_path / "absent.yaml"):
        pass


def test_an_unknown_interface_is_refused(read, tmp_path):
    with pytest.raises(CaseError, match="interface: 'absent0'"):
        cluster_keywords(read(LEAST + "interface: absent0").cluster, tmp_path)


def test_a_missing_sbatch_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    file = CHECKOUT / "cluster" / "slurm.yaml"
    with pytest.raises(ClusterError, match="sbatch is not on the PATH"), open_client(cluster=file):
        pass


def test_the_job_script_quotes_its_paths_and_puts_the_users_lines_last(read, tmp_path):
    folder = tmp_path / "it's $(here)"
    folder.mkdir()
    settings = read(LEAST + "scheduler-options: {host: 127.0.0.1}\njob-script-prologue: [export OMP_NUM_THREADS=2]")
    with MonitoredCluster(60, **cluster_keywords(settings.cluster, folder)) as cluster:
        script = cluster.job_script()
    words = shlex.split(script.strip().splitlines()[-1])
    assert words[3].startswith("tls://127.0.0.1:")
    assert words[words.index("--tls-key") + 1] == str(folder / "key.pem")
    assert words[words.index("--nthreads") + 1] == "1"
    assert script.index("OMP_NUM_THREADS=1") < script.index("OMP_NUM_THREADS=2")


def test_encryption_is_off_only_when_asked(read, tmp_path):
    settings = read(LEAST + "scheduler-options: {host: 127.0.0.1}\nsecurity: false")
    with MonitoredCluster(60, **cluster_keywords(settings.cluster, tmp_path)) as cluster:
        assert cluster.scheduler_address.startswith("tcp://")
        assert "--tls" not in cluster.job_script()


def test_temporary_keys_are_private(tmp_path):
    make_security(True, tmp_path)
    assert [stat.S_IMODE(file.stat().st_mode) for file in tmp_path.iterdir()] == [0o600, 0o600]


def test_own_keys_must_be_complete(tmp_path):
    made = make_security(True, tmp_path)
    table = {name: getattr(made, name) for name in made.__slots__ if name.endswith(("_file", "_key", "_cert"))}
    assert make_security(table, tmp_path).require_encryption
    del table["tls_worker_key"]
    with pytest.raises(CaseError, match="security: .*tls_worker_key"):
        make_security(table, tmp_path)
