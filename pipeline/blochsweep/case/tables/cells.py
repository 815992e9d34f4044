"""From a line to its cells, and from cells to numbers, with either decimal mark."""

import csv
import re
from collections.abc import Iterable
from typing import NamedTuple

from blochsweep.case.basics.limits import MAX_MAGNITUDE
from blochsweep.case.basics.messages import Invalid, show

# What a spreadsheet leaves where a formula failed, in any language: #VALUE!, #DIV/0!, #N/A, or a row of #.
SPREADSHEET_ERROR = re.compile(r"#(?:[^\s,;#!?a-z]+[!?]|\w/\w|NV|#{2,}(?=[,;\t]\s*[-\d]))(?=$|[\s,;\"])")
_COMMENT = re.compile(rf"(?:(?<!\S)(?:%|//)|(?<![^\s\d])(?!{SPREADSHEET_ERROR.pattern})#).*")

_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_NUMERIC = re.compile(rf"[-+]?(?:[.,]?\d[\d.,' ]*{_EXPONENT}|nan|inf|infinity)", re.IGNORECASE)
# A number in full for each decimal mark: plain, and with its thousands set apart.
_PLAIN = {mark: re.compile(rf"[-+]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}") for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+(?:[{mark}]\d*)?{_EXPONENT}")
    for mark, other in (".,", ",.")
}
# Most rows are plain numbers with one kind of separator, and are split at once.
_PLAIN_ROW = re.compile(r" *-?\d[-+.\deE]*+(?P<separator>[,;\t])(?:-?\d[-+.\deE]*+(?:(?P=separator)|$))+")
_TO_PYTHON = {
    mark: str.maketrans({".": None, ",": None, "'": None, " ": None, "d": "e", "D": "e", mark: "."}) for mark in ".,"
}


class Cell(NamedTuple):
    line: int
    text: str
    may_have_thousands: bool


def is_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number, though it may be a malformed one or NaN."""
    return _NUMERIC.fullmatch(cell) is not None


def split_row(line: str) -> list[str]:
    """The cells before any comment. Empty cells keep their places, except at the end."""
    if plain := _PLAIN_ROW.fullmatch(line):
        return line.strip(" ,;\t").split(plain["separator"])
    line = _COMMENT.sub("", line).replace("\u2212", "-").replace("\u2019", "'")
    cells = [cell.strip(" \t\"'=").rstrip(",") for cell in _split(line)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split(line: str) -> list[str]:
    separator = next((sign for sign in ";|\t" if sign in line.strip()), None)
    if '"' in line:
        separator = separator or ("," if re.search(r'"\s*,|,\s*"', line) else " ")
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    if separator in (";", "|"):
        return line.split(separator)
    # Tabs, spaces and commas may each be something else, as in "1 000,5<tab>2", "0,5 0,25" and "0.5, 0.25".
    readings = [line.split("\t")] if separator else []
    readings += [line.split(","), line.split()] if " ," in line else [line.split(), line.split(",")]
    readings = [cells for cells in readings if len(cells) > 1] or [[line]]
    for cells in readings:
        if all(_is_number(cell) or not cell.strip() for cell in cells):
            return cells
    if separator:
        return readings[0]
    return max(readings, key=lambda cells: sum(map(_is_number, cells)))


def _is_number(cell: str) -> bool:
    return bool(_marks(cell.strip().removesuffix(","), may_have_thousands=True))


def _marks(text: str, may_have_thousands: bool) -> str:
    """The decimal marks under which the text is a number."""
    marks = ""
    for mark in ".,":
        if _PLAIN[mark].fullmatch(text) or (may_have_thousands and _GROUPED[mark].fullmatch(text)):
            marks += mark
    return marks


def to_numbers(cells: list[Cell]) -> list[float]:
    """The cells' values, under the one decimal mark that suits them all."""
    to_python = _TO_PYTHON[_decimal_mark(cells)]
    numbers = [float(cell.text.translate(to_python)) for cell in cells]
    for cell, number in zip(cells, numbers, strict=True):
        if abs(number) > MAX_MAGNITUDE:
            raise Invalid(f"line {cell.line} has {show(cell.text)}, which is too large. Correct it or remove the line.")
    return numbers


def _decimal_mark(cells: Iterable[Cell]) -> str:
    decisive: dict[str, Cell] = {}  # for each mark, the first cell that allows no other
    doubtful = None  # the first cell such as 1,250
    for cell in cells:
        if len(decisive) == 1 and _PLAIN[next(iter(decisive))].fullmatch(cell.text):
            continue
        marks = _marks(cell.text, cell.may_have_thousands)
        if not marks:
            content = f"{show(cell.text)}, which is not a finite number" if cell.text else "an empty cell"
            raise Invalid(f"line {cell.line} has {content}. Correct it or remove the line.")
        if len(marks) == 1:
            decisive.setdefault(marks, cell)
        elif "," in cell.text:
            doubtful = doubtful or cell
    if len(decisive) == 2:
        first, second = decisive.values()
        raise Invalid(
            f"line {second.line} has {second.text!r} but line {first.line} has {first.text!r}. Use one decimal mark."
        )
    if doubtful and not decisive:
        raise Invalid(
            f"line {doubtful.line} has {doubtful.text!r}, whose comma may mark decimals or thousands. "
            "Use decimal points."
        )
    return next(iter(decisive), ".")
