"""A plane wave: of the case's scalar field, or with an azimuth or a Jones vector a conical one."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator

from blochcell.equations.base import Equation
from blochcell.equations.maxwell import Maxwell
from blochcell.geometry.regions import ABOVE
from blochcell.sources.plane import Plane
from blochsweep.case.basics import values
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.sources.base import Angle, Source, Surroundings
from blochsweep.case.sources.vectors import Vector, show_vector, unit_vector, vector_reader

JONES = {"TE": ((1.0, 0.0), (0.0, 0.0)), "TM": ((0.0, 0.0), (1.0, 0.0))}


def read_azimuth(value: Any) -> float:
    azimuth = values.real(value)
    if abs(azimuth) > 360:
        raise Invalid("must lie between -360 and 360. It is in degrees from the x axis towards the z axis.")
    return azimuth


class PlaneSource(Source):
    """uⁱ = exp(ik(x sin θ − y cos θ)), or Eⁱ = (s ŝ + p ŝ × k̂) exp(ik k̂·x) for the Jones vector [s, p]."""

    kind: Literal["plane"] = "plane"
    angle: Angle = 0.0
    azimuth: Annotated[float, BeforeValidator(read_azimuth)] | None = None
    jones: Annotated[Vector, BeforeValidator(vector_reader(2, '[s, p], such as [1, "1j"]'))] | None = None

    has_orders: ClassVar[bool] = True

    @property
    def is_vector(self) -> bool:
        return self.azimuth is not None or self.jones is not None

    def completed(self, polarization: str) -> Self:
        if not self.is_vector:
            return self
        return self.model_copy(update={"azimuth": self.azimuth or 0.0, "jones": self.jones or JONES[polarization]})

    def describe(self) -> str:
        conical = f", azimuth {self.azimuth:g} deg, Jones vector {show_vector(self.jones)}" if self.jones else ""
        return f"plane wave at {self.angle:g} deg{conical}"

    @property
    def incidence(self) -> float:
        return self.angle

    @property
    def incidence_azimuth(self) -> float | None:
        return self.azimuth

    @property
    def combination(self) -> np.ndarray:
        return np.array(unit_vector(self.jones)) if self.jones else np.ones(1)

    def axis(self, wave: float) -> tuple[float, float]:
        return self._wave(1.0).angle, np.inf

    def equation(self, scalar: Equation) -> Equation:
        if not self.is_vector:
            return scalar
        along = np.sin(np.radians(self.angle)) * np.sin(np.radians(self.azimuth or 0.0))
        return Maxwell(scalar.k0, scalar.indices, scalar.walls, gamma=scalar.bulk_wavenumbers[ABOVE].real * along)

    def placed(self, around: Surroundings, equation: Equation) -> Plane:
        return self._wave(equation.indices[ABOVE].real)

    def _wave(self, index: float) -> Plane:
        angle = float(np.radians(self.angle))
        if self.jones is None:
            return Plane(angle=angle)
        return Plane.conical(angle, np.radians(self.azimuth or 0.0), unit_vector(self.jones), index)
