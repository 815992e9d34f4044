"""Optical constants from a CSV or text table, as refractiveindex.info, Filmetrics and Woollam write them."""

import re
from collections.abc import Sequence

import numpy as np

from blochsweep.case.basics.messages import Invalid, listing, show
from blochsweep.case.basics.units import LENGTHS, RECIPROCALS, to_microns
from blochsweep.case.media import material
from blochsweep.case.media.material import Material, index_of_permittivity
from blochsweep.case.tables.table import DECIMAL_COMMAS, Table, read_tables
from blochsweep.case.tables.vocabulary import Quantity, is_unit, quantity, words

Columns = dict[Quantity, int]  # the place of each quantity

_INDEX: tuple[Quantity, ...] = ("n", "k")
_PERMITTIVITY: tuple[Quantity, ...] = ("eps1", "eps2")
_FACTOR = re.compile(r"(?i)10\^|1e[-+]?\d|[x×*] ?10|10-\d|^1/|m\^?-1")
_UNIT_REMEDY = 'Give the unit of the wavelength or energy, as in { file = "film.csv", file_unit = "nm" }.'
_HEADINGS_REMEDY = "Head the columns, as in `wavelength (nm), n, k` or `energy (eV), e1, e2`"


def read_optical_constants(
    text: str, name: str, file_unit: str | None, columns: Sequence[int] | None
) -> tuple[Material, list[str]]:
    """The material, and a note for each table on how it was read. n and k may be in separate tables."""
    tables = read_tables(text)
    if not tables:
        raise Invalid(
            "the file has no table of numbers. It needs the wavelength, n and k in columns. "
            "If it holds a model's parameters, export the optical constants as a table."
        )
    parts: dict[Quantity, material.Table] = {}
    notes = []
    has_loss = False
    for table in tables:
        places = _chosen_columns(table, columns) if columns else _named_columns(table)
        unit, reason = (file_unit, "as file_unit says") if file_unit else _stated_unit(table, places["spectrum"])
        for part_name, part in _read_parts(table, places, unit).items():
            if part_name in parts:
                raise Invalid(f"the table from line {min(table.rows)} gives {part_name} again. Keep one table for it.")
            parts[part_name] = part
        notes.append(_note(name, table, places, unit, reason))
        has_loss = has_loss or "k" in places or "eps2" in places
    if "n" not in parts:
        raise Invalid("the file does not give the refractive index n, and k alone is not enough. Choose data with n.")
    if not has_loss:
        notes.append(f"{name} gave no k or e2, so the material is lossless")
    return Material(name=name, n=parts["n"], k=parts.get("k")), notes


def _named_columns(table: Table) -> Columns:
    """By their headings, or in a table that has none, the wavelength first."""
    headings = table.header.headings
    places = table.places
    if not any(headings[place].name for place in places[1:]):
        _check_unheaded(table)
        return dict(zip(("spectrum", *_declared_values(table)), places, strict=False))
    places = table.data_places
    named = [headings[place].quantity for place in places]
    if "spectrum" not in named and named[0] not in (*_INDEX, *_PERMITTIVITY):
        named[0] = "spectrum"
    found: Columns = {name: place for name, place in zip(named, places, strict=True) if name}
    known = [name for name in named if name]
    for pair in (_INDEX, _PERMITTIVITY):
        wanted: tuple[Quantity, ...] = ("spectrum", *pair)
        present = [name for name in known if name in wanted]
        # Other columns may be passed over only when none of them can be the missing half of the pair.
        is_whole = len(present) == len(wanted) or len(present) == len(places)
        if is_whole and "spectrum" in present and len(set(present)) == len(present):
            return {name: found[name] for name in wanted if name in found}
    raise _unclear_columns(table)


def _check_unheaded(table: Table) -> None:
    """A line such as `wavelength psi delta` is a row of headings, though it was not understood as one."""
    last_words = words(table.header.lines[-1]) if table.header.lines else []
    starts_like_headings = bool(last_words) and quantity(last_words[0]) == "spectrum"
    others = [word for word in last_words if quantity(word) != "spectrum" and not is_unit(word)]
    if len(table.places) > 3 or (starts_like_headings and set(others) - {"in", "unit", "units"}):
        raise _unclear_columns(table)


def _unclear_columns(table: Table) -> Invalid:
    example = [place + 1 for place in table.places[:3]]
    return Invalid(
        f"it is not clear what its columns are: {table.describe()}. {_HEADINGS_REMEDY}, or say which hold the "
        f"wavelength, n and k, as in columns = {example}." + f" {DECIMAL_COMMAS}" * (not table.header.last_heading_line)
    )


def _declared_values(table: Table) -> tuple[Quantity, ...]:
    """What columns with no headings hold. Woollam's .mat files have a line that says NK or E1E2."""
    for line in reversed(table.header.lines):
        letters = "".join(words(line)).lower()
        if letters == "nk":
            return _INDEX
        if re.fullmatch(r"(e|eps|ε)1&?(e|eps|ε)2", letters):
            return _PERMITTIVITY
    for line in table.header.lines:
        if any(quantity(word) in _PERMITTIVITY for word in words(line)):
            raise Invalid(f"its header has {show(line)}, so it may hold ε and not n. {_HEADINGS_REMEDY}.")
    match [words(line) for line in table.header.lines[-2:]]:
        case [[unit], [kind]] if is_unit(unit) and not kind.isdigit():
            raise Invalid(f"its header has {show(kind)} where NK or E1E2 would be. {_HEADINGS_REMEDY}.")
    return _INDEX


def _chosen_columns(table: Table, columns: Sequence[int]) -> Columns:
    """In the user's order, with the headings to say whether they are n and k or ε₁ and ε₂."""
    spectrum, *places = table.choose(columns)
    named = [table.header.headings[place].quantity for place in places]
    if named == ["k"]:
        return {"spectrum": spectrum, "k": places[0]}
    pair = _PERMITTIVITY if set(named) & set(_PERMITTIVITY) else _INDEX if set(named) & set(_INDEX) else None
    chosen: Columns = dict(zip(("spectrum", *(pair or _declared_values(table))), (spectrum, *places), strict=False))
    for name, place in chosen.items():
        heading = table.header.headings[place]
        if heading.quantity in ("spectrum", *_INDEX, *_PERMITTIVITY) and heading.quantity != name:
            raise Invalid(
                f"column {place + 1} is headed {show(heading.name)}. "
                "Give columns in the order wavelength, n, k, or wavelength, e1, e2."
            )
    return chosen


def _stated_unit(table: Table, place: int) -> tuple[str, str]:
    """The unit of the wavelength or energy, and where it came from."""
    unit = table.header.unit(place, ("spectrum",), (*LENGTHS, *RECIPROCALS), _UNIT_REMEDY)
    if unit is not None:
        return unit, "as the file's header says"
    if table.header.headings[place].name.lower() == "wl":
        return "um", "which is what refractiveindex.info means by wl"
    raise Invalid(f"the file does not say what unit its column {place + 1} is in. {_UNIT_REMEDY}")


def _read_parts(table: Table, places: Columns, unit: str) -> dict[Quantity, material.Table]:
    """n, k or both, against the wavelength in µm."""
    _check_dimensionless(table, places)
    small = [place for name, place in places.items() if name in _INDEX or (name == "spectrum" and unit == "eV")]
    numbers = table.numbers(list(places.values()), small)
    columns = dict(zip(places, numbers.T, strict=True))
    spectrum = columns.pop("spectrum")
    _check_spectrum(numbers, list(table.rows))
    if "eps2" in columns and "eps1" not in columns:
        raise Invalid("its table has e2 without e1. Put both in one table.")
    if "eps1" in columns:
        index = index_of_permittivity(columns["eps1"] + 1j * columns.get("eps2", 0.0))
        columns = {"n": index.real, "k": index.imag}
    microns = to_microns(spectrum, unit)
    return {name: material.Table.from_rows(microns, column) for name, column in columns.items()}


def _check_dimensionless(table: Table, places: Columns) -> None:
    """An `extinction coefficient (1/cm)` is the absorption coefficient, and `k (1e-3)` is scaled."""
    for name, place in places.items():
        unit = table.header.headings[place].unit
        if name != "spectrum" and unit and (unit in (*LENGTHS, *RECIPROCALS) or _FACTOR.search(unit)):
            raise Invalid(f"its header gives column {place + 1} in {show(unit)}. Give {name} itself, a pure number.")


def _check_spectrum(numbers: np.ndarray, lines: list[int]) -> None:
    """Neighbouring rows may share a rounded wavelength. One that comes back later is another table run on."""
    last_seen: dict[float, int] = {}
    for row, position in enumerate(numbers[:, 0].tolist()):
        if position <= 0:
            raise Invalid(f"line {lines[row]} has {position:g} for the wavelength or energy. Remove the line.")
        earlier = last_seen.get(position, row)
        if row - earlier > 1 and not np.array_equal(numbers[row], numbers[earlier]):
            raise Invalid(
                f"lines {lines[earlier]} and {lines[row]} give different values at {position:g}. "
                "Remove one, or if a second table starts there, give it headings."
            )
        last_seen[position] = row


def _note(name: str, table: Table, places: Columns, unit: str, reason: str) -> str:
    axis = {"eV": "energy", "1/cm": "wavenumber"}.get(unit, "wavelength")
    held = listing((f"{part} from column {place + 1}" for part, place in places.items() if part != "spectrum"), "and")
    rows = f"lines {min(table.rows)} to {max(table.rows)} of {name}"
    return f"{rows} gave {held}; the {axis} was read in {unit}, {reason}"
