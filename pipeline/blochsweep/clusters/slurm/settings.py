"""The cluster file: dask-jobqueue's own keywords, and the arguments of `adapt` and `wait_for_workers`."""

import inspect
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import dask
import yaml
from dask.utils import parse_timedelta
from dask_jobqueue.core import Job, JobQueueCluster
from dask_jobqueue.slurm import SLURMJob
from distributed import Scheduler, Security

from blochsweep.clusters.common.health import START_SECONDS
from blochsweep.clusters.slurm.values import check_value
from blochsweep.errors import CaseError

DEFAULT_JOBS = 4

_NOT_FOR_FILES = {"self", "scheduler", "loop", "asynchronous", "job_cls", "scheduler_cls", "config_name"}
_SCHEDULER_ONLY = {"host", "dashboard_address"}  # SLURMCluster lists them, only to refuse them


def _keywords(*classes: type) -> set[str]:
    parameters = [each for cls in classes for each in inspect.signature(cls).parameters.values()]
    return {each.name for each in parameters if each.kind is not each.VAR_KEYWORD} - _NOT_FOR_FILES


_TABLES = {
    "adapt": {"minimum", "maximum", "minimum_jobs", "maximum_jobs", "interval", "wait_count", "target_duration"},
    "wait_for_workers": {"timeout"},
    "scheduler_options": _keywords(Scheduler) - {"security", "protocol"},
    "security": set(Security.__slots__),
}
_KEYS = (_keywords(Job, SLURMJob, JobQueueCluster) - _SCHEDULER_ONLY) | set(_TABLES)


@dataclass(frozen=True)
class Settings:
    cluster: dict[str, Any]  # keywords of SLURMCluster, with `cores`, `memory` and `processes` always there
    adapt: dict[str, Any]  # keywords of Adaptive, with `minimum` and `maximum` in workers
    start_seconds: float  # how long the cluster may be without workers


class _Loader(yaml.SafeLoader):
    """YAML reads 1:30:00 as the integer 5400, which sbatch would take for minutes. This keeps it as text."""

    def integer_or_time(self, node: yaml.ScalarNode) -> int | str:
        return node.value if ":" in node.value else self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.integer_or_time)


def read_settings(path: Path) -> Settings:
    """Read a cluster file. What it leaves out comes from `jobqueue.slurm` in Dask's configuration."""
    try:
        with path.open("rb") as file:
            document = yaml.load(file, _Loader)
    except OSError as error:
        raise CaseError(f"cannot read the cluster file {path}: {error.strerror}") from None
    except yaml.YAMLError as error:
        raise CaseError(f"the cluster file {path} is not valid YAML: {error}") from None
    try:
        return _settings(document)
    except CaseError as error:
        raise CaseError(f"{path}: {error}") from None


def _settings(document: Any) -> Settings:
    given = _table(_flatten(document), _KEYS)
    configured = {key.replace("-", "_"): value for key, value in dask.config.get("jobqueue.slurm").items()}
    cluster = _table({key: value for key, value in configured.items() if key in _KEYS}, _KEYS) | given
    cluster.setdefault("job_name", cluster.pop("name", None))  # what `name` means in Dask's configuration

    for key, example in {"cores": "8", "memory": "16GiB"}.items():
        if key not in cluster:
            raise CaseError(f"{key} is missing: say how much each job gets, as in `{key}: {example}`")
    processes = cluster.setdefault("processes", cluster["cores"])
    if processes > cluster["cores"]:
        raise CaseError(f"processes = {processes} is more than cores = {cluster['cores']}: give each process a core")
    if processes > 1 and cluster.get("nanny") is False:
        raise CaseError("nanny = false needs `processes: 1`")
    if cluster.get("security", True) and not cluster.get("protocol", "tls").startswith("tls"):
        raise CaseError(f"protocol = {cluster['protocol']!r} is not encrypted: remove it, or add `security: false`")

    adapt = _adapt(cluster.pop("adapt", {}), cluster.pop("n_workers", 0), processes)
    timeout = cluster.pop("wait_for_workers", {}).get("timeout", START_SECONDS)
    return Settings(cluster, adapt, parse_timedelta(timeout))


def _flatten(document: Any) -> dict[Any, Any]:
    """Lift the keys under `jobqueue: slurm:` to the top."""
    if not isinstance(document, dict):
        raise CaseError("expected lines of `key: value`, such as `cores: 8` and `memory: 16GiB`")
    if "distributed" in document:
        raise CaseError("distributed: move this table to ~/.config/dask/, where the workers read it too")
    if "jobqueue" not in document:
        return document
    systems = document.pop("jobqueue")
    if not isinstance(systems, dict) or not isinstance(systems.get("slurm"), dict):
        raise CaseError("jobqueue has no `slurm:` table. For another queue, start its cluster and join its scheduler")
    return systems["slurm"] | document


def _table(table: dict[Any, Any], known: Collection[str], prefix: str = "") -> dict[str, Any]:
    """The checked entries of a table, with underscores in the keys and without the nulls."""
    entries = {}
    for written, value in table.items():
        key, name = str(written).replace("-", "_"), f"{prefix}{written}"
        if key not in known:
            raise CaseError(f"unknown key {name}: {_suggestion(key, known)}")
        if value is None:
            continue
        if prefix or key not in _TABLES or (key == "security" and isinstance(value, bool)):
            check_value(key, name, value)
        elif isinstance(value, dict):
            value = _table(value, _TABLES[key], f"{name}.")
        else:
            raise CaseError(f"{name} = {value!r}: give a table of `key: value`")
        entries[key] = value
    return entries


def _suggestion(key: str, known: Collection[str]) -> str:
    if key == "partition":
        return "dask-jobqueue calls it queue"
    if known is _KEYS:
        for table, keys in _TABLES.items():
            if key in keys:
                return f"put it under `{table}:`"
    close = get_close_matches(key, known, n=1)
    return f"did you mean {close[0]}?" if close else f"the keys are {', '.join(sorted(known))}"


def _adapt(table: dict[str, Any], n_workers: int, processes: int) -> dict[str, Any]:
    # One job is kept, and the others outlive a minute's pause, since a new job has to queue again.
    adapt: dict[str, Any] = {"interval": "1s", "wait_count": 60, "target_duration": "30s"} | table
    for limit in ("minimum", "maximum"):
        if f"{limit}_jobs" in adapt:
            adapt[limit] = adapt.pop(f"{limit}_jobs") * processes
    adapt.setdefault("minimum", max(n_workers, 1))
    adapt.setdefault("maximum", max(DEFAULT_JOBS * processes, adapt["minimum"]))
    if adapt["minimum"] > adapt["maximum"]:
        raise CaseError(f"adapt: the minimum of {adapt['minimum']} workers is over the maximum of {adapt['maximum']}")
    return adapt
