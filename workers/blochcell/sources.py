"""Incident fields and their Bloch transforms, w(alpha, x) = sum over m of u(x + m) exp(-i alpha m).

Each source is placed relative to its `home` cell, so that its distance from the origin costs nothing.
`drive` is -2i beta times the amplitude of the wave that comes in through a DtN line. Unlike that amplitude,
it stays finite at a Wood anomaly.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from blochcell.elements.reference import gauss
from blochcell.fields.waves import sum_waves
from blochcell.media import vertical_wavenumber


def hankel(order: int, k: complex, r: np.ndarray) -> np.ndarray:
    if k.imag:
        return special.hankel1(order, k * r)
    first, second = ((special.j0, special.y0), (special.j1, special.y1))[order]
    return first(k.real * r) + second(k.real * r) * 1j


@dataclass(frozen=True)
class Line:
    """(i/4) H0(k |x - x0|) in the medium `layer`."""

    home: int
    x: float
    y: float
    layer: int

    def incident(self, k: complex, x: np.ndarray, y: np.ndarray, floor: float = 0.0) -> np.ndarray:
        """NaN at the source, unless distances are raised to a `floor`."""
        r = np.maximum(np.hypot(x - self.x, y - self.y), floor)
        return 0.25j * hankel(0, k, np.where(r > 0, r, np.nan))

    def drive(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        return np.exp(-1j * xi * self.x + 1j * vertical_wavenumber(k, xi) * abs(self.y - level))


@dataclass(frozen=True, eq=False)
class Beam:
    """The integral of density(theta) exp(ik [(x - xf) sin theta - (y - yf) cos theta]) over `edges`' range.

    The density is a Chebyshev series between each two edges, or with no `coefficients` a Gaussian of width `spread`.
    """

    home: int
    x: float
    y: float
    edges: np.ndarray
    coefficients: np.ndarray | None = None
    angle: float = 0.0
    spread: float = 0.0  # 2 / (k waist)
    layer = 0

    def density(self, theta: np.ndarray) -> np.ndarray:
        if self.coefficients is None:
            return np.exp(-(((theta - self.angle) / self.spread) ** 2)) / (self.spread * np.sqrt(np.pi)) + 0j
        piece = np.clip(np.searchsorted(self.edges, theta.real) - 1, 0, len(self.edges) - 2)
        t = 2 * (theta - self.edges[piece]) / np.diff(self.edges)[piece] - 1
        inside = (theta.real >= self.edges[0]) & (theta.real <= self.edges[-1])
        series = np.moveaxis(self.coefficients[piece], -1, 0)
        return inside * chebyshev.chebval(np.where(inside, t, 0), series, tensor=False)

    def drive(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        found = np.zeros(xi.shape, complex)
        lit = np.abs(xi.real) < k.real
        beta = vertical_wavenumber(k, xi[lit])
        phase = np.exp(-1j * xi[lit] * self.x - 1j * beta * (level - self.y))
        found[lit] = -4j * np.pi * self.density(np.arcsin(xi[lit] / k.real)) * phase
        return found

    def quadrature(self, rate: float) -> tuple[np.ndarray, np.ndarray]:
        """Angles and weights for the density times a phase that turns by at most `rate` per radian."""
        t, w = gauss(48)
        degree = 64 if self.coefficients is None else self.coefficients.shape[1]
        cuts = np.concatenate(
            [
                np.linspace(a, b, 2 + degree // 24 + int(rate * (b - a) / 90))[:-1]
                for a, b in zip(self.edges, self.edges[1:], strict=False)
            ]
        )
        half = np.diff(cuts, append=self.edges[-1])[:, None] / 2
        return (cuts[:, None] + half * (t + 1)).ravel(), (half * w).ravel()

    def incident(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        dx, dy = x - self.x, y - self.y
        theta, weights = self.quadrature(k.real * float(np.hypot(dx, dy).max(initial=0)))
        amplitudes = (weights * self.density(theta))[None]
        return sum_waves(k.real * np.sin(theta), -k.real * np.cos(theta), amplitudes, dx, dy)[0]


def gaussian_beam(k: float, waist: float, angle: float, focus: tuple[float, float], level: float) -> Beam:
    """Its home is the cell nearest the focus or, if the beam misses that, the one where it meets the height `level`."""
    spread = 2 / (k * waist)
    edges = np.clip(angle + 5.7 * spread * np.array([-1, 1]), -np.pi / 2, np.pi / 2)  # exp(-5.7^2) is below rounding
    path = (focus[1] - level) / np.cos(angle)
    aside = path * np.sin(angle)
    missed = abs(aside) * np.cos(angle) > 2 * np.hypot(waist, spread * path)
    home = round(focus[0] + (aside if missed else 0))
    return Beam(home, focus[0] - home, focus[1], edges, None, angle, spread)


@dataclass(frozen=True)
class Plane:
    """exp(ik (x sin angle - y cos angle)). It is quasiperiodic as it stands: one alpha, of weight 1."""

    angle: float
    home = 0
    layer = 0

    def order(self, k: complex) -> int:
        """Which of the cell's Fourier modes it is."""
        return round(k.real * np.sin(self.angle) / (2 * np.pi))

    def alpha(self, k: complex) -> float:
        return float(k.real * np.sin(self.angle) - 2 * np.pi * self.order(k))

    def incident(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.exp(1j * k * (x * np.sin(self.angle) - y * np.cos(self.angle)))

    def drive(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        beta = k * np.cos(self.angle)
        return (np.abs(xi - k * np.sin(self.angle)) < 1) * -2j * beta * np.exp(-1j * beta * level)


@dataclass(frozen=True)
class Buried:
    """Lechleiter and Zhang's test problem: no wave comes in, and the wall holds the values of `exact`."""

    home: int
    x: float
    y: float
    layer = 0

    def exact(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """d/dx, d/dy and the value of a line source's field less its mirror image's in y = 0, on a new first axis."""
        found = np.zeros((3, *x.shape), complex)
        for sign in (1, -1):
            dx, dy = x - self.x, y - sign * self.y
            r = np.hypot(dx, dy)
            slope = -k * hankel(1, k, r) / r
            found += 0.25j * sign * np.array([slope * dx, slope * dy, hankel(0, k, r)])
        return found

    def incident(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.zeros(x.shape, complex)

    def drive(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        return np.zeros(xi.shape, complex)

    def transform(self, k: complex, alphas: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(points, alphas): the Bloch transform of the exact field, at points above the source."""
        reach = int(np.hypot(k.real, 32 / (points[:, 1].min() - self.y)) / (2 * np.pi)) + 2
        offsets = 2 * np.pi * np.arange(-reach, reach + 1)
        x, (heights, row) = points[:, 0] - self.x, np.unique(points[:, 1] - self.y, return_inverse=True)
        across = np.exp(1j * np.outer(x, offsets))
        found = np.exp(1j * np.outer(x, alphas))
        for column, alpha in zip(found.T, alphas, strict=True):
            beta = vertical_wavenumber(k, alpha + offsets)
            # sin(beta y0) / beta, written to be finite at beta = 0 and not to overflow for evanescent orders
            z = np.where(beta == 0, 1e-30, 2j * beta * self.y)
            column *= (across * np.exp(1j * np.outer(heights, beta))[row]) @ (self.y * np.expm1(z) / z)
        return found


Source = Line | Beam | Plane | Buried
