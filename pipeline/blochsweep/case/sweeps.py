"""A sweep is one value, a list, or { start, stop, count }."""

from collections import Counter
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from blochsweep.case import values
from blochsweep.case.messages import Invalid, about, check_keys, within
from blochsweep.errors import CaseError


def read_sweep(key: str, sweep: Any, check: Callable[[Any], float], limit: int) -> tuple[float, ...]:
    """The distinct values of a sweep in the order given, each passed by `check`."""
    if isinstance(sweep, Mapping):
        with within(key):
            found = _read_range(sweep, check, limit)
    else:
        with about(key, sweep):
            entries = values.items(sweep, limit, f"{key}s")
        found = []
        for number, entry in enumerate(entries):
            with about(f"{key}[{number}]" if values.is_list(sweep) else key, entry):
                found.append(check(entry))
    value, times = Counter(found).most_common(1)[0]
    if times > 1:
        with about(key, sweep):
            raise Invalid(f"{value!r} appears {times} times. Give each {key} once.")
    return tuple(found)


def _read_range(sweep: Mapping[str, Any], check: Callable[[Any], float], limit: int) -> list[float]:
    checks: dict[str, Callable[[Any], Any]] = {"start": check, "stop": check, "count": values.whole(1, limit)}
    check_keys(sweep, checks)
    read = []
    for key, checker in checks.items():
        if key not in sweep:
            raise CaseError(f"{key} is missing. Write a range as {{ start = 0.5, stop = 0.8, count = 31 }}.")
        with about(key, sweep[key]):
            read.append(checker(sweep[key]))
    start, stop, count = read
    if count == 1 and start != stop:
        raise CaseError("count = 1: a range includes both start and stop. Give a count of 2 or more, or one number.")
    # Exact decimal arithmetic: 0.5 to 0.8 in 31 steps holds 0.57 itself, and a finer range repeats these very values.
    first, last = Fraction(repr(start)), Fraction(repr(stop))
    step = (last - first) / max(count - 1, 1)
    return [float(first + number * step) for number in range(count)]
