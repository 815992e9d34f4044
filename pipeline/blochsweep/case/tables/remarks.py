"""Units that a header gives away from the columns, as in `Z unit: nm`, `All lengths in µm` or `eV` alone."""

import re
from dataclasses import dataclass

from blochsweep.case.basics.units import find_unit
from blochsweep.case.tables import vocabulary
from blochsweep.case.tables.cells import is_numeric
from blochsweep.case.tables.vocabulary import Quantity, is_unit, words

_UNIT_KEY = re.compile(r"(?i)([xyz]?)(?:units?|einheit(?:en)?)")
# Words that can lead up to a unit without tying it to anything but the whole table.
_GENERAL = {"unit", "all", "both", "the", "data", "length", "lengths", "values", "coordinates", "dimensions", "columns"}
_GENERAL |= {"are", "is", "given", "in", "of"}


@dataclass(frozen=True)
class Remark:
    """A unit and what it is said of: some quantities, the whole table, or with neither, nothing that is known."""

    line: int
    text: str
    unit: str
    quantities: tuple[Quantity, ...] = ()
    whole_table: bool = False


def read_remarks(number: int, line: str) -> list[Remark]:
    text = line.strip(" \t,;")
    line_words = words(line)
    if len(line_words) == 1:  # A unit alone, as in Woollam's files, where it is the spectrum's.
        unit = vocabulary.unit_name(line_words[0])
        is_title = find_unit(unit) is None and (vocabulary.is_ambiguous(unit) or not is_unit(unit))
        return [] if is_title else [Remark(number, text, unit, ("spectrum",), whole_table=True)]
    declares_units = any(_UNIT_KEY.fullmatch(word) for word in line_words)
    if not declares_units:
        if _is_setting(line):
            return []
        line = vocabulary.without_measurements(line)
    remarks = []
    for lead, word, rest in _mentions(line, declares_units):
        quantities = tuple(filter(None, map(vocabulary.quantity, lead)))
        if lead[-1:] in (["vs"], ["versus"]):  # Opt. Const. of Si vs. nm
            quantities = ("spectrum",)
        whole_table = _GENERAL.issuperset(lead) if lead else all(map(is_unit, rest))
        is_known = find_unit(word) is not None
        if not vocabulary.is_ambiguous(word):
            counts = is_known or bool(quantities) or whole_table
        else:
            is_marked = is_known and (declares_units or lead[-1:] == ["in"] or (word == "um" and not rest))
            counts = is_marked or ((bool(quantities) or whole_table) and (not rest or word in ("m", "um")))
        if counts:
            is_scaled = declares_units and bool(lead) and lead[-1][0].isdigit()  # Z unit: 0.1 nm
            unit = text if is_scaled else vocabulary.unit_name(word)
            remarks.append(Remark(number, text, unit, quantities, whole_table))
    return remarks


def _is_setting(line: str) -> bool:
    """A name and then only numbers, as in `Length (um),4.4`."""
    name, *rest = re.split(r"[,;\t]", line.replace('"', ""))
    filled = [cell.strip() for cell in rest if cell.strip()]
    return bool(filled) and all(map(is_numeric, filled)) and " in " not in name


def _mentions(line: str, declares_units: bool) -> list[tuple[list[str], str, list[str]]]:
    """Each unit, with the words that lead up to it and those that follow it."""
    line_words = words(line)
    positions = [position for position, word in enumerate(line_words) if is_unit(word)]
    if declares_units and not positions and re.search(r"(?i)units?\W*[:=,;\t]\W*\w+\W*$", line):
        positions = [len(line_words) - 1]  # Z unit: furlong
    mentions = []
    start = 0
    for position in positions:
        lead = _spell_out_keys([word.lower() for word in line_words[start:position]])
        if "all" in lead:  # Sample 3, all lengths in nm
            lead = lead[lead.index("all") :]
        mentions.append((lead, line_words[position], line_words[position + 1 :]))
        start = position + 1
    return mentions


def _spell_out_keys(lead: list[str]) -> list[str]:
    """XUnits becomes x and unit."""
    spelled: list[str] = []
    for word in lead:
        key = _UNIT_KEY.fullmatch(word)
        spelled += [*key[1], "unit"] if key else [word]
    return spelled
