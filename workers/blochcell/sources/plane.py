"""A plane wave: ui = exp(ik (x sin angle - y cos angle)). It is quasiperiodic as it stands: one alpha, of weight 1."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from blochcell.cell.loads import Load
from blochcell.cell.ports import Port, fold_wavenumber
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.sources.base import Patch, Source


@dataclass(frozen=True, eq=False, kw_only=True)
class Plane(Source):
    angle: float  # in radians, of its direction within the plane
    amplitudes: tuple[complex, ...] = (1,)  # of each component
    component: int = 0

    @classmethod
    def conical(cls, angle: float, azimuth: float, jones: Sequence[complex], index: float) -> Self:
        """E_z and H_z of E = s s^ + p s^ x k^, with s^ = (-sin azimuth, 0, cos azimuth), in a medium of `index`."""
        s, p = jones
        level, slanted = np.cos(azimuth), np.sin(azimuth) * np.cos(angle)
        in_plane = np.arctan2(np.sin(angle) * np.cos(azimuth), np.cos(angle))
        return cls(angle=float(in_plane), amplitudes=(s * level + p * slanted, index * (p * level - s * slanted)))

    def part(self, component: int) -> Self:
        return replace(self, component=component)

    def value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.amplitudes[self.component] * np.exp(1j * k * (x * np.sin(self.angle) - y * np.cos(self.angle)))

    def gradient(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return 1j * k * self.value(k, x, y)[..., None] * [np.sin(self.angle), -np.cos(self.angle)]

    def spectrum(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        """For the orders xi of its own alpha, which lie 2 pi apart."""
        beta = k * np.cos(self.angle)
        is_own_order = np.abs(xi - self.horizontal_wavenumber(k)) < np.pi
        return self.amplitudes[self.component] * is_own_order * -2j * beta * np.exp(-1j * beta * level)

    def comes_through(self, port: Port) -> bool:
        return port.outward > 0

    def free_power(self, equation: Equation) -> float:
        """a k cos(angle)"""
        a, k = equation.flux_factors[self.region, 0], equation.wavenumbers[self.region]
        return float(a.real * k.real * np.cos(self.angle))

    def load(self, geometry: Geometry, equation: Equation, space: Space, patch: Patch) -> Load:
        order = fold_wavenumber(self.horizontal_wavenumber(equation.wavenumbers[self.region]))[1]
        return Load(incoming=self.incoming, only=order if geometry.flat else None)

    def horizontal_wavenumber(self, k: complex) -> float:
        return float(k.real * np.sin(self.angle))

    def family(self, geometry: Geometry, equation: Equation) -> Hashable:
        return self
