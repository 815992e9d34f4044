"""Lechleiter and Zhang's test problem (their section 7). No wave comes in, and a Dirichlet wall holds the values of

    G(x, x0) = (i/4) [H0(k |x - x0|) - H0(k |x - x0'|)],

where x0 lies inside the wall and x0' is its mirror image in y = 0. So G is the exact solution.
"""

from functools import partial

import numpy as np

from blochcell.basics.waves import vertical_wavenumber
from blochcell.cell.loads import Load
from blochcell.cell.ports import Port
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.sources.base import Patch, Source
from blochcell.sources.line import Line

DECAYED = 32  # orders that fall by more than exp(-32) = 1e-14 on their way up to the wall are left out
NEARLY_ZERO = 1e-30  # stands for z = 0 in expm1(z) / z


class Buried(Source):
    excites_corners = False

    def value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.zeros(x.shape, complex)

    def gradient(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.zeros((*x.shape, 2), complex)

    def spectrum(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        return np.zeros(xi.shape, complex)

    def comes_through(self, port: Port) -> bool:
        return False

    def free_power(self, equation: Equation) -> float:
        return np.nan

    def load(self, geometry: Geometry, equation: Equation, space: Space, patch: Patch) -> Load:
        return Load(wall_values=partial(self.transform, complex(equation.wavenumbers[self.region])))

    def exact(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """dG/dx, dG/dy and G, on a new first axis."""
        source, image = Line(x=self.x, y=self.y), Line(x=self.x, y=-self.y)
        gradient = source.gradient(k, x, y) - image.gradient(k, x, y)
        return np.array([gradient[..., 0], gradient[..., 1], source.value(k, x, y) - image.value(k, x, y)])

    def transform(self, k: complex, alphas: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(points, alphas): the Bloch transform of G, at points above the source.

        It is the sum over orders of exp(i xi (x - x0) + i beta y) sin(beta y0) / beta.
        """
        x = points[:, 0] - self.x
        heights, row = np.unique(points[:, 1] - self.y, return_inverse=True)
        highest_order = int(np.hypot(k.real, DECAYED / heights[0]) / (2 * np.pi)) + 2
        offsets = 2 * np.pi * np.arange(-highest_order, highest_order + 1)
        across = np.exp(1j * np.outer(x, offsets))
        values = np.exp(1j * np.outer(x, alphas))
        for column, alpha in zip(values.T, alphas, strict=True):
            beta = vertical_wavenumber(k, alpha + offsets)
            # exp(i beta y0) sin(beta y0) / beta, written to be finite at beta = 0 and not to overflow
            z = np.where(beta == 0, NEARLY_ZERO, 2j * beta * self.y)
            amplitudes = self.y * np.expm1(z) / z
            upward = np.exp(1j * np.outer(heights, beta))
            column *= (across * upward[row]) @ amplitudes
        return values
