"""The x and y of a table, and their units: what profiles and lists of points have in common."""

from collections.abc import Sequence

from blochsweep.case.basics.messages import Invalid
from blochsweep.case.basics.units import LENGTHS
from blochsweep.case.tables.table import DECIMAL_COMMAS, Table, read_tables
from blochsweep.case.tables.vocabulary import Quantity

_ROLES: tuple[tuple[Quantity, ...], ...] = (("x",), ("y", "z"))

Units = tuple[str | None, str | None]  # of x and of y; None where none is stated


def read_single_table(text: str) -> Table | None:
    """None if the text has no row of numbers."""
    tables = read_tables(text)
    if len(tables) > 1:
        raise Invalid(f"a second table starts at line {min(tables[1].rows)}. Keep one table in the file.")
    return tables[0] if tables else None


def find_coordinates(table: Table, remedy: str) -> list[int]:
    """The places of x and y in a table that has just these, in this order unless its headings say otherwise."""
    places = table.data_places
    if len(places) != 2:
        raise Invalid(
            f"line {min(table.rows)} has {len(table.places)} columns: {table.describe()}. {remedy}"
            + f" {DECIMAL_COMMAS}" * (table.header.last_heading_line is None)
        )
    first, second = (table.header.headings[place] for place in places)
    may_be_height = first.quantity in _ROLES[1] or (first.quantity is None and first.unit is not None)
    if may_be_height and second.quantity == "x":
        return places[::-1]
    return places


def likely_columns(table: Table) -> list[int]:
    """The columns to suggest for x and y, counted from 1."""
    headings = table.header.headings
    places = table.data_places if len(table.data_places) > 1 else table.places
    x = next((place for place in places if headings[place].quantity == "x"), places[0])
    others = [place for place in places if place != x]
    heights = [place for name in ("z", "y") for place in others if headings[place].quantity == name]
    return [x + 1, (heights or others)[0] + 1]


def stated_units(table: Table, places: Sequence[int], remedy: str) -> Units:
    x, y = (table.header.unit(place, roles, LENGTHS, remedy) for place, roles in zip(places, _ROLES, strict=True))
    return x, y


def needs_case_unit(stated: Units) -> bool:
    """Without a unit of its own, a case is taken to be in that of x. That says nothing of a y in another."""
    return stated[1] is not None and stated[1] != stated[0]


def describe_stated(stated: Units) -> str:
    """As in `x in um and y in nm`."""
    return " and ".join(f"{axis} in {unit}" for axis, unit in zip("xy", stated, strict=True) if unit)


def units_note(stated: Units, case_unit: str | None) -> str:
    own = f"{case_unit}, the case's unit" if case_unit else "the case's unit"
    x, y = stated
    if not x and not y:
        return f"x and y were read in {own}, since the file states none"
    if case_unit is None:
        return f"x and y were read in the case's unit, which is taken to be the {x} of the file's header"
    if x and y:
        return f"x was read in {x} and y in {y}, as the file's header says"
    known, unknown = "xy" if x else "yx"
    return f"{known} was read in {x or y}, as the file's header says, and {unknown} in {own}"
