"""A line source: ui = (i/4) H0(k |x - x0|), the Green's function of its medium."""

import numpy as np
from scipy import special

from blochcell.basics.waves import vertical_wavenumber
from blochcell.cell.ports import Port
from blochcell.equations.base import Equation
from blochcell.sources.emitter import Emitter

CORE = 1e-7  # a node closer than this to the source takes ui at this distance. It is part of the store's format.


class Line(Emitter):
    def value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """NaN at the source."""
        r = np.hypot(x - self.x, y - self.y)
        return 0.25j * hankel(0, k, np.where(r > 0, r, np.nan))

    def regular_value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return 0.25j * hankel(0, k, np.maximum(np.hypot(x - self.x, y - self.y), CORE))

    def gradient(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """-(ik/4) H1(kr) (x - x0) / r"""
        offset = np.stack([x - self.x, y - self.y], axis=-1)
        r = np.hypot(offset[..., 0], offset[..., 1])[..., None]
        r = np.where(r > 0, r, np.nan)
        return -0.25j * k * hankel(1, k, r) * (offset / r)

    def spectrum(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        """The Fourier transform of ui is (i / 2 beta) exp(-i xi x0 + i beta |y - y0|)."""
        return np.exp(-1j * xi * self.x + 1j * vertical_wavenumber(k, xi) * abs(self.y - level))

    def outgoing_correction(self, port: Port, xi: np.ndarray) -> np.ndarray:
        """The wave that it sends inwards goes, and the one that it sends outwards comes."""
        beta = vertical_wavenumber(port.k, xi)
        return np.exp(-1j * xi * self.x) * np.sin(beta * abs(self.y - port.level)) / beta

    def free_power(self, equation: Equation) -> float:
        """a Im ui(x0)"""
        return float(equation.flux_factors[self.region, 0].real) / 4

    def reaction(self, k: complex, derivatives: np.ndarray) -> complex:
        return complex(derivatives[0])


def hankel(order: int, k: complex, r: np.ndarray) -> np.ndarray:
    """H_order(kr), of the first kind. For a real k, SciPy's real routines are several times as fast."""
    if k.imag:
        return special.hankel1(order, k * r)
    first, second = ((special.j0, special.y0), (special.j1, special.y1))[order]
    return first(k.real * r) + second(k.real * r) * 1j
