"""The values of `above` and `below`."""

import os
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from blochsweep.case import values
from blochsweep.case.media.material import Material
from blochsweep.case.media.yamlfile import read_material
from blochsweep.case.messages import Invalid, suggest
from blochsweep.case.record import Record
from blochsweep.case.setting import Setting
from blochsweep.case.text import locate
from blochsweep.case.units import convert

TRANSPARENT = 1e-6  # Im n under which a material may lie above the grating

_WALLS = ("pec", "dirichlet", "neumann")
_SIGN_CONVENTION = (
    "The time factor here is exp(-iωt), so an absorbing medium has n + ik with k > 0. "
    "Sources that use exp(+iωt) write the same medium as n - ik: change the sign of the imaginary part."
)


class Medium(Record):
    """Exactly one field is set. Complex numbers are pairs (real part, imaginary part)."""

    wall: Literal["dirichlet", "neumann"] | None = None
    impedance: tuple[float, float] | None = None
    index: tuple[float, float] | None = None
    material: Material | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if [self.wall, self.impedance, self.index, self.material].count(None) != 3:
            raise Invalid("needs exactly one of wall, impedance, index and material.")
        return self

    @property
    def is_wall(self) -> bool:
        return self.wall is not None or self.impedance is not None

    def index_at(self, wavelength: float, unit: str | None) -> complex:
        if self.index is not None:
            return complex(*self.index)
        assert self.material is not None and unit is not None
        return complex(self.material.index(np.array([convert(wavelength, unit, "um")]))[0])

    def structure(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True, exclude={"material": {"name"}})


def read_above(value: Any, setting: Setting) -> Medium:
    if isinstance(value, Mapping) or (isinstance(value, str) and value.strip().lower() in _WALLS):
        raise Invalid("the top medium cannot be a wall. Give its refractive index, such as 1.0.")
    medium, indices = _read_penetrable(value, setting, ())
    worst = indices[np.argmax(indices.imag)]
    if worst.imag >= TRANSPARENT or (medium.index and worst.imag != 0) or indices.real.min() <= 0:
        raise Invalid(f"the top medium must be transparent, but has n = {worst:.6g}. Give a real, positive index.")
    return medium


def read_below(value: Any, setting: Setting) -> Medium:
    if isinstance(value, Mapping):
        return _read_impedance(value)
    word = value.strip().lower() if isinstance(value, str) else None
    if word in _WALLS:
        dirichlet = word == "dirichlet" or (word == "pec" and setting.polarization == "TE")
        return Medium(wall="dirichlet" if dirichlet else "neumann")
    return _read_penetrable(value, setting, _WALLS)[0]


def _read_impedance(table: Mapping[Any, Any]) -> Medium:
    if list(table) != ["impedance"]:
        hint = "".join(suggest(key, ["impedance"]) for key in table if key != "impedance")
        raise Invalid(f'a table here has the one key impedance, as in {{ impedance = "0.1-0.2j" }}.{hint}')
    zeta = values.complex_number(table["impedance"])
    if zeta.real < 0:
        raise Invalid("a wall with Re ζ < 0 would give out power. Use Re ζ > 0 for an absorbing wall.")
    return Medium(wall="dirichlet") if zeta == 0 else Medium(impedance=(zeta.real, zeta.imag))


def _read_penetrable(value: Any, setting: Setting, walls: tuple[str, ...]) -> tuple[Medium, np.ndarray]:
    """The medium and its index at the case's wavelengths."""
    if not isinstance(value, os.PathLike) and not (isinstance(value, str) and values.parse_complex(value) is None):
        index = values.complex_number(value)
        _check_index(index, "")
        return Medium(index=(index.real, index.imag)), np.array([index])
    name = str(value).strip()
    if not name.lower().endswith((".yml", ".yaml")) and not (name and os.path.isfile(locate(value, setting.folder))):
        forms = "".join(f'"{wall}", ' for wall in walls) + 'a refractive index such as 1.5 or "0.22+6.71j"'
        raise Invalid(f'must be {forms}, or a refractiveindex.info file such as "Au.yml".{suggest(name, walls)}')
    material = read_material(locate(value, setting.folder))
    if setting.unit is None:
        raise Invalid('a material file needs the unit of the wavelength. Add it at the top, as in unit = "um".')
    microns = convert(np.array(setting.wavelengths), setting.unit, "um")
    low, high = material.span()
    outside = (microns < low * (1 - 1e-12)) | (microns > high * (1 + 1e-12))
    if outside.any():
        low, high = (convert(end, "um", setting.unit) for end in (low, high))
        raise Invalid(
            f"wavelength {setting.wavelengths[np.argmax(outside)]:.10g} {setting.unit} is outside the file's range, "
            f"{low:.10g} to {high:.10g} {setting.unit}. Check `unit`, or use data that cover this wavelength."
        )
    indices = material.index(microns)
    for wavelength, index in zip(setting.wavelengths, indices.tolist(), strict=True):
        _check_index(index, f" at wavelength {wavelength:.10g}")
    return Medium(material=material), indices


def _check_index(index: complex, where: str) -> None:
    if not np.isfinite(index):
        raise Invalid(f"the file's formula gives no real index{where}. Check its coefficients, or use other data.")
    if index.imag < 0:
        raise Invalid(f"Im n = {index.imag:.6g}{where} is negative, which would mean gain. {_SIGN_CONVENTION}")
    if index.real < 0:
        raise Invalid(f"Re n is negative{where}. Give the refractive index n, not the permittivity n².")
    if abs(index) < 1e-30:
        raise Invalid(f'the index is zero{where}. Give a nonzero index, or "pec" for a perfect conductor.')
