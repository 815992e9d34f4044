"""The words of a header: which are units, and which name a quantity."""

import re
import unicodedata
from contextlib import suppress
from typing import Literal

from blochsweep.case.basics.units import find_unit

# "z" is a height by any name. "spectrum" is a wavelength, an energy or a wavenumber.
Quantity = Literal["x", "y", "z", "spectrum", "n", "k", "eps1", "eps2"]

# In order of precedence, so that "z position" is a height and "extinction index" is k.
_NAMES: dict[Quantity, str] = {
    "spectrum": "wl wvl wav wave wavelength wavelengths lambda lam λ wellenlänge energy energies photon wavenumber",
    "z": "z height heights höhe hoehe hauteur elevation vertical",
    "y": "y",
    "x": "x distance distances position positions pos lateral horizontal abstand",
    "k": "k κ kappa extinction ni n''",
    "n": "n nr n' eta index refractive refraction brechungsindex",
}
_PERMITTIVITY = re.compile(r"(?:eps(?:ilon)?|ε|permittivity|dielectric|e(?=[12ri']))(1|2|r|re|i|im|'|'')?")
_IMAGINARY = {"i", "im", "imag", "imaginary", "''"}

# Units that are recognised only to be refused. The last line is for nm^2, nm per something, and a garbled µm or Å.
_OTHER_UNIT = re.compile(
    r"px|pixels?|counts?|lsb|[mμu]?v|volts?|[npμu]a|inch(?:es)?|mils?|(?:μ|u|micro)in(?:ch|ches)?|ft|feet"
    r"|deg|degrees?|rad|m?s|sec|seconds?|[kmgt]?hz|[mk]ev|arb|waves|fringes"
    r"|[nμumc]?m\^?\d|.+÷.+|[^ -~]+m|\?+m|\ufffd+"
)
# Units that are also initials, labels, elements or everyday words.
_AMBIGUOUS = {"a", "m", "pm", "um", "mum", "ang", "meter", "s", "v", "na", "pa", "ka", "μ"}

_WORD = re.compile(r"1/cm|[^\s()\[\]{}<>,;:=_/|\"#%*.\-]+")
_NUMBER = r"(?<![\w.^])\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_MEASUREMENTS = (
    re.compile(rf"{_NUMBER}(?![\w/])[\s,;\"-]*(?:[^\W\d]+/)?([^\W\d]+)(?:÷\w+)?"),  # 4.4 um, 600 lines/mm
    re.compile(rf"[:=,;\t]\s*-?{_NUMBER}[\s,;]*[(\[]([^\W\d]+)[)\]]"),  # Length: 4.4 [um]
    re.compile(rf"\b([^\W\d]+)[)\]]?\s*[:=]\s*-?{_NUMBER}"),  # Length (um): 4.4
)


def normalise(line: str) -> str:
    """The line without its comment sign, and with one spelling for each symbol."""
    with suppress(UnicodeError):
        line = line.encode("cp1252").decode("utf-8")  # Mends Âµm, which is µm encoded twice.
    line = unicodedata.normalize("NFKC", line)
    line = line.replace("\u2212", "-").replace("\u2032", "'").replace("\u2019", "'")
    line = re.sub(r"^ *(?:[#%!]+|//) *", "", line)
    line = re.sub(r"(?i)\bcm\^?-1\b|\b1/cm\b", "1/cm", line)
    line = re.sub(r"(?i)\b(micro|nano|milli|electron)[ -](?=met|volt)", r"\1", line)
    return re.sub(r"([^\W\d_]+)/(?=[^\W\d_])", _join_ratio, line)


def _join_ratio(match: re.Match[str]) -> str:
    """Keep um/s as one word, whereas x/um is a name and its unit."""
    return f"{match[1]}÷" if find_unit(match[1]) else match[0]


def words(text: str) -> list[str]:
    """HeightNm is two words, but eV and keV are one each."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text)
    unquoted = (word.strip("'") if word.startswith("'") else word for word in _WORD.findall(spaced))
    return [word for word in unquoted if word]


def is_unit(word: str) -> bool:
    """Whether the word can be a unit, of any kind."""
    return word == "A" or find_unit(word) is not None or _OTHER_UNIT.fullmatch(word.lower()) is not None


def is_ambiguous(word: str) -> bool:
    return word.lower() in _AMBIGUOUS


def unit_name(word: str) -> str:
    """The short name of a word that is known to be a unit, or the word itself if it has none."""
    return "angstrom" if word == "A" else find_unit(word) or word.replace("÷", "/")


def without_measurements(text: str) -> str:
    """The text less each value that is given with its unit, for that unit is not a column's."""
    for pattern in _MEASUREMENTS:
        text = pattern.sub(lambda match: " " if is_unit(match[1]) else match[0], text)
    return text


def quantity(text: str) -> Quantity | None:
    """What a heading such as `Height (nm)`, `Im(n)` or `ε2` names."""
    lowered = [word.lower() for word in words(text)]
    imaginary = not _IMAGINARY.isdisjoint(lowered)
    if lowered and (lowered[0] in ("n", "k") or _PERMITTIVITY.fullmatch(lowered[0])):
        # What follows the symbol is the material's name, which may be anything.
        lowered = lowered[:2] if lowered[1:2] == ["2"] else lowered[:1]
    named = next((name for name, spellings in _NAMES.items() if set(spellings.split()) & set(lowered)), None)
    permittivity = next(filter(None, map(_PERMITTIVITY.fullmatch, lowered)), None)
    if permittivity and named is None:
        return "eps2" if imaginary or permittivity[1] in (*_IMAGINARY, "2") or lowered[1:2] == ["2"] else "eps1"
    return "k" if named == "n" and imaginary else named
