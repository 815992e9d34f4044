"""A profile from a file: which columns hold it (`columns`), and what they are in (`file_unit` or the header)."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from blochsweep.case.basics import values
from blochsweep.case.basics.messages import Invalid, about
from blochsweep.case.basics.setting import Setting
from blochsweep.case.basics.text import locate, read_text
from blochsweep.case.basics.units import LENGTHS, convert, read_unit
from blochsweep.case.measured.reader import fitted_profile
from blochsweep.case.profiles.profile import Profile
from blochsweep.case.tables import coordinates
from blochsweep.case.tables.table import Table, read_columns

Options = Mapping[str, Any]

_UNIT_REMEDY = 'Say what the columns are in, as in file_unit = ["um", "nm"].'
# In periods. No stylus or tip follows a groove this deep, so the heights are likely to be in a smaller unit.
_IMPLAUSIBLE_DEPTH = 10


def file_profile(name: Any, options: Options, setting: Setting) -> tuple[Profile, list[str]]:
    """The fitted profile, and notes of which the first gives the units that were used."""
    path = locate(name, setting.folder)
    table = coordinates.read_single_table(read_text(path))
    if table is None or len(table.rows) < 2:
        raise Invalid("has fewer than two rows of numbers. It needs two columns, x and height.")
    places = _places(table, options)
    points = table.numbers(places)
    if "file_unit" in options:
        points, note = _in_given_units(points, options["file_unit"], setting)
    elif _is_pcgrate(path, table):
        _check_unscaled(table)
        note = "x and y were read in periods, as in any PCGrate file"
    else:
        points, note = _in_stated_units(points, coordinates.stated_units(table, places, _UNIT_REMEDY), setting)
    profile, notes = fitted_profile(points, options, setting.scale)
    return profile, [note, *notes]


def _places(table: Table, options: Options) -> list[int]:
    if "columns" in options:
        with about("columns", options["columns"]):
            columns = read_columns(options["columns"], (2,), "x and the height, such as [1, 3]")
        return table.choose(columns)
    remedy = f"Say which hold x and the height, as in columns = {coordinates.likely_columns(table)}."
    return coordinates.find_coordinates(table, remedy)


def _in_given_units(points: np.ndarray, file_unit: Any, setting: Setting) -> tuple[np.ndarray, str]:
    with about("file_unit", file_unit):
        if values.is_list(file_unit) and len(file_unit) != 2:
            raise Invalid('must be one unit, or one for x and one for y, as in ["um", "nm"].')
        units = [read_unit(unit, "period") for unit in values.items(file_unit, 2, "units")]
        if setting.unit is None and set(units) != {"period"}:
            raise Invalid('needs the unit of the case\'s own lengths. Add it at the top, as in unit = "um".')
    x_unit, y_unit = (unit.replace("period", "periods") for unit in (units[0], units[-1]))
    return points * _scales(units, setting), f"x was read in {x_unit} and y in {y_unit}, as file_unit says"


def _in_stated_units(points: np.ndarray, stated: coordinates.Units, setting: Setting) -> tuple[np.ndarray, str]:
    if setting.unit is None and coordinates.needs_case_unit(stated):
        raise Invalid(
            f'its header gives {coordinates.describe_stated(stated)}. Add the case\'s own, as in unit = "um".'
        )
    if setting.unit is None or (None in stated and set(stated) <= {None, setting.unit}):
        scaled = points / setting.scale
    else:
        scaled = points * _scales([unit or setting.unit for unit in stated], setting)
    note = coordinates.units_note(stated, setting.unit)
    depth = np.ptp(scaled[:, 1])
    if stated[1] is None and depth > _IMPLAUSIBLE_DEPTH:
        note += f"; y then spans {depth:.3g} periods, so if it is in another unit, set file_unit"
    return scaled, note


def _scales(units: Sequence[str], setting: Setting) -> np.ndarray:
    """What turns columns in these units into periods."""
    scales = np.ones(len(units))
    for column, unit in enumerate(units):
        if unit != "period":
            assert setting.unit is not None
            scales[column] = convert(1.0, unit, setting.unit) / setting.scale
    return scales


def _is_pcgrate(path: Path, table: Table) -> bool:
    return path.suffix.lower() == ".ggp" or any("polygonal type" in line.lower() for line in table.header.lines)


def _check_unscaled(table: Table) -> None:
    for line in table.header.lines:
        for name, number in re.findall(r"\b(Period|PSC):\s*(\d+(?:[.,]\d*)?)", line):
            if float(number.replace(",", ".")) != 1:
                raise Invalid(f"its header has {name}: {number}, not 1. Say what its columns are in with file_unit.")
    if units := [heading.unit for heading in table.header.headings.values() if heading.unit in LENGTHS]:
        raise Invalid(f"a PCGrate file is in periods, but its header names the unit {units[0]}. {_UNIT_REMEDY}")
