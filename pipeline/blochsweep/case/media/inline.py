"""Materials that are given in the case itself, as a table or a function. Wavelengths are in the case's unit."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_TABLE_ROWS
from blochsweep.case.basics.messages import Invalid, about, show
from blochsweep.case.basics.sweeps import read_sweep
from blochsweep.case.media.material import Material, Origin, Table, index_of_permittivity

Given = Literal["index", "eps"]


def inline_table(wavelength: Any, given: Given, entries: Any) -> Material:
    wavelengths = read_sweep("wavelength", wavelength, values.positive, MAX_TABLE_ROWS)
    with about(given, entries):
        rows = values.items(entries, MAX_TABLE_ROWS, "values")
        if len(rows) != len(wavelengths):
            raise Invalid(f"must have one value for each wavelength, so {len(wavelengths):,} and not {len(rows):,}.")
    numbers = []
    for number, entry in enumerate(rows):
        with about(f"{given}[{number}]", entry):
            numbers.append(values.complex_number(entry))
    return _tabulated(f"table of {given}", "inline", wavelengths, given, numbers)


def sampled_function(function: Callable[[float], Any], given: Given, wavelengths: tuple[float, ...]) -> Material:
    numbers = [_sample(function, wavelength) for wavelength in wavelengths]
    name = f"function {getattr(function, '__name__', type(function).__name__)}"
    return _tabulated(name, "function", wavelengths, given, numbers)


def _sample(function: Callable[[float], Any], wavelength: float) -> complex:
    try:
        value = function(np.float64(wavelength))
    except Exception as error:
        raise Invalid(
            f"raised {type(error).__name__} at wavelength {wavelength:.10g}: {error}. "
            "It must take one wavelength, in the case's unit, and return one number."
        ) from error
    try:
        return values.complex_number(value[0] if values.is_list(value) and len(value) == 1 else value)
    except Invalid:
        raise Invalid(
            f"gave {show(value)} at wavelength {wavelength:.10g}. It must return one finite number."
        ) from None


def _tabulated(
    name: str, origin: Origin, wavelengths: tuple[float, ...], given: Given, numbers: list[complex]
) -> Material:
    indices = index_of_permittivity(np.array(numbers)) if given == "eps" else np.array(numbers)
    n = Table.from_rows(np.array(wavelengths), indices.real)
    k = Table.from_rows(np.array(wavelengths), indices.imag)
    return Material(name=name, n=n, k=k, origin=origin)
