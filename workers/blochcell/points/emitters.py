"""The kinds of point source. Each has a few basic sources at one place, of which every other is a combination."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from blochcell.equations.base import Equation
from blochcell.solution.field import Points, electromagnetic, field
from blochcell.solution.solution import Solution
from blochcell.sources.base import Source
from blochcell.sources.line import Line
from blochcell.sources.point_dipole import DipoleSlice


@dataclass(frozen=True, eq=False)
class PointEmitter(ABC):
    """It lies at z = 0. Its fields are (basic sources, values, points), and the first values are of its own kind."""

    line: Line  # through it
    room: float  # the distance to the nearest interface, or DtN line that is placed by hand

    # What the mirror z -> -z does to each basic source and each value. It takes the field at gamma to that at -gamma.
    source_parity: ClassVar[np.ndarray]
    value_parity: ClassVar[np.ndarray]

    @abstractmethod
    def slices(self, equation: Equation) -> list[Source]:
        """What each basic source holds at the equation's gamma."""

    @abstractmethod
    def scattered(self, solution: Solution, points: Points) -> np.ndarray:
        """Of a solution for its `slices`."""

    @abstractmethod
    def incident(self, equation: Equation, offsets: np.ndarray) -> np.ndarray:
        """At `offsets` (3, points) from it. NaN at the source."""

    @abstractmethod
    def free_reaction(self, equation: Equation) -> float:
        """Im of its own incident field at the source. Times a, it is its power in the unbounded medium."""

    @abstractmethod
    def channels(self, equation: Equation, q: np.ndarray, waves: np.ndarray) -> np.ndarray:
        """(basic sources, channels, q) of its plane wave exp(iqx), from the `waves` G and D of `stack.py`."""

    @abstractmethod
    def wave_values(self, equation: Equation, medium: int, q: np.ndarray, u: np.ndarray, du: np.ndarray) -> np.ndarray:
        """Of such a wave, from its `channels` and their derivatives in y."""

    def turned_sources(self, values: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
        """`values` (basic sources, ..., points) once the wave is turned from x towards z."""
        return values

    def turned(self, values: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
        """The same for its fields, whose components turn too."""
        return values

    def k(self, equation: Equation) -> complex:
        return complex(equation.bulk_wavenumbers[self.line.region])

    def mirrored(self, values: np.ndarray) -> np.ndarray:
        return np.multiply.outer(self.source_parity, self.value_parity)[..., None] * values

    def purcell_matrix(self, equation: Equation, at_source: np.ndarray) -> np.ndarray:
        """F, so that conj(p) F p is the Purcell factor of the combination p; from the scattered field at the source.

        Reciprocity makes it symmetric. The mesh does not quite, so it is averaged with its transpose.
        """
        green = at_source[:, : len(at_source)].imag
        return np.eye(len(green)) + (green + green.T) / 2 / self.free_reaction(equation)


def _spherical_wave(k: complex, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """g = exp(ikr) / 4 pi r, and r"""
    r = np.linalg.norm(offsets, axis=0)
    r = np.where(r > 0, r, np.nan)
    with np.errstate(invalid="ignore"):
        return np.exp(1j * k * r) / (4 * np.pi * r), r


class Monopole(PointEmitter):
    """ui = g. Its one value is u."""

    source_parity = value_parity = np.ones(1)

    def slices(self, equation: Equation) -> list[Source]:
        return [self.line]

    def scattered(self, solution: Solution, points: Points) -> np.ndarray:
        return field(solution, points, "scattered")[:, None]

    def incident(self, equation: Equation, offsets: np.ndarray) -> np.ndarray:
        return _spherical_wave(self.k(equation), offsets)[0][None, None]

    def free_reaction(self, equation: Equation) -> float:
        return self.k(equation).real / (4 * np.pi)

    def channels(self, equation: Equation, q: np.ndarray, waves: np.ndarray) -> np.ndarray:
        return waves[None, :, 0]

    def wave_values(self, equation: Equation, medium: int, q: np.ndarray, u: np.ndarray, du: np.ndarray) -> np.ndarray:
        return u


class Dipole(PointEmitter):
    """Ei = (1 + grad grad / k^2) p g, for p along x, y and z. Its values are E and then H."""

    source_parity = np.array([1, 1, -1])
    value_parity = np.r_[source_parity, -source_parity]

    def slices(self, equation: Equation) -> list[Source]:
        line = self.line
        place = {"home": line.home, "x": line.x, "y": line.y, "region": line.region, "room": self.room}
        return [DipoleSlice(moment=tuple(p), equation=equation, **place) for p in np.eye(3).tolist()]  # type: ignore[arg-type]

    def scattered(self, solution: Solution, points: Points) -> np.ndarray:
        return electromagnetic(solution, points, "scattered").reshape(3, 6, -1)

    def incident(self, equation: Equation, offsets: np.ndarray) -> np.ndarray:
        """With e the direction from the source and s = 1 / kr,

        E = g [(1 + is - s^2) p + (3 s^2 - 3is - 1) (e . p) e],    H = n g (1 + is) e x p.
        """
        k, moments = self.k(equation), np.eye(3)[..., None]
        g, r = _spherical_wave(k, offsets)
        with np.errstate(invalid="ignore"):
            e, s = offsets / r, 1 / (k * r)
            electric = (1 + 1j * s - s**2) * moments + (3 * s**2 - 3j * s - 1) * e[:, None] * e
            magnetic = k / equation.k0 * (1 + 1j * s) * np.cross(e[None], moments, axis=1)
            return g * np.concatenate([electric, magnetic], axis=1)

    def free_reaction(self, equation: Equation) -> float:
        return self.k(equation).real / (6 * np.pi)

    def channels(self, equation: Equation, q: np.ndarray, waves: np.ndarray) -> np.ndarray:
        """E_z = p_z G, and H_z = (iq p_y G - p_x D) / (i k0)."""
        (of_e, _), (g, d) = waves
        return np.array([[0 * g, 1j * d / equation.k0], [0 * g, q * g / equation.k0], [of_e, 0 * g]])

    def wave_values(self, equation: Equation, medium: int, q: np.ndarray, u: np.ndarray, du: np.ndarray) -> np.ndarray:
        """H = curl E / (i k0), and E = i curl H / (k0 eps)."""
        to_h, to_e = 1 / (1j * equation.k0), 1j / (equation.k0 * equation.indices[medium] ** 2)
        e, h = u.swapaxes(0, 1)
        values = [to_e * du[:, 1], -1j * q * to_e * h, e, to_h * du[:, 0], -1j * q * to_h * e, h]
        return np.stack(values, axis=1)

    def turned_sources(self, values: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
        (x, y, z), cosine, sine = values, np.cos(azimuths), np.sin(azimuths)
        return np.array([cosine * x - sine * z, y, sine * x + cosine * z])

    def turned(self, values: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
        by_axis = self.turned_sources(values, azimuths).reshape(3, 2, 3, -1).swapaxes(0, 2)
        return self.turned_sources(by_axis, azimuths).swapaxes(0, 2).reshape(values.shape)
