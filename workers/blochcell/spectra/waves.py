"""The points of a sweep. Each is one plane wave at one frequency, and every array runs over them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blochcell.cell.exterior import Exterior
from blochcell.equations.base import TRANSPARENT
from blochcell.equations.helmholtz import Helmholtz
from blochcell.geometry.regions import ABOVE
from blochcell.layers.recursion import Layers
from blochcell.sources.plane import Plane


@dataclass(frozen=True, eq=False)
class PlaneWaves:
    like: Helmholtz  # has their walls and polarization
    k0: np.ndarray  # (points,)
    indices: np.ndarray  # (points, media)
    angle: np.ndarray  # (points,), in radians

    def __len__(self) -> int:
        return len(self.k0)

    def __getitem__(self, chosen: np.ndarray) -> "PlaneWaves":
        return PlaneWaves(self.like, self.k0[chosen], self.indices[chosen], self.angle[chosen])

    def equation(self, point: int) -> Helmholtz:
        return replace(self.like, k0=float(self.k0[point]), indices=tuple(self.indices[point].tolist()))

    def source(self, point: int) -> Plane:
        return Plane(angle=float(self.angle[point]))

    def hardest(self) -> Helmholtz:
        """An equation with each medium's largest k, so that its mesh serves all points."""
        largest = self.k[np.abs(self.k).argmax(axis=0), np.arange(self.k.shape[1])]
        return replace(self.like, k0=float(self.k0.max()), indices=tuple((largest / self.k0.max()).tolist()))

    @cached_property
    def k(self) -> np.ndarray:
        """(points, media)"""
        return self.k0[:, None] * self.indices

    @cached_property
    def a(self) -> np.ndarray:
        """(points, media)"""
        return self.indices**self.like.flux_exponent

    @property
    def transparent(self) -> np.ndarray:
        """(points, media)"""
        return self.indices.imag < TRANSPARENT

    @cached_property
    def incident(self) -> np.ndarray:
        """xi of the incident wave."""
        return self.k[:, ABOVE].real * np.sin(self.angle)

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

    @property
    def power(self) -> np.ndarray:
        """What it brings to one period: a beta."""
        return self.a[:, ABOVE].real * self.beta

    def wall(self, region: int) -> str | complex | None:
        """None for a medium."""
        media = self.indices.shape[1]
        return self.like.walls[region - media] if region >= media else None

    def wall_factor(self, medium: int, region: int) -> np.ndarray:
        """-i a k / zeta, which multiplies u v on a wall; 0 but for an impedance."""
        wall = self.wall(region)
        admittance = 0 if wall is None or isinstance(wall, str) else 1 / wall
        return -1j * self.a[:, medium] * self.k[:, medium] * admittance

    def layers(self, exterior: Exterior) -> Layers:
        *media, last = exterior.regions
        thickness, ones = np.abs(np.diff(exterior.levels)), np.ones(len(self), complex)
        if (wall := self.wall(last)) is None:
            return Layers(thickness, self.k[:, [*media, last]], self.a[:, [*media, last]])
        relation = np.c_[ones, 0 * ones] if wall == "dirichlet" else np.c_[self.wall_factor(media[-1], last), ones]
        return Layers(thickness, self.k[:, media], self.a[:, media], relation)
