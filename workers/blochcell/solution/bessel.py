"""A field with no source in a disc is the sum of c_m J_m(kr) exp(i m theta). Its values on a circle give the c_m."""

from dataclasses import dataclass

import numpy as np
from scipy.special import jv

from blochcell.geometry.planar import Point

# The circle has this share of the disc's radius, and the series is summed within this share of the circle's.
# Then the terms that are aliased are under 3^-32, and those that are left out under 30^-9.
CIRCLE_SHARE, SUMMED_SHARE = 1 / 3, 1 / 30
SAMPLES, HIGHEST = 32, 8


@dataclass(frozen=True)
class Disc:
    centre: Point
    room: float  # its radius
    k: complex

    @property
    def _radius(self) -> float:
        """Of the circle. Within a radian of the wave, no J_m is zero on it."""
        return min(CIRCLE_SHARE * self.room, 1 / abs(self.k))

    def circle(self) -> tuple[np.ndarray, np.ndarray]:
        z = complex(*self.centre) + self._radius * np.exp(2j * np.pi * np.arange(SAMPLES) / SAMPLES)
        return z.real, z.imag

    def is_central(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.hypot(x - self.centre[0], y - self.centre[1]) < SUMMED_SHARE * self._radius

    def derivatives(self, on_circle: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(3, points): u, du/dx and du/dy at central points.

        d/dx + i d/dy takes the term m to -k times the term m + 1, and d/dx - i d/dy to k times the term m - 1.
        """
        m = np.arange(-HIGHEST, HIGHEST + 1)
        c = np.fft.fft(on_circle)[m] / SAMPLES / jv(m, self.k * self._radius)
        z = x + 1j * y - complex(*self.centre)

        def series(shift: int) -> np.ndarray:
            order = m[:, None] + shift
            return c @ (jv(order, self.k * np.abs(z)) * np.exp(1j * order * np.angle(z)))

        raised, lowered = -self.k * series(1), self.k * series(-1)
        return np.array([series(0), (raised + lowered) / 2, (raised - lowered) / 2j])
