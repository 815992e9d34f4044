"""What the lines above a table say of its columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from blochsweep.case.basics.messages import Invalid, listing, show
from blochsweep.case.tables.headings import Heading, read_headings
from blochsweep.case.tables.remarks import Remark, read_remarks
from blochsweep.case.tables.vocabulary import Quantity, normalise

# Headings are among the last lines: names, units, a comment and a rule or a marker such as [Data].
_HEADING_LINES = 4
# Room for the headings of some fifty columns. A longer line is encoded data, whose words would be slow to weigh.
_LONGEST_LINE = 1000


@dataclass(frozen=True)
class Header:
    lines: list[str]
    headings: dict[int, Heading]  # by the column's place, counted from 0
    remarks: list[Remark]
    last_heading_line: int | None

    def unit(self, place: int, roles: Sequence[Quantity], allowed: Sequence[str], remedy: str) -> str | None:
        """The unit of a column that holds one of `roles`, or None if the header mentions no unit it could have.

        The column's own heading decides, or else a remark on its quantity, or else one on the whole table.
        """
        heading = self.headings[place]
        unit = heading.unit or self._remarked_unit(heading, roles, remedy)
        if unit is not None and unit not in allowed:
            raise Invalid(
                f"its header gives column {place + 1} in {show(unit)}, which is not {listing(allowed)}. {remedy}"
            )
        return unit

    def _remarked_unit(self, heading: Heading, roles: Sequence[Quantity], remedy: str) -> str | None:
        by_name = [remark for remark in self.remarks if heading.quantity in remark.quantities]
        by_role = [remark for remark in self.remarks if set(roles) & set(remark.quantities)]
        general = [remark for remark in self.remarks if remark.whole_table]
        unplaced = [remark for remark in self.remarks if not remark.quantities and not remark.whole_table]
        placed = by_name or by_role or general
        if len({remark.unit for remark in placed}) == 1:
            return placed[0].unit
        if doubtful := placed or unplaced:
            last = doubtful[-1]
            raise Invalid(
                f"line {last.line}, {show(last.text)}, names the unit {last.unit}, "
                f"but it is not clear which column is in it. {remedy}"
            )
        return None


def read_header(lines: Mapping[int, str], places: Sequence[int], numbered: bool = False) -> Header:
    """`lines` are by line number. If the first column is `numbered` 1, 2, 3, …, it may have no heading."""
    plain = {number: normalise(line[:_LONGEST_LINE]) for number, line in lines.items()}
    headings = dict.fromkeys(places, Heading())
    used = set()
    for number in list(plain)[: -_HEADING_LINES - 1 : -1]:
        row = _heading_row(plain[number], places, numbered)
        if row and (joined := _join_rows(row, headings)):
            headings = joined
            used.add(number)
    remarks = [remark for number, line in plain.items() if number not in used for remark in read_remarks(number, line)]
    return Header(list(plain.values()), headings, remarks, max(used, default=None))


def _heading_row(line: str, places: Sequence[int], numbered: bool) -> dict[int, Heading] | None:
    unlabelled = re.sub(r"(?i)^\W*(?:units?|columns?)\b *[:=,;\t] *", "", line)  # Units: um nm
    for columns in (places, places[1:]) if numbered else (places,):
        if row := read_headings(unlabelled, columns):
            return dict(zip(columns, row, strict=True))
    return None


def _join_rows(upper: dict[int, Heading], lower: dict[int, Heading]) -> dict[int, Heading] | None:
    """A row of names and a row of units as one. None if both have names, for then the upper is something else."""
    if any(heading.name for heading in upper.values()) and any(heading.name for heading in lower.values()):
        has_lone_unit = any(heading.unit and not heading.name for heading in lower.values())
        if not has_lone_unit or any(heading.quantity for heading in lower.values()):
            return None
        # The lower is a row of units after all, of which some are unknown.
        lower = {place: Heading(unit=heading.unit or heading.name or None) for place, heading in lower.items()}
    joined = {}
    for place, below in lower.items():
        above = upper.get(place, Heading())
        units = dict.fromkeys(filter(None, (above.unit, below.unit)))
        joined[place] = Heading(above.name or below.name, above.quantity or below.quantity, " and ".join(units) or None)
    return joined
