"""A medium: a wall, a constant index or a dispersive material."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from blochsweep.case.basics.messages import Invalid
from blochsweep.case.basics.record import Record
from blochsweep.case.media.material import Material
from blochsweep.errors import CaseError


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
        """The refractive index at a vacuum wavelength in the case's unit, which is `unit`."""
        return complex(self.indices_at([wavelength], unit)[0])

    def indices_at(self, wavelengths: Sequence[float], unit: str | None) -> np.ndarray:
        if self.index is not None:
            return np.full(len(wavelengths), complex(*self.index))
        material = self.material
        assert material is not None
        for wavelength in wavelengths if material.origin == "function" else ():
            if not _is_among(wavelength, material.n.wavelength):
                raise CaseError(
                    f"wavelength = {wavelength!r}: the {material.name} was not sampled there. "
                    "Load the case again with this wavelength."
                )
        return material.index(material.own_wavelengths(np.array(wavelengths), unit))

    def structure(self) -> dict[str, Any]:
        """All that decides the index. For a function that is every sample, so no other can pass for it."""
        return self.model_dump(mode="json", exclude_none=True, exclude={"material": {"name"}})


def _is_among(value: float, increasing: tuple[float, ...]) -> bool:
    place = bisect_left(increasing, value)
    return increasing[place : place + 1] == (value,)
