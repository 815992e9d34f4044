"""A sweep is one value, a list, or { start, stop } with a count or a step."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from blochsweep.case.basics import values
from blochsweep.case.basics.messages import Invalid, about, check_keys, within
from blochsweep.errors import CaseError

# A step that was computed, such as 0.1/3, misses the stop by rounding. A miss of under this share of the range is none.
_STEP_ROUNDING = 1e-9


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
    """Worked out in exact decimals: 0.5 to 0.8 in 31 values holds 0.57 itself, and a finer range repeats them all."""
    check_keys(sweep, ("start", "stop", "count", "step"))
    given = {key: value for key, value in sweep.items() if value is not None}
    if "count" in given and "step" in given:
        raise CaseError("count and step are both given. Keep one of them.")
    start = _read_decimal(given, "start", check)
    stop = _read_decimal(given, "stop", check)
    if "step" in given:
        step = _read_decimal(given, "step", values.real)
        with about("step", given["step"]):
            stop, count = _whole_steps(start, stop, step, limit)
    else:
        count = int(_read_decimal(given, "count", values.whole(1, limit)))
    if count == 1 and start != stop:
        raise CaseError("count = 1: a range includes both start and stop. Give a count of 2 or more, or one number.")
    spacing = (stop - start) / max(count - 1, 1)
    return [float(start + number * spacing) for number in range(count)]


def _read_decimal(sweep: Mapping[str, Any], key: str, check: Callable[[Any], float]) -> Fraction:
    if key not in sweep:
        raise CaseError(f"{key} is missing. Write a range as {{ start = 0.5, stop = 0.8, count = 31 }}, or with step.")
    with about(key, sweep[key]):
        return Fraction(repr(check(sweep[key])))


def _whole_steps(start: Fraction, stop: Fraction, step: Fraction, limit: int) -> tuple[Fraction, int]:
    """The last value that does not pass `stop`, and the number of values."""
    if step == 0 or (step < 0 and stop > start):
        raise Invalid("never leads from start to stop. Give a positive step.")
    steps = abs((stop - start) / step)
    reaches_stop = abs(steps - round(steps)) <= _STEP_ROUNDING * steps
    whole_steps = round(steps) if reaches_stop else math.floor(steps)
    if whole_steps >= limit:
        raise Invalid(f"gives {whole_steps + 1:,} values, and the limit is {limit:,}. Take a longer step.")
    if whole_steps == 0 and start != stop:
        raise Invalid(f"is longer than the range, {float(abs(stop - start)):g}. Take a shorter step, or give `count`.")
    last = stop if reaches_stop else start + (stop - start) * whole_steps / steps
    return last, whole_steps + 1
