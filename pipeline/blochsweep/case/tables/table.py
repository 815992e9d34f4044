"""Finds the tables in a text: rows of numbers, and the header above them."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_LINE_LENGTH, MAX_TABLE_ROWS
from blochsweep.case.basics.messages import Invalid, show
from blochsweep.case.tables.cells import SPREADSHEET_ERROR, Cell, is_numeric, split_row, to_numbers
from blochsweep.case.tables.header import Header, read_header
from blochsweep.case.tables.vocabulary import quantity

Lines = dict[int, str]  # by line number
Rows = dict[int, list[str]]  # the cells, by line number

DECIMAL_COMMAS = "If commas are decimal marks, separate the columns with semicolons or tabs."

_PCGRATE_TITLE = re.compile(r"\W*\d+\s+\d+\s+-\s")  # 3 0 - Polygonal type
_NO_VALUE = re.compile(r"(?i)n/?a|null|none|error|err:\d+")
_MISTYPED = re.compile(r"(?i)[-+.,\dol]+[a-z]?|\?+")
_LISTED_COLUMNS = 8


@dataclass(frozen=True)
class Table:
    """Columns are known by their places, counted from 0."""

    header: Header
    rows: Rows
    numbered: bool  # whether the first column only counts the rows

    @property
    def places(self) -> list[int]:
        """The columns that are not empty."""
        return list(self.header.headings)

    @property
    def has_headings(self) -> bool:
        return any(heading.quantity for heading in self.header.headings.values())

    @property
    def data_places(self) -> list[int]:
        """The places without row numbers, and without columns of remarks: those with no number and no known name."""
        return [
            place
            for place in self.places[self.numbered :]
            if self.header.headings[place].quantity or any(is_numeric(_cell(row, place)) for row in self.rows.values())
        ]

    def choose(self, columns: Sequence[int]) -> list[int]:
        """The places of columns that the user counts from 1."""
        for column in columns:
            if column - 1 not in self.places:
                raise Invalid(f"has no column {column}. Set columns to some of these: {self.describe()}.")
        return [column - 1 for column in columns]

    def describe(self) -> str:
        """Each column's number, with its heading or else its first value."""
        first_row = next(iter(self.rows.values()))
        described = [
            f"{place + 1} {show(heading.name or _cell(first_row, place))}"
            for place, heading in self.header.headings.items()
        ]
        return ", ".join(described[:_LISTED_COLUMNS]) + ", …" * (len(described) > _LISTED_COLUMNS)

    def numbers(self, places: Sequence[int], small: Collection[int] = ()) -> np.ndarray:
        """(rows, places). The `small` columns never reach thousands, so that 1,457 in one is a decimal."""
        cells = [
            Cell(line, _cell(row, place), place not in small) for line, row in self.rows.items() for place in places
        ]
        return np.array(to_numbers(cells)).reshape(len(self.rows), len(places))


def read_columns(value: Any, counts: Collection[int], example: str) -> list[int]:
    """The value of the key `columns`."""
    if not values.is_list(value) or len(value) not in counts:
        raise Invalid(f"must be the numbers of the columns that hold {example}, counted from 1.")
    try:
        columns = [values.whole(1)(column) for column in value]
    except Invalid:
        raise Invalid(f"must be whole numbers, counted from 1, of the columns that hold {example}.") from None
    if len(set(columns)) < len(columns):
        raise Invalid("names a column twice. Give each once.")
    return columns


def read_tables(text: str) -> list[Table]:
    """Every table in the text. A line of other headings starts a new one, and any other stray line is an error."""
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')}
    for number, line in lines.items():
        if len(line) > MAX_LINE_LENGTH:
            raise Invalid(f"line {number} has {len(line):,} characters. Write the table in columns, a row to a line.")
    tables: list[Table] = []
    for above, rows in _blocks(lines):
        table = _table(above, rows, lines) if rows else None
        if tables:
            _check_between_rows(above, table is not None and table.has_headings)
        if table is None:
            continue
        _check_first_row(above, table)
        if tables and _continues(tables[-1], table):
            tables[-1].rows.update(table.rows)
        else:
            tables.append(table)
    return tables


def _continues(earlier: Table, table: Table) -> bool:
    """Whether the rows merely go on after a comment, or after a repeat of the header."""
    if table.has_headings:
        return table.header.headings == earlier.header.headings
    return table.places == earlier.places


def _blocks(lines: Lines) -> list[tuple[Lines, Rows]]:
    """Each run of rows, with the lines of text above it."""
    cells = {number: split_row(line) for number, line in lines.items()}
    layouts = {number: [is_numeric(cell) for cell in row if cell] for number, row in cells.items()}
    # Rows may have columns of text. Above the first row, only a line that is laid out like the last is taken for one.
    last_layout = next((layout for layout in reversed(layouts.values()) if layout), [])
    above: Lines = {}
    rows: Rows = {}
    blocks = [(above, rows)]
    row_count = 0
    for number, layout in layouts.items():
        is_frame_header = cells[number] == ["", *map(str, range(len(last_layout) - 1))]  # pandas writes ,0,1
        if row_count == 0 and is_frame_header:
            continue
        if sum(layout) > 1 and (row_count > 0 or all(layout) or layout == last_layout):
            rows[number] = cells[number]
            row_count += 1
        elif not rows:
            above[number] = lines[number]
        elif layout or quantity(lines[number]) == "spectrum":  # Not a comment, or one that may head a table of k.
            above, rows = {number: lines[number]}, {}
            blocks.append((above, rows))
    if row_count > MAX_TABLE_ROWS:
        raise Invalid(f"has {row_count:,} rows, and the limit is {MAX_TABLE_ROWS:,}. Crop or thin the table.")
    return blocks


def _table(above: Lines, rows: Rows, lines: Lines) -> Table:
    layouts = {tuple(place for place, cell in enumerate(row) if cell) for row in rows.values()}
    if len(layouts) > 1 and not _keeps_places(rows, lines):  # Separators are repeated to line the numbers up.
        _check_widths(rows, lines)
        rows = {number: [cell for cell in row if cell] for number, row in rows.items()}
        layouts = {tuple(range(len(layouts.pop())))}
    places = sorted(set().union(*layouts))
    first_column = [_cell(row, places[0]) for row in rows.values()]
    counts = len(places) > 2 and any(first_column == list(map(str, range(i, i + len(rows)))) for i in (0, 1))
    header = read_header(above, places, counts)
    first = header.headings[places[0]]
    is_measured = first.unit is not None or first.quantity in ("x", "y", "z", "spectrum")
    return Table(header, rows, counts and not is_measured and len(rows) > 1)


def _keeps_places(rows: Rows, lines: Lines) -> bool:
    """Whether every row has the same separators, so that a gap is an empty cell."""
    counts = ({lines[number].count(separator) for number in rows} for separator in ";|\t,")
    return next((len(count) == 1 for count in counts if count != {0}), False)


def _check_widths(rows: Rows, lines: Lines) -> None:
    widths = {number: sum(map(bool, row)) for number, row in rows.items()}
    usual = Counter(widths.values()).most_common(1)[0][0]
    for number, width in widths.items():
        if width != usual:
            raise Invalid(
                f"line {number}, {show(lines[number].strip())}, has {width} columns, and others have {usual}. "
                f"Correct it or remove it. {DECIMAL_COMMAS}"
            )


def _check_between_rows(between: Lines, has_headings: bool) -> None:
    for number, line in between.items():
        cells = split_row(line)
        if cells and (not has_headings or any(map(is_numeric, cells)) or SPREADSHEET_ERROR.search(line)):
            raise _not_a_row(number, line)


def _check_first_row(above: Lines, table: Table) -> None:
    """Refuse a damaged row that would otherwise pass for the header's last line."""
    uncommented = [number for number, line in above.items() if split_row(line)]
    damaged = None
    for number in reversed(uncommented):
        follows_headings = table.header.last_heading_line is not None and number > table.header.last_heading_line
        if not _is_damaged_row(above[number], follows_headings, table):
            break
        damaged = number
    if damaged is not None:
        raise _not_a_row(damaged, above[damaged])


def _is_damaged_row(line: str, follows_headings: bool, table: Table) -> bool:
    """Whether a line right above the rows is one of them, and not a title, a setting or their count."""
    cells = [cell for cell in split_row(line) if cell]
    numeric = [is_numeric(cell) for cell in cells]
    if SPREADSHEET_ERROR.search(line) or all(_NO_VALUE.fullmatch(cell) for cell in cells):
        return True
    if not any(numeric) or cells == [str(len(table.rows))] or _PCGRATE_TITLE.match(line):
        return False
    if cells[0].endswith(":"):  # Points: 512
        return False
    if follows_headings:
        return True
    if len(cells) > 1 and all(_NO_VALUE.fullmatch(cell) or _MISTYPED.fullmatch(cell) for cell in cells):
        return True
    if len(cells) > 2:
        return sum(numeric) > 1 and (numeric[0] or len(cells) == len(table.places))
    is_count = split_row(line) == cells[:1] and cells[0].isdigit()
    is_year = re.fullmatch(r"(19|20)\d\d", cells[0]) is not None
    return numeric[0] and not is_count and not is_year


def _cell(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _not_a_row(number: int, line: str) -> Invalid:
    return Invalid(
        f"line {number} is {show(line.strip())}, not a row of numbers. Correct it, remove it, or start it with '# '."
    )
