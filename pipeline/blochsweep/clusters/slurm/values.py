"""The kinds of value in a cluster file. dask-jobqueue checks none, and a wrong one surfaces only inside a job."""

from collections.abc import Callable
from typing import Any

from dask.utils import parse_bytes, parse_timedelta

from blochsweep.errors import CaseError


def _is_line(value: Any) -> bool:
    return type(value) in (str, int) and "\n" not in str(value)


_KINDS: list[tuple[str, Callable[[Any], bool], str]] = [
    (
        "cores processes job_cpu maximum maximum_jobs wait_count",
        lambda value: type(value) is int and value >= 1,
        "a whole number, 1 or more",
    ),
    ("n_workers minimum minimum_jobs", lambda value: type(value) is int and value >= 0, "a whole number, 0 or more"),
    ("memory", lambda value: parse_bytes(value) >= 1e8, "a size with its unit, such as 16GiB, of 100MB or more"),
    (
        "death_timeout timeout interval target_duration",
        lambda value: not isinstance(value, bool) and parse_timedelta(value) > 0,
        "a time such as 30s or 10m",
    ),
    ("nanny security", lambda value: isinstance(value, bool), "true or false"),
    (
        "worker_extra_args job_extra_directives job_script_prologue job_directives_skip"
        " extra job_extra env_extra header_skip",
        lambda value: isinstance(value, list) and all(isinstance(item, str) for item in value),
        'a list of strings, such as ["one", "two"]',
    ),
    (
        "interface protocol log_directory shared_temp_directory python silence_logs",
        lambda value: isinstance(value, str) and _is_line(value),
        "one line of text",
    ),
    ("queue account walltime job_mem name job_name local_directory shebang", _is_line, "one line of text"),
]
_KIND_OF = {key: (test, wanted) for keys, test, wanted in _KINDS for key in keys.split()}


def check_value(key: str, name: str, value: Any) -> None:
    """Raise CaseError unless `value` suits `key`, which the file spells `name`. Other keys are left to Dask."""
    if key not in _KIND_OF:
        return
    test, wanted = _KIND_OF[key]
    try:
        suits = test(value)
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError):
        suits = False
    if not suits:
        raise CaseError(f"{name} = {value!r}: give {wanted}")
