"""What a point dipole holds at one gamma. Its E is (1 + grad grad / k^2) p g, and g is the integral over gamma of

    G exp(i gamma z) / 2 pi,

where G is the line source's field with kappa for k. So each component is a line source and a line dipole together:

    E_z = (kappa^2 p_z G + i gamma p . grad G) / k^2,    H_z = (p_y dG/dx - p_x dG/dy) / (i k0).
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from blochcell.cell.ports import Port
from blochcell.equations.base import Equation
from blochcell.sources.line import Line
from blochcell.sources.line_dipole import LineDipole


@dataclass(frozen=True, eq=False, kw_only=True)
class DipoleSlice(LineDipole):
    """`moment` has three components here."""

    equation: Equation
    component: int = 0

    def part(self, component: int) -> Self:
        return replace(self, component=component)

    @property
    def d(self) -> np.ndarray:
        equation, (p_x, p_y, _) = self.equation, self.moment
        kappa, k = equation.wavenumbers[self.region], equation.bulk_wavenumbers[self.region]
        if self.component == 0:
            return 1j * equation.gamma * kappa / k**2 * np.array([p_x, p_y])
        return kappa / (1j * equation.k0) * np.array([p_y, -p_x])

    @property
    def _strength(self) -> complex:
        """Of the line source."""
        ratio = self.equation.wavenumbers[self.region] / self.equation.bulk_wavenumbers[self.region]
        return complex(ratio**2 * self.moment[2]) if self.component == 0 else 0j

    def _sum(self, name: str, *arguments: Any) -> np.ndarray:
        """A method's value for the line dipole and the line source together. Mostly one of the two is zero."""
        of_line: Any = self._strength and self._strength * getattr(Line(x=self.x, y=self.y), name)(*arguments)
        if self._strength and not self.d.any():
            return of_line
        return getattr(super(), name)(*arguments) + of_line

    def value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self._sum("value", k, x, y)

    def regular_value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self._sum("regular_value", k, x, y)

    def gradient(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self._sum("gradient", k, x, y)

    def spectrum(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        return self._sum("spectrum", k, level, xi)

    def outgoing_correction(self, port: Port, xi: np.ndarray) -> np.ndarray:
        return self._sum("outgoing_correction", port, xi)
