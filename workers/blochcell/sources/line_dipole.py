"""A line dipole: ui = d . grad G / k, where G is the line source's field and d = (-p_y, p_x) for the moment p."""

from dataclasses import dataclass, replace

import numpy as np

from blochcell.basics.batching import product
from blochcell.basics.waves import vertical_wavenumber
from blochcell.cell.ports import Port
from blochcell.elements.assembly import element_matrices
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.sources.emitter import Emitter
from blochcell.sources.line import Line, hankel

# Within this share of a radian of the wave, or of the room round the source, the nodes hold a field that falls
# linearly to zero. ui has no L2 norm, so a node that happened to lie nearer would outweigh all others in the error
# estimate. It is part of the store's format.
CORE_SHARE = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class LineDipole(Emitter):
    moment: tuple[complex, ...]  # of length 1

    is_dipole = True

    @property
    def d(self) -> np.ndarray:
        return np.array([-self.moment[1], self.moment[0]], complex)

    def _polar(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x - x0 with its components on a new last axis, and its length r."""
        offset = np.stack([x - self.x, y - self.y], axis=-1)
        return offset, np.hypot(offset[..., 0], offset[..., 1])

    def _core(self, k: complex) -> float:
        return CORE_SHARE * min(self.room, 1 / abs(k))

    def _value(self, k: complex, offset: np.ndarray, r: np.ndarray) -> np.ndarray:
        """-(i/4) H1(kr) d . (x - x0) / r"""
        return -0.25j * hankel(1, k, r) * (offset @ self.d) / r

    def value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """NaN at the source."""
        offset, r = self._polar(x, y)
        with np.errstate(invalid="ignore"):
            return self._value(k, offset, np.where(r > 0, r, np.nan))

    def regular_value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        offset, r = self._polar(x, y)
        return self._value(k, offset, np.maximum(r, self._core(k)))

    def gradient(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """-(i/4) [H1 d / r + (k H0 - 2 H1 / r) (d . e) e], where e points away from the source."""
        offset, r = self._polar(x, y)
        r = np.where(r > 0, r, np.nan)[..., None]
        with np.errstate(invalid="ignore"):
            e, first = offset / r, hankel(1, k, r) / r
            return -0.25j * (first * self.d + (k * hankel(0, k, r) - 2 * first) * (e @ self.d)[..., None] * e)

    def spectrum(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        """The line source's, where d/dx is i xi, and d/dy is i beta above the source and -i beta below it."""
        vertical = np.sign(level - self.y) * vertical_wavenumber(k, xi)
        return 1j * (self.d[0] * xi + self.d[1] * vertical) / k * Line(x=self.x, y=self.y).spectrum(k, level, xi)

    def step(self, k: complex, xi: np.ndarray) -> np.ndarray:
        return self.d[1] / k * np.exp(-1j * xi * self.x)

    def outgoing_correction(self, port: Port, xi: np.ndarray) -> np.ndarray:
        """The wave that it sends inwards goes, and the one that it sends outwards comes."""
        beta = vertical_wavenumber(port.k, xi)
        phase = beta * abs(self.y - port.level)
        across, along = 1j * xi * np.sin(phase) / beta, -port.outward * np.cos(phase)
        return np.exp(-1j * xi * self.x) * (self.d[0] * across + self.d[1] * along) / port.k

    def free_power(self, equation: Equation) -> float:
        """a Im of its reaction to ui"""
        return float(equation.flux_factors[self.region, 0].real) / 8

    def reaction(self, k: complex, derivatives: np.ndarray) -> complex:
        """-conj(d) . grad u / k"""
        return complex(-self.d.conj() @ derivatives[1:] / k)

    def patch_reaction(
        self, equation: Equation, space: Space, shift: int, elements: np.ndarray, u: np.ndarray
    ) -> complex:
        """R(us) = g(u - I ui) / a, where g is the load of the conjugate moment; see `emitter.py`.

        Near an interface Re R is far larger than Im R, and only reciprocity keeps it out of a complex moment's power.
        The gradient at a point is not reciprocal on a mesh. g(u) is, and so is g(I ui) once its term on the rim is
        averaged with the same term for the two moments swapped.
        """
        k, a = complex(equation.wavenumbers[self.region]), equation.flux_factors[self.region, 0]
        conjugate = replace(self, moment=tuple(np.conj(self.moment)))
        own, other = (each._local_load(equation, space, shift, elements) for each in (self, conjugate))
        applied = product(element_matrices(space, equation.volume_form(), elements), other.lifted[..., None])[..., 0]
        inside = np.sum(applied * (u[space.elements[elements]] - own.lifted))

        x, y = (space.nodes[own.unknowns] + [shift, 0]).T
        of_incident = other.values @ self.regular_value(k, x, y) + own.values @ conjugate.regular_value(k, x, y)
        return complex((inside + other.values @ u[own.unknowns] - of_incident / 2) / a)
