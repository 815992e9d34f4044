"""Reads a case file's TOML, and explains the slips that people make in it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from blochsweep.case.basics.messages import Invalid, show
from blochsweep.case.basics.text import read_text
from blochsweep.errors import CaseError

# The first pattern that matches the faulty line gives the remedy.
_REMEDIES = {
    r"^\s*\[(surface|body|source)\]": "Write double brackets, as in [[surface]], when there are several.",
    r"[\u201c\u201d\u2018\u2019]": 'Use straight quotes (").',
    r'"[^"]*\\': "Write a path with forward slashes, or in single quotes.",
    r"=\s*-?\d+,\d+\s*$": "Write numbers with a decimal point, not a comma.",
    r"[=\[,\s]-?\.\d|\d\.(?!\d)[\s,\]]*$": "Put a digit on both sides of the decimal point, as in 0.5 and 1.0.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"^\s*(profile|below|material|above|polarization|kind|unit|file\w*|take|quadrature)\s*=\s*[^\s\"'\[{]": (
        'Put words, formulas and complex numbers in quotes, as in below = "0.2+3.3i".'
    ),
}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        text = read_text(path)
    except Invalid as problem:
        raise CaseError(f"case file {show(path)}: {problem}") from None
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise CaseError(f"case file {show(path)} is not valid TOML: {error}.{_advice(text, str(error))}") from None


def _advice(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    code = line.partition("#")[0][:500]
    remedy = next((remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, code)), None)
    return f" The line is {show(line.strip())}. {remedy or 'Write each line as key = value, and each key once.'}"
