"""A Gaussian beam of waist w: the density exp(-((theta - angle) / s)^2) / (s sqrt(pi)), with s = 2 / (k w)."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from blochcell.equations.base import Equation
from blochcell.geometry.planar import Point
from blochcell.geometry.regions import Geometry
from blochcell.sources.base import Band
from blochcell.sources.beam import Beam

CUT_OFF = 5.7  # spreads from the axis, where the density is exp(-5.7^2) = 8e-15 of its peak
DEGREE = 64  # of a polynomial that follows it to rounding over that range
MISSED = 2  # beam radii from the axis, where the amplitude is under 2% of its peak


@dataclass(frozen=True, eq=False, kw_only=True)
class Gaussian(Beam):
    angle: float
    spread: float  # s

    @classmethod
    def focused(cls, k: float, waist: float, angle: float, focus: Point, level: float) -> "Gaussian":
        """Its home is the cell nearest the focus or, if it misses that, the one where it meets the height `level`."""
        spread = 2 / (k * waist)
        edges = np.clip(angle + CUT_OFF * spread * np.array([-1, 1]), -np.pi / 2, np.pi / 2)
        path = (focus[1] - level) / np.cos(angle)
        aside = path * np.sin(angle)
        radius = np.hypot(waist, spread * path)
        missed = abs(aside) * np.cos(angle) > MISSED * radius
        home = round(focus[0] + (aside if missed else 0))
        return cls(home=home, x=focus[0] - home, y=focus[1], edges=edges, angle=angle, spread=spread)

    @property
    def degree(self) -> int:
        return DEGREE

    def density(self, theta: np.ndarray) -> np.ndarray:
        return np.exp(-(((theta - self.angle) / self.spread) ** 2)) / (self.spread * np.sqrt(np.pi)) + 0j

    def band(self, k: complex) -> Band:
        return super().band(k)._replace(fades=True)

    def family(self, geometry: Geometry, equation: Equation) -> Hashable:
        """Beams that differ only in their focus share their nodes."""
        return self.edges.tobytes(), self.spread
