"""A line of column headings, such as `x (µm); Height (nm)`, `Lateral um,Raw Nanometer` or `[m] [m]`."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from blochsweep.case.basics.units import LENGTHS, RECIPROCALS
from blochsweep.case.tables import vocabulary
from blochsweep.case.tables.vocabulary import Quantity, is_unit, words

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_OUTSIDE_BRACKETS = r"(?![^(\[]*[)\]])"
# What may stand in a heading's brackets and not be its unit.
_QUALIFIER = re.compile(r"(?i)in|units?|raw|mean|avg|average|fit|data|\w{3,}ed|vacuum|vac")
# Words that make a line a sentence.
_PROSE = {"vs", "versus", "against", "over", "along", "and", "as", "at", "for", "are", "is", "with"}


@dataclass(frozen=True)
class Heading:
    """`unit` is a short name, or the header's own words if they are no unit that is known."""

    name: str = ""
    quantity: Quantity | None = None
    unit: str | None = None


def read_headings(line: str, places: Sequence[int]) -> list[Heading] | None:
    """A heading for each of the columns at `places`, counted from 0. None if the line is something else."""
    for cells in _readings(line):
        filled = [cell for cell in cells if cell]
        if len(filled) == len(places):
            chosen = filled
        elif _stands_in_place(cells, places):
            chosen = [cells[place] if place < len(cells) else "" for place in places]
        else:
            continue
        if _are_headings(chosen):
            units_only = all(map(_is_only_a_unit, filled))
            return [_heading(cell, units_only) for cell in chosen]
    return None


def _stands_in_place(cells: list[str], places: Sequence[int]) -> bool:
    """Whether some columns are left without a heading, and the others' stand right above them."""
    filled = [cell for cell in cells if cell]
    if len(cells) <= places[-1] or len(filled) == len(cells) or not filled:
        return False
    return len(filled) > 1 or _is_only_a_unit(filled[0])


def _readings(line: str) -> Iterator[list[str]]:
    """The ways to cut the line into cells, the most trustworthy first."""
    for separator in ";|\t,":
        if separator not in line:
            continue
        if re.search(rf'(^|[{separator}]) *"', line):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        else:
            cells = re.split(re.escape(separator) + _OUTSIDE_BRACKETS, line)
        cells = [re.sub(r'(?<=\w)"$', "''", cell.strip()) if cell.count('"') == 1 else cell for cell in cells]
        cells = [cell.strip(' \t"') for cell in cells]
        yield cells
        yield _attach_units(cells)
    if '"' in line:
        yield re.findall(r'"([^"]*)"', line)
    if _PROSE.isdisjoint(word.lower() for word in words(line)):
        tokens = re.split(r"\s+" + _OUTSIDE_BRACKETS, line.strip())
        wide_gaps = re.split(r"\s{2,}", line.strip())
        for cells in (wide_gaps, _attach_units(tokens), _group_by_meaning(tokens)):
            if _speak_for_themselves(cells):
                yield cells


def _speak_for_themselves(cells: list[str]) -> bool:
    """Spaces also part the words of a title. So every cell must be understood, or else two, one with a unit."""
    has_unit = [_is_only_a_unit(cell) or _heading(cell).unit is not None for cell in cells]
    understood = [unit or vocabulary.quantity(cell) is not None for unit, cell in zip(has_unit, cells, strict=True)]
    return all(understood) or (sum(understood) > 1 and any(has_unit))


def _is_only_a_unit(cell: str) -> bool:
    bracketed = _BRACKETS.fullmatch(cell) is not None
    return bracketed or cell in ("-", "1") or (len(words(cell)) == 1 and is_unit(words(cell)[0]))


def _attach_units(pieces: list[str]) -> list[str]:
    """Join each unit to the name before it, as in `Wavelength, µm` and `x in um`."""
    cells: list[str] = []
    for piece in pieces:
        follows_name = bool(cells) and bool(cells[-1]) and not _is_only_a_unit(cells[-1])
        if follows_name and (_is_only_a_unit(piece) or piece in ("in", "/")):
            cells[-1] += f" {piece}"
        else:
            cells.append(piece)
    return cells


def _group_by_meaning(tokens: list[str]) -> list[str]:
    """Headings of several words: each ends with its unit, or where another quantity is named."""
    cells: list[str] = []
    for piece in _attach_units(tokens):
        so_far = vocabulary.quantity(cells[-1]) if cells else None
        named = vocabulary.quantity(piece)
        if not cells or _heading(cells[-1]).unit or (so_far and named and named != so_far):
            cells.append(piece)
        else:
            cells[-1] += f" {piece}"
    return cells


def _are_headings(cells: list[str]) -> bool:
    """Whether cells that match the columns in number are their headings, and not a title or a setting."""
    if all(_is_only_a_unit(cell) for cell in cells if cell):
        return True
    if _is_key_and_value(cells):
        return False
    plain = [vocabulary.without_measurements(cell) for cell in cells]
    units = [_heading(cell).unit for cell in plain]
    if all(units) or any(unit in LENGTHS or unit in RECIPROCALS for unit in units):
        return True
    return any(map(vocabulary.quantity, cells)) and (plain == cells or any(units))


def _is_key_and_value(cells: list[str]) -> bool:
    """As in `Length,4.4 um`, `Z unit,nm`, `Height,nm` and `Heights in nm, sample 3`."""
    if any(
        re.match(r"[-+]?\d(?!/)", cell) or re.search(r"(?i)units?\b", _BRACKETS.sub("", cell)) for cell in cells[:2]
    ):
        return True
    if len(cells) != 2:
        return False
    key, value = map(_heading, cells)
    if _is_only_a_unit(cells[1]):
        return key.unit is None
    return key.quantity == "z" and value.quantity is None and value.unit is None


def _heading(cell: str, in_row_of_units: bool = False) -> Heading:
    if in_row_of_units or (_is_only_a_unit(cell) and not vocabulary.is_ambiguous(cell)) or cell == "um":
        return Heading(unit=_bracketed_unit(cell.strip("()[]{}")), quantity=vocabulary.quantity(cell))
    bracketed = [unit for content in _BRACKETS.findall(cell) if (unit := _bracketed_unit(content))]
    bare = _bare_units(_BRACKETS.sub(" ", cell), allow_ambiguous=not bracketed)
    units = dict.fromkeys([*bracketed, *bare])
    return Heading(cell, vocabulary.quantity(cell), " ".join(units) or None)


def _bare_units(text: str, allow_ambiguous: bool) -> list[str]:
    """The units outside brackets. A word such as m or A is one only after a name, at the end."""
    all_words = words(text)
    units = [word for word in all_words if word == "um" or (is_unit(word) and not vocabulary.is_ambiguous(word))]
    if allow_ambiguous and not units and len(all_words) > 1 and is_unit(all_words[-1]):
        units = all_words[-1:]
    if units and vocabulary.without_measurements(text) != text:
        return [text.strip()]  # A scaled unit, as in Height 0.1 nm.
    if not units and (marked := re.fullmatch(r"(\w+) *(?:/| in ) *(\w+)", text.strip())):
        return [marked[2]] if vocabulary.quantity(marked[1]) and not vocabulary.quantity(marked[2]) else []
    if units == ["A"] and not re.search(r"([/_]|\bin )A", text):
        return units  # Height A is as likely to be a channel as ångströms.
    return [vocabulary.unit_name(word) for word in units]


def _bracketed_unit(content: str) -> str | None:
    if content.strip() in ("in", "%"):
        return content.strip()
    rest = [word for word in words(content) if not _QUALIFIER.fullmatch(word) and not vocabulary.quantity(word)]
    if not rest or rest == ["1"]:
        return None
    return vocabulary.unit_name(rest[0]) if len(rest) == 1 else content.strip()
