"""Units of length. They matter only beside files that carry their own."""

from typing import Any

from blochsweep.case import values

_POWERS_OF_TEN = {"km": 3, "m": 0, "cm": -2, "mm": -3, "um": -6, "nm": -9, "angstrom": -10, "pm": -12}
_PREFIXES = {"kilo": "km", "": "m", "centi": "cm", "milli": "mm", "micro": "um", "nano": "nm", "pico": "pm"}
_SPELLINGS = {
    **{unit: unit for unit in _POWERS_OF_TEN},
    **{prefix + metre: unit for prefix, unit in _PREFIXES.items() for metre in ("metre", "metres", "meter", "meters")},
    **dict.fromkeys(("\u00b5m", "\u03bcm", "micron", "microns"), "um"),
    **dict.fromkeys(("\u00e5", "angstroms", "\u00e5ngstr\u00f6m"), "angstrom"),
}


def find_unit(word: str) -> str | None:
    return _SPELLINGS.get(word.strip().lower())


def read_unit(value: Any, *others: str) -> str:
    """The unit's short name, or one of `others`."""
    known = find_unit(value) if isinstance(value, str) else None
    return known or values.choice(value, {name: name for name in (*_POWERS_OF_TEN, *others)})


def convert(length: Any, unit: str, to: str) -> Any:
    power = _POWERS_OF_TEN[unit] - _POWERS_OF_TEN[to]
    return length * 10.0**power if power >= 0 else length / 10.0**-power
