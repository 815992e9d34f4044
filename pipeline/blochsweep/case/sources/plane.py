"""A plane wave."""

from typing import ClassVar, Literal

import numpy as np

from blochcell.equations.base import Equation
from blochcell.sources.plane import Plane
from blochsweep.case.sources.base import Angle, Source, Surroundings


class PlaneSource(Source):
    """uⁱ = exp(ik(x sin θ − y cos θ))."""

    kind: Literal["plane"] = "plane"
    angle: Angle = 0.0

    has_orders: ClassVar[bool] = True

    def describe(self) -> str:
        return f"plane wave at {self.angle:g} deg"

    @property
    def incidence(self) -> float:
        return self.angle

    def axis(self, wave: float) -> tuple[float, float]:
        return float(np.radians(self.angle)), np.inf

    def placed(self, around: Surroundings, equation: Equation) -> Plane:
        return Plane(angle=float(np.radians(self.angle)))
