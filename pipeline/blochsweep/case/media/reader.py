"""Every way to give a medium. Each reader returns the medium and notes."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from blochcell.equations.base import TRANSPARENT
from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_MATERIAL_BYTES
from blochsweep.case.basics.messages import Invalid, about, check_keys, suggest, within
from blochsweep.case.basics.setting import Setting
from blochsweep.case.basics.text import locate, read_text
from blochsweep.case.basics.units import RECIPROCALS, convert, read_unit
from blochsweep.case.media.checks import SIGN_CONVENTION, check_index, check_material
from blochsweep.case.media.inline import Given, inline_table, sampled_function
from blochsweep.case.media.material import Material, index_of_permittivity
from blochsweep.case.media.medium import Medium
from blochsweep.case.media.tablefile import read_optical_constants
from blochsweep.case.media.yamlfile import is_database_record, read_database_record
from blochsweep.case.tables.table import read_columns

FILE_OPTIONS = ("file_unit", "columns")

_WALLS = ("pec", "dirichlet", "neumann")
_KEYS = ("impedance", "index", "eps", "wavelength", "file", *FILE_OPTIONS)
_DATABASE_SUFFIXES = (".yml", ".yaml")
_SUFFIXES = (*_DATABASE_SUFFIXES, ".csv", ".tsv", ".txt", ".dat", ".mat", ".nk")

Reading = tuple[Medium, list[str]]
Options = Mapping[str, Any]


def read_medium(key: str, value: Any, setting: Setting, file_options: Options | None = None) -> Reading:
    """Any medium, walls included. `file_options` are those that stand beside the key, for a value that names a file."""
    with about(key, value):
        if isinstance(value, Mapping):
            with within(key):
                return _read_table_of_keys(value, setting, file_options or {})
        if names_file(value):
            _check_is_file(value, setting)
            return _read_file(value, setting, file_options or {})
        if isinstance(value, str) and (word := value.strip().lower()) in _WALLS:
            dirichlet = word == "dirichlet" or (word == "pec" and setting.polarization == "TE")
            return Medium(wall="dirichlet" if dirichlet else "neumann"), []
        return _read_number_or_function(value, "index", setting)


def read_above(value: Any, setting: Setting) -> Reading:
    """The top medium, which light must be able to arrive through."""
    medium, notes = read_medium("above", value, setting)
    with about("above", value):
        _check_transparent(medium, setting)
    return medium, [f"above: {note}" for note in notes]


def names_file(value: Any) -> bool:
    if isinstance(value, Mapping):
        return "file" in value
    if isinstance(value, str):
        return value.strip().lower() not in _WALLS and values.parse_complex(value) is None
    return isinstance(value, os.PathLike)


def _check_transparent(medium: Medium, setting: Setting) -> None:
    if medium.material is not None:
        indices = medium.indices_at(setting.wavelengths, setting.unit)
        is_lossy = indices.imag >= TRANSPARENT
    elif medium.index is not None:
        indices = np.array([complex(*medium.index)])
        is_lossy = indices.imag != 0
    else:
        raise Invalid("the top medium cannot be a wall. Give its refractive index, such as 1.0.")
    opaque = indices[is_lossy | (indices.real <= 0)]
    if opaque.size:
        raise Invalid(f"the top medium must be transparent, but has n = {opaque[0]:.6g}. Give a real, positive index.")


def _read_table_of_keys(table: Mapping[Any, Any], setting: Setting, file_options: Options) -> Reading:
    keys = {key: value for key, value in table.items() if value is not None}
    check_keys(keys, _KEYS)
    if "file" in keys and keys.keys() <= {"file", *FILE_OPTIONS}:
        if twice := sorted(keys.keys() & file_options.keys()):
            raise Invalid(f"{twice[0]} is given both here and beside it. Keep one.")
        return _read_file(keys["file"], setting, {**file_options, **keys})
    if keys.keys() == {"impedance"}:
        return _read_impedance(keys["impedance"]), []
    given: Given = "eps" if "eps" in keys else "index"
    if keys.keys() == {"wavelength", given}:
        return _checked(inline_table(keys["wavelength"], given, keys[given]), [], setting)
    if keys.keys() == {given} and not values.is_list(keys[given]):
        return _read_number_or_function(keys[given], given, setting)
    raise Invalid(
        'must be like one of { eps = "-11.7+1.2j" }, { wavelength = [0.5, 0.6], index = [1.5, 1.4] }, '
        '{ file = "film.csv", file_unit = "nm" } and { impedance = "0.1-0.2j" }.'
    )


def _read_impedance(value: Any) -> Medium:
    zeta = values.complex_number(value)
    if zeta.real < 0:
        raise Invalid("a wall with Re ζ < 0 would give out power. Use Re ζ > 0 for an absorbing wall.")
    return Medium(wall="dirichlet") if zeta == 0 else Medium(impedance=(zeta.real, zeta.imag))


def _read_number_or_function(value: Any, given: Given, setting: Setting) -> Reading:
    if callable(value):
        return _checked(sampled_function(value, given, setting.wavelengths), [], setting)
    number = values.complex_number(value)
    if given == "eps" and number.imag < 0:
        raise Invalid(f"Im ε = {number.imag:.6g} is negative, which would mean gain. {SIGN_CONVENTION}")
    index = complex(index_of_permittivity(np.array(number))) if given == "eps" else number
    check_index(index)
    return Medium(index=(index.real, index.imag)), []


def _check_is_file(value: Any, setting: Setting) -> None:
    """Text that is neither a number nor a wall may be a slip in one of them, rather than a missing file."""
    name = str(value).strip()
    if not name.lower().endswith(_SUFFIXES) and not (name and os.path.isfile(locate(value, setting.folder))):
        raise Invalid(
            'must be a refractive index such as 1.5 or "0.22+6.71j", an existing material file such as "Au.yml", '
            f'or a wall: "pec", "dirichlet" or "neumann".{suggest(name, _WALLS)}'
        )


def _read_file(name: Any, setting: Setting, options: Options) -> Reading:
    file_unit = columns = None
    if "file_unit" in options:
        with about("file_unit", options["file_unit"]):
            file_unit = read_unit(options["file_unit"], *RECIPROCALS)
    if "columns" in options:
        with about("columns", options["columns"]):
            columns = read_columns(options["columns"], (2, 3), "the wavelength, n and any k, such as [1, 2, 3]")
    path = locate(name, setting.folder)
    text = read_text(path, MAX_MATERIAL_BYTES)
    if setting.unit is None:
        raise Invalid('a material file needs the unit of the wavelength. Add it at the top, as in unit = "um".')
    if path.suffix.lower() not in _DATABASE_SUFFIXES and not is_database_record(text):
        material, notes = read_optical_constants(text, path.name, file_unit, columns)
    elif columns or file_unit not in (None, "um"):
        raise Invalid("a record of refractiveindex.info is in µm and names its columns. Remove file_unit and columns.")
    else:
        microns = convert(np.array(setting.wavelengths), setting.unit, "um")
        material, notes = read_database_record(text, path.name, microns)
    return _checked(material, notes, setting)


def _checked(material: Material, notes: list[str], setting: Setting) -> Reading:
    return Medium(material=material), [*notes, *check_material(material, setting)]
