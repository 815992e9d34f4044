"""A file of points at which the field is wanted."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from blochsweep.case.basics.messages import Invalid
from blochsweep.case.basics.text import read_text
from blochsweep.case.basics.units import convert
from blochsweep.case.tables import coordinates

_UNIT_REMEDY = "Give the points in the case's unit, under the header x,y."


def read_points(path: Path, case_unit: str | None) -> tuple[np.ndarray, list[str]]:
    """Points (n, 2) in the case's unit, and a note if the file's header states units."""
    table = coordinates.read_single_table(read_text(path))
    if table is None:
        raise Invalid("holds no points. Give x and y on each line.")
    if table.header.last_heading_line is None:  # Then a first column of 0, 1, 2 may well be x.
        table = replace(table, numbered=False)
    places = coordinates.find_coordinates(table, "Keep only x and y.")
    points = table.numbers(places)
    stated = coordinates.stated_units(table, places, _UNIT_REMEDY)
    if not any(stated):
        return points, []
    if case_unit is not None:
        for axis, unit in enumerate(stated):
            points[:, axis] = convert(points[:, axis], unit or case_unit, case_unit)
    elif coordinates.needs_case_unit(stated):
        raise Invalid(
            f"its header gives {coordinates.describe_stated(stated)}, but the case has no unit. {_UNIT_REMEDY}"
        )
    return points, [coordinates.units_note(stated, case_unit)]
