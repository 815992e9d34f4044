"""A profile from a file or an array, with the options file_unit, level, take and fit_tolerance."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from blochsweep.case import values
from blochsweep.case.limits import MAX_PROFILE_POINTS
from blochsweep.case.measured.noise import DENSE
from blochsweep.case.measured.table import Table, read_table
from blochsweep.case.messages import Invalid, about, suggest
from blochsweep.case.profiles.profile import Profile
from blochsweep.case.setting import Setting
from blochsweep.case.text import locate, read_text
from blochsweep.case.units import convert, read_unit

Options = Mapping[str, Any]


def file_profile(name: Any, options: Options, setting: Setting) -> tuple[Profile, list[str]]:
    path = locate(name, setting.folder)
    table = read_table(read_text(path))
    if "file_unit" in options:
        return _fitted(table.points * _scales(options["file_unit"], setting), options, setting.period)
    if path.suffix.lower() == ".ggp" or any("polygonal type" in line.lower() for line in table.header):
        _check_unscaled(table)
        return _fitted(table.points, options, setting.period)
    units = table.units()
    if units is None or (setting.unit is None and units[0] == units[1]):
        return _fitted(table.points / setting.period, options, setting.period)
    if setting.unit is None:
        raise Invalid(f'its header gives x in {units[0]} and y in {units[1]}. Add the case\'s own, as in unit = "um".')
    profile, notes = _fitted(table.points * _scales(units, setting), options, setting.period)
    return profile, [f"x was read in {units[0]} and y in {units[1]}, as the file's header says", *notes]


def array_profile(array: Any, options: Options, period: float) -> tuple[Profile, list[str]]:
    """Points (n, 2), or heights equally spaced from x = −period/2."""
    data = values.real_array(array, MAX_PROFILE_POINTS, "points") / period
    if len(data) < 2 or data.shape[1:] not in ((), (2,)):
        raise Invalid("must be two or more points [x, y], or heights equally spaced over one period.")
    if data.ndim == 2:
        return _fitted(data, options, period)
    # Equal ends mean that both edges are included, unless the profile is flat there and they would be equal anyway.
    same = np.abs(data[[-1, -2, 1]] - data[0]) <= 1e-9 * np.ptp(data)
    closed = bool(same[0] and not same.all())
    points = np.column_stack([np.linspace(-0.5, 0.5, len(data), closed), data])
    if not closed and len(data) < DENSE:
        points = np.vstack([points, points[0] + [1, 0]])
    profile, notes = _fitted(points, options, period)
    end = "period/2" if closed else "one step short of period/2"
    return profile, [f"the heights were spread from x = -period/2 to {end}", *notes]


def _scales(file_unit: Any, setting: Setting) -> np.ndarray:
    """What turns the two columns into periods."""
    with about("file_unit", file_unit):
        if values.is_list(file_unit) and len(file_unit) != 2:
            raise Invalid('must be one unit, or one for x and one for y, as in ["um", "nm"].')
        units = [read_unit(unit, "period") for unit in values.items(file_unit, 2, "units")]
        if setting.unit is None and set(units) != {"period"}:
            raise Invalid('needs the unit of the case\'s own lengths. Add it at the top, as in unit = "um".')
    return np.array([1.0 if u == "period" else convert(1.0, u, setting.unit or u) / setting.period for u in units])


def _check_unscaled(table: Table) -> None:
    for line in table.header:
        for name, number in re.findall(r"\b(Period|PSC):\s*(\d+(?:[.,]\d*)?)", line):
            if float(number.replace(",", ".")) != 1:
                raise Invalid(f"its header has {name}: {number}, not 1. Say what its columns are in with file_unit.")


def _read_take(take: Any) -> int | None:
    if isinstance(take, str) and take.strip().lower() == "average":
        return None
    try:
        return values.whole(1)(take)
    except Invalid:
        raise Invalid(f'must be "average" or a period\'s number, counted from 1.{suggest(take, ["average"])}') from None


def _fitted(points: np.ndarray, options: Options, period: float) -> tuple[Profile, list[str]]:
    with about("take", options.get("take")):
        take = _read_take(options.get("take", "average"))
    with about("level", options.get("level")):
        level = values.flag(options.get("level", False))
    with about("fit_tolerance", options.get("fit_tolerance")):
        tolerance = values.positive(options["fit_tolerance"]) / period if "fit_tolerance" in options else None
    from blochsweep.case.measured.measurement import measured_profile  # Slow to import, and seldom needed.

    return measured_profile(points, take, level, tolerance, period)
