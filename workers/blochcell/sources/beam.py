"""A beam: ui = integral of density(theta) exp(ik [(x - xf) sin theta - (y - yf) cos theta]) d theta.

This is a Herglotz wave that comes down from above. Angles are in radians.
"""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from blochcell.basics.gauss import composite_gauss
from blochcell.basics.waves import sum_derivatives, vertical_wavenumber
from blochcell.cell.ports import Port
from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.sources.base import Band, Source

# The integral over theta takes segments of 48 Gauss points, which are exact to degree 95. A turn of 90 radians over
# a segment needs about 70 of those degrees to reach rounding, and that leaves 24 for the density.
POINTS, PHASE_PER_SEGMENT, DEGREE_PER_SEGMENT = 48, 90, 24


@dataclass(frozen=True, eq=False, kw_only=True)
class Beam(Source):
    """(x, y) is the focus."""

    edges: np.ndarray  # increasing angles. The density is smooth between them, and zero outside.

    @abstractmethod
    def density(self, theta: np.ndarray) -> np.ndarray:
        """Continued analytically a little way off the real axis."""

    @property
    @abstractmethod
    def degree(self) -> int:
        """Of polynomials that follow the density between two edges."""

    def value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.derivatives(k, x, y, gradient=False)[0]

    def gradient(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.derivatives(k, x, y, gradient=True)[1:].T

    def derivatives(self, k: complex, x: np.ndarray, y: np.ndarray, gradient: bool) -> np.ndarray:
        dx, dy = x - self.x, y - self.y
        theta, weights = self._quadrature(k.real * float(np.hypot(dx, dy).max(initial=0)))
        amplitudes = weights * self.density(theta)
        return sum_derivatives(k.real * np.sin(theta), -k.real * np.cos(theta), amplitudes[None], dx, dy, 1, gradient)[
            0
        ]

    def spectrum(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        """With d theta = d xi / beta, the Fourier transform of ui is 2 pi density / beta, times its phase."""
        values = np.zeros(xi.shape, complex)
        lit = np.abs(xi.real) < k.real
        beta = vertical_wavenumber(k, xi[lit])
        phase = np.exp(-1j * xi[lit] * self.x - 1j * beta * (level - self.y))
        values[lit] = -4j * np.pi * self.density(np.arcsin(xi[lit] / k.real)) * phase
        return values

    def comes_through(self, port: Port) -> bool:
        return port.outward > 0

    def free_power(self, equation: Equation) -> float:
        """2 pi a times the integral of |density|^2, by Parseval's identity."""
        theta, weights = self._quadrature(0.0)
        a = equation.flux_factors[self.region, 0].real
        return float(2 * np.pi * a * weights @ np.abs(self.density(theta)) ** 2)

    def band(self, k: complex) -> Band:
        return Band(k.real * np.sin(self.edges), fades=False)

    def family(self, geometry: Geometry, equation: Equation) -> Hashable:
        return self

    def _quadrature(self, rate: float) -> tuple[np.ndarray, np.ndarray]:
        """Angles and weights for the density times a phase that turns by at most `rate` per radian."""
        starts = []
        for a, b in zip(self.edges, self.edges[1:], strict=False):
            segments = 1 + self.degree // DEGREE_PER_SEGMENT + int(rate * (b - a) / PHASE_PER_SEGMENT)
            starts.append(np.linspace(a, b, segments, endpoint=False))
        stops = np.r_[np.concatenate(starts), self.edges[-1]]
        return composite_gauss(stops[:-1], stops[1:], POINTS)


@dataclass(frozen=True, eq=False, kw_only=True)
class ChebyshevBeam(Beam):
    """Any density, as a Chebyshev series between each two edges."""

    coefficients: np.ndarray  # (pieces, terms)

    @property
    def degree(self) -> int:
        return self.coefficients.shape[1]

    def density(self, theta: np.ndarray) -> np.ndarray:
        piece = np.clip(np.searchsorted(self.edges, theta.real) - 1, 0, len(self.edges) - 2)
        t = 2 * (theta - self.edges[piece]) / np.diff(self.edges)[piece] - 1
        inside = (theta.real >= self.edges[0]) & (theta.real <= self.edges[-1])
        series = np.moveaxis(self.coefficients[piece], -1, 0)
        return inside * chebyshev.chebval(np.where(inside, t, 0), series, tensor=False)
