"""Error messages. Each reads `key = value: what is wrong. What to do.`"""

import reprlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from os import PathLike

import numpy as np

from blochsweep.errors import CaseError

# Words that people use for a key or value, and that are too unlike it to be found by spelling.
_SYNONYMS = {
    "lambda": "wavelength",
    "k": "wavenumber",
    "k0": "wavenumber",
    "pitch": "period",
    "pol": "polarization",
    "layer": "surface",
    "formula": "profile",
    "material": "below",
    "index": "below",
    "n": "below",
    "below": "material",
    "rod": "body",
    "bodies": "body",
    "diameter": "radius",
    "points": "polygon",
    "position": "center",
    "orientation": "moment",
    "type": "kind",
    "theta": "angle",
    "width": "waist",
    "num": "count",
    "permittivity": "eps",
    "epsilon": "eps",
    "unit": "file_unit",
    "tol": "tolerance",
    "monopole": "point",
    "phi": "azimuth",
    "conductor": "pec",
    "mirror": "pec",
}

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 160
_brief.maxlevel = 2
_brief.maxlist = _brief.maxtuple = 4


def show(value: object) -> str:
    """A value as the user would recognise it, cut short if it is long."""
    if isinstance(value, np.ndarray) and value.size > 8:
        return f"an array of shape {value.shape}"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, PathLike):
        value = str(value)
    if callable(value):
        return f"<function {getattr(value, '__name__', type(value).__name__)}>"
    try:
        return _brief.repr(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        return "a huge integer"


def suggest(word: object, choices: Collection[str]) -> str:
    """` Did you mean 'x'?` if one of the choices is close to the word, and otherwise nothing."""
    typed = str(word).strip().lower()[:80]
    lowered = {choice.lower(): choice for choice in choices}
    close = [_SYNONYMS[typed]] if _SYNONYMS.get(typed) in lowered else get_close_matches(typed, lowered, n=1)
    return f" Did you mean {lowered[close[0]]!r}?" if close else ""


def listing(words: Iterable[str], last: str = "or") -> str:
    *first, final = words
    return f"{', '.join(first)} {last} {final}" if first else final


class Invalid(ValueError):
    """What is wrong with a value, and the remedy. Whoever knows the value's key turns it into a CaseError."""


@contextmanager
def about(key: str, value: object) -> Iterator[None]:
    """Name the key and the value in any complaint raised inside."""
    try:
        yield
    except Invalid as problem:
        raise CaseError(f"{key} = {show(value)}: {problem}") from problem.__cause__


@contextmanager
def within(table: str) -> Iterator[None]:
    """Put the table's name before the key of any CaseError raised inside."""
    try:
        yield
    except CaseError as error:
        raise CaseError(f"{table}.{error}") from error.__cause__


def check_keys(table: Iterable[object], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise CaseError(f"{key}: unknown key.{suggest(key, known)} The keys here are {listing(known, 'and')}.")
