"""A beam of any angular density."""

from typing import Any, Literal

import numpy as np
from numpy.polynomial import chebyshev

from blochcell.equations.base import Equation
from blochcell.sources.beam import ChebyshevBeam
from blochsweep.case.basics.messages import check_keys
from blochsweep.case.basics.record import Point
from blochsweep.case.sources.base import Source, Surroundings, beam_footprint, show_point
from blochsweep.case.sources.density import Density, read_density


class BeamSource(Source):
    """uⁱ = ∫ density(θ) exp(ik[(x − x_f) sin θ − (y − y_f) cos θ]) dθ, with dθ in radians.

    `density` is given as a function of the angle in degrees or as a table, and `angles` may bound its support.
    """

    kind: Literal["beam"] = "beam"
    density: Density
    focus: Point = (0.0, 0.0)

    def __init__(self, /, **fields: Any) -> None:
        check_keys(fields, ("kind", "density", "angles", "focus"))
        fields["density"] = read_density(fields.get("density"), fields.pop("angles", None))
        super().__init__(**fields)

    @property
    def edges(self) -> np.ndarray:
        """(pieces + 1,) increasing angles in radians. The density is smooth between them and zero outside."""
        return np.radians(self.density.edges)

    @property
    def coefficients(self) -> np.ndarray:
        """(pieces, degree + 1) complex: the density's Chebyshev series on each piece."""
        return self.density.coefficients()

    def describe(self) -> str:
        return f"beam of given angular density, focus {show_point(self.focus)}"

    def axis(self, wave: float) -> tuple[float, float]:
        """Those of the Gaussian beam whose power has the same mean angle and spread, for pictures."""
        t, widths = np.linspace(-1, 1, 101), np.diff(self.edges)[:, None]
        theta = self.edges[:-1, None] + widths * (t + 1) / 2
        power = np.abs(chebyshev.chebval(t, self.coefficients.T)) ** 2 * widths
        mean = np.average(theta, weights=power)
        spread = np.sqrt(np.average((theta - mean) ** 2, weights=power))
        return float(mean), float(wave / (2 * np.pi * spread))

    def footprint(self, level: float, wave: float) -> tuple[float, float]:
        return beam_footprint(self.focus, self.axis(wave), level, wave)

    def check(self, around: Surroundings) -> None:
        around.in_periods("focus", self.focus)

    def placed(self, around: Surroundings, equation: Equation) -> ChebyshevBeam:
        around.check_distance("focus", self.focus, equation)
        x, y = around.in_periods("focus", self.focus)
        return ChebyshevBeam(home=round(x), x=x - round(x), y=y, edges=self.edges, coefficients=self.coefficients)
