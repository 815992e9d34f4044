"""Units of length and of a spectrum's axis. They matter only beside files that carry their own."""

import unicodedata
from typing import Any

from blochsweep.case.basics import values

_POWERS_OF_TEN = {"km": 3, "m": 0, "cm": -2, "mm": -3, "um": -6, "nm": -9, "angstrom": -10, "pm": -12}
_POWERS_OF_TEN["kiloangstrom"] = -7  # Stylus profilers give heights in it.
LENGTHS = tuple(_POWERS_OF_TEN)

# The vacuum wavelength in µm is this over the value. For eV it is hc/e, which the SI fixes exactly.
_RECIPROCALS = {"eV": 6.62607015e-34 * 299_792_458 / 1.602176634e-19 * 1e6, "1/cm": 1e4}
RECIPROCALS = tuple(_RECIPROCALS)

_PREFIXES = {
    "kilo": "km",
    "": "m",
    "centi": "cm",
    "milli": "mm",
    "micro": "um",
    "mikro": "um",
    "nano": "nm",
    "pico": "pm",
}
_SPELLINGS = {
    **{unit.lower(): unit for unit in (*LENGTHS, *RECIPROCALS)},
    **{prefix + metre: unit for prefix, unit in _PREFIXES.items() for metre in ("metre", "metres", "meter", "meters")},
    **dict.fromkeys(("μm", "μ", "mum", "micron", "microns"), "um"),
    **dict.fromkeys(("å", "ang", "angs", "angstroms", "ångstrom", "ångstroms", "ångström", "ångströms"), "angstrom"),
    **dict.fromkeys(("angström", "angstroem"), "angstrom"),
    **dict.fromkeys(("kå", "ka", "kiloangstroms"), "kiloangstrom"),
    **dict.fromkeys(("electronvolt", "electronvolts"), "eV"),
    **dict.fromkeys(("cm-1", "cm^-1"), "1/cm"),
}


def find_unit(word: str) -> str | None:
    """The short name of the unit that the word spells, if it spells one."""
    # Unicode has two of both µ and Å. Normalising makes them one.
    return _SPELLINGS.get(unicodedata.normalize("NFKC", word).strip().lower())


def read_unit(value: Any, *others: str) -> str:
    """The short name of a unit of length, or one of `others`."""
    allowed = (*LENGTHS, *others)
    unit = find_unit(value) if isinstance(value, str) else None
    if unit is not None and unit in allowed:
        return unit
    return values.choice(value, {name: name for name in allowed})


def convert(length: Any, unit: str, to: str) -> Any:
    power = _POWERS_OF_TEN[unit] - _POWERS_OF_TEN[to]
    return length * 10.0**power if power >= 0 else length / 10.0**-power


def to_microns(position: Any, unit: str) -> Any:
    """The vacuum wavelength in µm, from a wavelength, a photon energy or a spectroscopic wavenumber."""
    if unit in _RECIPROCALS:
        return _RECIPROCALS[unit] / position
    return convert(position, unit, "um")
