"""Reads a material file of the refractiveindex.info database."""

import math
import re
from typing import Any

import numpy as np

from blochsweep.case.basics.messages import Invalid, show
from blochsweep.case.media.dispersion import MOST_COEFFICIENTS
from blochsweep.case.media.material import Dispersion, Material, Table, covers

_AGREEMENT = 0.02  # A formula fitted to a table is closer to it than this. Entries further apart are different data.
_DOWNLOAD = 'Use the "Full database record" of a material on refractiveindex.info.'
_TABLES = {"tabulated nk": "nk", "tabulated n": "n", "tabulated k": "k"}


def is_database_record(text: str) -> bool:
    return re.search(r"""\btype["']?\s*:\s*["']?(?:tabulated|formula)""", text) is not None


def read_database_record(text: str, name: str, microns: np.ndarray) -> tuple[Material, list[str]]:
    """The material and notes. Where n or k is given twice, the two are compared at the wavelengths `microns`."""
    document = _parse(text)
    entries = document.get("DATA") if isinstance(document, dict) else None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise Invalid(f"the file has no DATA list of entries. {_DOWNLOAD}")
    parts: dict[str, Any] = {}
    notes = []
    for entry in entries:
        for quantity, part in _read_entry(entry).items():
            if quantity in parts:
                _check_agreement(quantity, parts[quantity], part, microns)
                notes.append(f"the file gives {quantity} twice, and its first entry for {quantity} was used")
            else:
                parts[quantity] = part
    if "n" not in parts:
        raise Invalid(
            "the file does not give the refractive index n (k alone is not enough, and n2 is the nonlinear index). "
            "Choose data with n."
        )
    return Material(name=name, **parts), notes


def _check_agreement(quantity: str, first: Table | Dispersion, second: Table | Dispersion, microns: np.ndarray) -> None:
    shared = microns[covers(first, microns) & covers(second, microns)]
    if shared.size == 0:
        return
    one, other = first.at(shared), second.at(shared)
    differs = np.abs(one - other) > _AGREEMENT * np.maximum(np.abs(one), np.abs(other))
    if differs.any():
        i = np.argmax(differs)
        raise Invalid(
            f"the file gives {quantity} twice, as {one[i]:.6g} and as {other[i]:.6g} at {shared[i]:.6g} um. "
            "Keep one entry for it."
        )


def _parse(text: str) -> Any:
    import yaml  # Only cases with a material file pay for the import.

    text = re.sub("[\x7f-\x9f]", " ", text)  # Left by double encoding in references, and illegal in YAML.
    try:
        # A few nested aliases can stand for gigabytes, and the database has no use for them.
        if "*" in text and any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text, yaml.SafeLoader)):
            raise Invalid("the file uses YAML aliases (*name). Write the values out.")
        return yaml.safe_load(text)
    except Invalid:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        reason = f"line {mark.line + 1}: {getattr(error, 'problem', '')}" if mark else type(error).__name__
        raise Invalid(f"the file is not valid YAML ({reason}). {_DOWNLOAD}") from None


def _read_entry(entry: dict[Any, Any]) -> dict[str, Table | Dispersion]:
    kind = " ".join(str(entry.get("type")).lower().split())
    if kind in _TABLES:
        return dict(_read_table(kind, entry.get("data")))
    if re.fullmatch("formula [1-9]", kind):
        return {"n": _read_formula(int(kind[-1]), entry)}
    if kind == "tabulated n2":
        return {}
    raise Invalid(f"the file has an entry of type {show(kind)}. Use tabulated nk, n or k, or formula 1 to formula 9.")


def _read_table(kind: str, data: Any) -> dict[str, Table]:
    names = _TABLES[kind]
    lines = [line for line in str(data or "").splitlines() if line.partition("#")[0].strip()]
    rows = [_numbers(line.partition("#")[0], f"a row of {kind}") for line in lines]
    if not rows:
        raise Invalid(f"the entry {kind} has no data. {_DOWNLOAD}")
    for line, row in zip(lines, rows, strict=True):
        if len(row) != 1 + len(names) or row[0] <= 0:
            raise Invalid(f"the row {show(line)} of {kind} must hold a positive wavelength and {' and '.join(names)}.")
    wavelength, *columns = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    return {name: Table(wavelength=wavelength, value=column) for name, column in zip(names, columns, strict=True)}


def _read_formula(number: int, entry: dict[Any, Any]) -> Dispersion:
    # Older releases of the database call the key `range`.
    span = _numbers(entry.get("wavelength_range", entry.get("range", "")), "wavelength_range")
    if len(span) != 2 or not 0 < span[0] <= span[1]:
        raise Invalid(f"formula {number} needs its range in µm, as in wavelength_range: 0.3 2.5.")
    coefficients = _numbers(entry.get("coefficients", ""), "coefficients")
    most = MOST_COEFFICIENTS.get(number, 99)
    if not coefficients or any(coefficients[most:]):
        raise Invalid(f"formula {number} has {len(coefficients)} coefficients. Give from 1 to {most}.")
    return Dispersion(formula=number, wavelength=(span[0], span[1]), coefficients=tuple(coefficients[:most]))


def _numbers(value: Any, what: str) -> list[float]:
    words = [str(word) for word in value] if isinstance(value, list) else str(value).split()
    try:
        numbers = [float(word.replace("\u2212", "-")) for word in words]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise Invalid(f"{what} is {show(value)}. Write finite numbers with decimal points, separated by spaces.")
    return numbers
