"""Reads two columns of numbers as instruments and spreadsheets write them."""

import csv
import math
import re
from dataclasses import dataclass

import numpy as np

from blochsweep.case.limits import MAX_PROFILE_POINTS
from blochsweep.case.messages import Invalid, show
from blochsweep.case.units import find_unit

_COMMENT = re.compile(r"(?:^|(?<=\s))(?:#(?![A-Z/0]+[!?]?(?:$|[\s,;]))|%|//).*")  # but not a spreadsheet's #N/A
_NUMBER = re.compile(r"[-+]?(?:(?:\d|[.,]\d)[\d.,' ]*(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)", re.IGNORECASE)
_PLAIN_ROW = re.compile(r"\s*(-?\d[-+.\deE]*+)[\s;,]++(-?\d[-+.\deE]*+)\s*")  # most rows, found quickly
# A number in full for each decimal mark, with or without its thousands set apart.
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+)(?:[{mark}]\d*)?(?:[ed][-+]?\d+)?", re.IGNORECASE
    )
    for mark, other in (".,", ",.")
}
_UNIT = re.compile(r"(?:[(\[/_]|\bin )\s*([^\W\d_]+)(?![\w/^²])")


@dataclass(frozen=True)
class Table:
    points: np.ndarray  # (n, 2)
    header: list[str]

    def units(self) -> tuple[str, str] | None:
        """The units of x and y if the header names both, as in `x (µm); z (nm)` or a row of units."""
        for line in self.header[:-3:-1]:
            words = re.findall(r"[^\W_]+", line)
            marked = words if len(words) == 2 and all(map(find_unit, words)) else re.findall(_UNIT, line)
            found = [unit for word in marked if (unit := find_unit(word))]
            if len(found) == 2:
                return (found[1], found[0]) if _height_first(self.header) else (found[0], found[1])
        return None


def _height_first(header: list[str]) -> bool:
    """Whether the last line of the header is two column names, of which the first is the height."""
    line = re.sub(r"\s*(\(.*?\)|\[.*?\])", "", header[-1][:200].lower().lstrip("#% ")) if header else ""
    names = [re.split("[^a-z]", cell)[0] for cell in _cells(line)]
    return len(names) == 2 and names[0] in ("y", "z", "height") and names[1] in ("x", "distance", "position")


def read_table(text: str) -> Table:
    header: list[str] = []
    rows: dict[int, list[str]] = {}  # by line number
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > 10_000:
            raise Invalid(f"line {number} has {len(line):,} characters. Give one point to a line, as x and height.")
        if plain := _PLAIN_ROW.fullmatch(line):
            cells, numeric = list(plain.groups()), [True, True]
        else:
            cells = _cells(_COMMENT.sub("", line).replace("\u2212", "-"))
            numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        if len(cells) > 1 and all(numeric):
            rows[number] = cells
        elif cells and (rows or _is_broken_row(line, cells, numeric)):
            raise Invalid(
                f"line {number} is {show(line.strip())}, not two numbers. "
                "Keep only x and height, remove the line, or start it with #."
            )
        elif not rows and line.strip(" \t,;"):
            header.append(line.strip())
        if len(rows) > MAX_PROFILE_POINTS:
            raise Invalid(f"has more points than the limit of {MAX_PROFILE_POINTS:,}. Crop or thin the scan.")
    if len(rows) < 2:
        raise Invalid("has fewer than two rows of numbers. It needs two columns, x and height.")
    points = _numbers(_two_columns(rows))
    return Table(points[:, ::-1] if _height_first(header) else points, header)


def _is_broken_row(line: str, cells: list[str], numeric: list[bool]) -> bool:
    """Whether a line above the data is a damaged first row, and not a title or a count of the points."""
    if len(cells) > 2:  # PCGrate's first line starts with two whole numbers and a dash.
        return numeric[0] and numeric[1] and not re.match(r"\W*\d+\s+\d+\s+-\s", line)
    return numeric[0] and not line.strip().isdigit() and not re.fullmatch(r"(19|20)\d\d", cells[0])


def _cells(line: str) -> list[str]:
    separator = next((sign for sign in ";\t|" if sign in line.strip()), None)
    if separator:
        cells = line.split(separator)
    elif '"' in line:
        cells = next(csv.reader([line.strip()], delimiter="," if re.search(r'"\s*,|,\s*"', line) else " "))
    else:
        # Spaces separate "0,5 0,25" and "0.5, 0.25". Only where there is no second word do commas.
        words = [word.strip(",") for word in line.split() if word.strip(",")]
        cells = words if len(words) > 1 else line.split(",")
    return [cell for cell in (cell.strip(" \t\"'=") for cell in cells) if cell.strip(",")]


def _two_columns(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """Without a first column that only numbers the rows."""
    table = list(rows.values())
    if table[0] == ["0", "1"] and len(table[1]) == 3:  # The header of a data frame with no column names.
        rows = dict(list(rows.items())[1:])
        table = table[1:]
    first = int(table[0][0]) if table[0][0] in ("0", "1") else None
    if first is not None and all(len(row) == 3 and row[0] == str(first + i) for i, row in enumerate(table)):
        return {number: row[1:] for number, row in rows.items()}
    for number, row in rows.items():
        if len(row) != 2:
            raise Invalid(
                f"line {number} has {len(row)} columns, {show(row)}. Keep only x and height; "
                "if commas are decimal marks, separate the columns with semicolons or tabs."
            )
    return rows


def _numbers(rows: dict[int, list[str]]) -> np.ndarray:
    mark = _decimal_mark(rows)
    plain = str.maketrans({".": None, ",": None, "'": None, " ": None, "d": "e", "D": "e", mark: "."})
    points = np.array([[float(cell.translate(plain)) for cell in row] for row in rows.values()])
    for number, size in zip(rows, np.abs(points).max(axis=1).tolist(), strict=True):
        if not math.isfinite(size) or size > 1e60:
            raise Invalid(f"line {number} has a number that is too large. Correct it or remove it.")
    return points


def _decimal_mark(rows: dict[int, list[str]]) -> str:
    """The one mark under which every cell is a number."""
    marks, witness = ".,", (0, "")
    for number, row in rows.items():
        for cell in row:
            if len(marks) == 1 and _FORMS[marks].fullmatch(cell):
                continue
            fitting = "".join(mark for mark in marks if _FORMS[mark].fullmatch(cell))
            if not fitting:
                if any(form.fullmatch(cell) for form in _FORMS.values()):
                    raise Invalid(
                        f"line {number} has {cell!r} but line {witness[0]} has {witness[1]!r}. Use one decimal mark."
                    )
                raise Invalid(f"line {number} has {cell!r}, which is not a finite number. Correct it or remove it.")
            if fitting != marks or (len(marks) == 2 and "," in cell):
                marks, witness = fitting, (number, cell)
    if len(marks) == 2 and witness[1]:
        raise Invalid(
            f"line {witness[0]} has {witness[1]!r}, whose comma may mark decimals or thousands. Use decimal points."
        )
    return marks[0]
