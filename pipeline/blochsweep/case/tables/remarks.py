"""Units that a header gives away from the columns, as in `Z unit: nm`, `All lengths in µm` or `eV` alone."""

import re
from dataclasses import dataclass

from blochsweep.case.tables import vocabulary
from blochsweep.case.tables.vocabulary import Quantity, is_unit, words
from blochsweep.case.units import find_unit

_UNIT_KEY = re.compile(r"(?i)([xyz]?)(?:units?|einheit(?:en)?)")
# Words that can lead up to a unit without tying it to anything but the whole table.
_GENERAL = {"unit", "all", "both", "the", "data", "length", "lengths", "values", "coordinates", "dimensions", "columns"}
_GENERAL |= {"are", "is", "given", "in", "of"}
_SETTING = re.compile(r"[^,;\t]*[,;\t ][-+\d.,;\seE]*\d[,;\s]*")  # Length (um),4.4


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
    declares_units = any(_UNIT_KEY.fullmatch(word) for word in words(line))
    if not declares_units:
        if _SETTING.fullmatch(line.replace('"', "")) and not re.search(r"(?i)\bin \S+ *[,;\t]", line):
            return []
        line = vocabulary.without_measurements(line)
    remarks = []
    for lead, word, rest in _mentions(line, declares_units):
        lead = _spell_out_keys(lead)
        quantities = tuple(filter(None, map(vocabulary.quantity, lead)))
        if lead[-1:] in (["vs"], ["versus"]):  # Opt. Const. of Si vs. nm
            quantities = ("spectrum",)
        general = all(earlier in _GENERAL for earlier in lead) and (bool(lead) or all(map(is_unit, rest)))
        is_scaled = any(earlier[0].isdigit() for earlier in lead[-1:]) and declares_units
        unit = text if is_scaled else vocabulary.unit_name(word)
        # A word that is no sure unit of length counts only where nothing else can be meant.
        is_sure = find_unit(word) is not None and not vocabulary.is_ambiguous(word)
        is_placed = bool(quantities) or general
        follows_in = lead[-1:] == ["in"] and find_unit(word) is not None
        stands_apart = not rest or not vocabulary.is_ambiguous(word) or word in ("m", "um")
        if is_sure or (stands_apart and (is_placed or follows_in)) or (word == "um" and not rest):
            remarks.append(Remark(number, text, unit, quantities, general))
    return remarks


def _mentions(line: str, declares_units: bool) -> list[tuple[list[str], str, list[str]]]:
    """Each unit, with the words that lead up to it and those that follow it."""
    line_words = words(line)
    positions = [position for position, word in enumerate(line_words) if is_unit(word)]
    if declares_units and not positions and re.search(r"(?i)units?\W*[:=,;\t]\W*\w+\W*$", line):
        positions = [len(line_words) - 1]  # Z unit: furlong
    mentions = []
    start = 0
    for position in positions:
        lead = [word.lower() for word in line_words[start:position]]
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
