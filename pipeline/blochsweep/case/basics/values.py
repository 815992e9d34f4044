"""Single values as people give them. Each function returns the plain Python value or raises `Invalid`."""

import math
import numbers
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from blochsweep.case.basics.limits import MAX_MAGNITUDE
from blochsweep.case.basics.messages import Invalid, listing, suggest

T = TypeVar("T")


def _is_array(value: object) -> bool:
    return hasattr(type(value), "__array__")


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (_is_array(value) and np.ndim(value) > 0)


def items(value: Any, limit: int, what: str) -> list[Any]:
    """The entries of a list or array, or a single value as a list of one."""
    if not is_list(value):
        return [value]
    if len(value[: limit + 1]) > limit:
        raise Invalid(f"more {what} than the limit of {limit:,}. Give fewer, or split the work into several cases.")
    if len(value) == 0:
        raise Invalid(f"the list of {what} is empty. Give at least one.")
    return list(np.asarray(value) if _is_array(value) else value)


def _scalar(value: Any) -> Any:
    return np.asarray(value).item() if _is_array(value) and np.ndim(value) == 0 else value


def real(value: Any) -> float:
    value = _scalar(value)
    if isinstance(value, str):
        raise Invalid("must be a number, not text. Write it in digits with a decimal point, with no quotes or unit.")
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise Invalid("must be a real number, such as 0.5.")
    if not -MAX_MAGNITUDE <= value <= MAX_MAGNITUDE:  # type: ignore[operator]
        raise Invalid(f"must be a finite number, of size under {MAX_MAGNITUDE:g}.")
    return float(value) + 0.0  # Adding zero turns -0.0 into 0.0.


def positive(value: Any) -> float:
    number = real(value)
    if number <= 0:
        raise Invalid("must be positive. Give a number over 0.")
    if number < 1 / MAX_MAGNITUDE:
        raise Invalid(f"is too small. Give a number over {1 / MAX_MAGNITUDE:g}.")
    return number


def whole(low: int, high: float = math.inf) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        number = real(value)
        if not number.is_integer() or not low <= number <= high:
            span = f"of at least {low}" if high == math.inf else f"from {low} to {high:,}"
            raise Invalid(f"must be a whole number {span}.")
        return int(number)

    return check


def flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise Invalid("must be true or false, without quotes.")
    return bool(value)


def point(value: Any) -> tuple[float, float]:
    if not is_list(value) or len(value) != 2:
        raise Invalid("must be two numbers [x, y], such as [0.1, 0.6].")
    x, y = items(value, 2, "coordinates")
    return real(x), real(y)


def parse_complex(text: str) -> complex | None:
    """The value of `0.2+3.3j`, `0.2 + 3.3i` or `0.2+i*3.3`, or None if the text is no number."""
    text = re.sub(r"\s*([-+*()ij])\s*", r"\1", " ".join(text.lower().replace("\u2212", "-").split()))
    text = re.sub(r"(?<![\d.])[ij]\*?([\d.]+(?:e[-+]?\d+)?)$", r"\1j", text)
    try:
        return complex(re.sub(r"\*?[ij](\)?)$", r"j\1", text))
    except ValueError:
        return None


def complex_number(value: Any) -> complex:
    value = _scalar(value)
    number = parse_complex(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, numbers.Complex):
        raise Invalid('must be a number, such as 1.5 or "0.22+6.71j".')
    return complex(real(number.real), real(number.imag))


def choice(value: Any, meanings: Mapping[str, T]) -> T:
    """What a word stands for, whatever its case."""
    for word, meaning in meanings.items():
        if isinstance(value, str) and value.strip().lower() == word.lower():
            return meaning
    hint = suggest(value, meanings) if isinstance(value, str) else ""
    raise Invalid(f"must be {listing(map(repr, meanings))}.{hint}")


def real_array(value: Any, limit: int, what: str) -> np.ndarray:
    """A list of numbers, or of rows of numbers, as an array of floats."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise Invalid("has masked entries. Remove those rows.")
    if not is_list(value):
        raise Invalid(f"must be a list of {what}.")
    rows = items(value, limit, what)
    width = len(rows[0]) if is_list(rows[0]) else None
    table: list[Any] = []
    for number, row in enumerate(rows):
        try:
            if (len(row) if is_list(row) else None) != width:
                raise Invalid("differs in length from the first. Give each the same count of numbers.")
            if width is not None and width > 3:
                raise Invalid(f"has {width} numbers. Give one row for each of the {what}; transpose the array.")
            table.append(real(row) if width is None else [real(entry) for entry in row])
        except Invalid as problem:
            raise Invalid(f"entry {number} {problem}") from None
    return np.array(table, dtype=float)
