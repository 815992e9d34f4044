"""The points of a sweep. Each is one plane wave at one frequency, and every array runs over them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blochcell.cell.exterior import Exterior
from blochcell.equations.base import TRANSPARENT, Coefficients, Equation
from blochcell.geometry.regions import ABOVE
from blochcell.layers.recursion import Layers
from blochcell.sources.plane import Plane


@dataclass(frozen=True, eq=False)
class PlaneWaves:
    like: Equation  # has their kind and their walls
    k0: np.ndarray  # (points,)
    indices: np.ndarray  # (points, media)
    angle: np.ndarray  # (points,), in radians
    azimuth: np.ndarray  # the same; 0 for a scalar field
    jones: np.ndarray  # (points, components): the amplitudes s and p, or 1 for a scalar field

    def __len__(self) -> int:
        return len(self.k0)

    def __getitem__(self, chosen: np.ndarray) -> "PlaneWaves":
        arrays = self.k0, self.indices, self.angle, self.azimuth, self.jones
        return PlaneWaves(self.like, *(each[chosen] for each in arrays))

    @property
    def components(self) -> int:
        return len(self.like.components)

    def equation(self, point: int) -> Equation:
        indices = tuple(self.indices[point].tolist())
        return replace(self.like, k0=float(self.k0[point]), indices=indices, gamma=float(self.gamma[point]))

    def source(self, point: int) -> Plane:
        if self.components == 1:
            return Plane(angle=float(self.angle[point]))
        return Plane.conical(self.angle[point], self.azimuth[point], self.jones[point], self.indices[point, ABOVE].real)

    def hardest(self) -> Equation:
        """An equation with each medium's largest k, so that its mesh serves all points."""
        largest = self.k[np.abs(self.k).argmax(axis=0), np.arange(self.k.shape[1])]
        return replace(self.like, k0=float(self.k0.max()), indices=tuple((largest / self.k0.max()).tolist()))

    @cached_property
    def k(self) -> np.ndarray:
        """(points, media)"""
        return self.k0[:, None] * self.indices

    @cached_property
    def own(self) -> Coefficients:
        return self.like.coefficients(self.k0[:, None], self.indices, self.gamma[:, None])

    @property
    def transparent(self) -> np.ndarray:
        """(points, media)"""
        return self.indices.imag < TRANSPARENT

    @cached_property
    def incident(self) -> np.ndarray:
        """xi of the incident wave."""
        return self.k[:, ABOVE].real * np.sin(self.angle) * np.cos(self.azimuth)

    @cached_property
    def gamma(self) -> np.ndarray:
        return self.k[:, ABOVE].real * np.sin(self.angle) * np.sin(self.azimuth)

    @cached_property
    def own_order(self) -> np.ndarray:
        return np.rint(self.incident / (2 * np.pi)).astype(int)

    @cached_property
    def alpha(self) -> np.ndarray:
        return self.incident - 2 * np.pi * self.own_order

    @property
    def beta(self) -> np.ndarray:
        """Of the incident wave."""
        return self.k[:, ABOVE].real * np.cos(self.angle)

    def per_amplitude(self, medium: int) -> np.ndarray:
        """(points, channels): the channel's u for a unit amplitude. That of p is of E, and its channel is of H = nE."""
        return self.indices[:, [medium]] ** np.arange(self.components)

    @property
    def amplitudes(self) -> np.ndarray:
        """(points, channels): of the incident wave."""
        return self.jones * self.per_amplitude(ABOVE)

    @property
    def power(self) -> np.ndarray:
        """What it brings to one period: a beta |u|^2 in each channel."""
        return np.sum(self.own.channel_factors[:, ABOVE].real * np.abs(self.amplitudes) ** 2, axis=1) * self.beta

    def _impedance(self, region: int) -> complex | None:
        wall = self.like.walls[region - self.indices.shape[1]]
        return None if isinstance(wall, str) else wall

    def wall_factor(self, medium: int, region: int) -> np.ndarray:
        """-i a k / zeta, which multiplies u v on a wall; 0 but for an impedance."""
        impedance = self._impedance(region)
        return -1j * self.own.flux_factors[:, medium, 0] * self.k[:, medium] * (1 / impedance if impedance else 0)

    def layers(self, exterior: Exterior, channel: int) -> Layers:
        *media, last = exterior.regions
        kappa, a = self.own.kappa, self.own.channel_factors[..., channel]
        thickness, ones = np.abs(np.diff(exterior.levels)), np.ones(len(self), complex)
        if last < self.indices.shape[1]:
            return Layers(thickness, kappa[:, [*media, last]], a[:, [*media, last]])
        is_fixed = self.like.is_fixed(last, channel)
        relation = np.c_[ones, 0 * ones] if is_fixed else np.c_[self.wall_factor(media[-1], last), ones]
        return Layers(thickness, kappa[:, media], a[:, media], relation)
