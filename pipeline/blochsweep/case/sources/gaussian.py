"""A Gaussian beam."""

from typing import Literal

import numpy as np
from pydantic import Field

from blochcell.equations.base import Equation
from blochcell.geometry.regions import ABOVE
from blochcell.sources.gaussian import Gaussian
from blochsweep.case.basics.record import Point, Positive
from blochsweep.case.sources.base import Angle, Source, Surroundings, beam_footprint, show_point
from blochsweep.errors import CaseError

WIDEST = 1e7  # a waist, in periods or in wavelengths. alpha then still has eight digits across the spectrum.
FULL_SPECTRUM = 10  # k times the waist under which a beam holds about as many wavenumbers as a line source


class GaussianSource(Source):
    """A beam whose angular density is kw/(2√π) exp(−(kw(θ − angle))²/4), where w is the waist."""

    kind: Literal["gaussian"] = "gaussian"
    waist: Positive = Field(examples=["2.0"])
    angle: Angle = 0.0
    focus: Point = (0.0, 0.0)

    def describe(self) -> str:
        return f"Gaussian beam at {self.angle:g} deg, waist {self.waist:g}, focus {show_point(self.focus)}"

    @property
    def incidence(self) -> float:
        return self.angle

    def axis(self, wave: float) -> tuple[float, float]:
        return float(np.radians(self.angle)), self.waist

    def footprint(self, level: float, wave: float) -> tuple[float, float]:
        return beam_footprint(self.focus, self.axis(wave), level, wave)

    def check(self, around: Surroundings) -> None:
        around.in_periods("focus", self.focus)

    def placed(self, around: Surroundings, equation: Equation) -> Gaussian:
        k, waist = equation.wavenumbers[ABOVE].real, self.waist / around.period
        if (width := max(waist, k * waist / (2 * np.pi))) > WIDEST:
            raise CaseError(
                f"{around.name}.waist = {self.waist:g} is {width:.3g} periods or wavelengths, and past the limit of "
                f"{WIDEST:.0e} rounding blurs its spectrum. Use a plane wave."
            )
        around.check_distance("focus", self.focus, equation, min(1, FULL_SPECTRUM / (k * waist)))
        focus = around.in_periods("focus", self.focus)
        return Gaussian.focused(k, waist, np.radians(self.angle), focus, around.geometry.span[1])
