"""What the cell, the sources and the power integrals need to know of an equation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from blochcell.basics.waves import vertical_wavenumber
from blochcell.elements.forms import VALUE, WeakForm

TRANSPARENT = 1e-6  # a medium with Im n below this counts as lossless. It is part of the definition of the shares.
OPAQUE = 0.5  # with Im k over this share of Re k, a wave falls by exp(-pi) within a wavelength

# u = 0, du/dn = 0, or the impedance zeta in du/dn + (ik / zeta) u = 0, with n pointing out of the wall.
Wall = Literal["dirichlet", "neumann"] | complex


def is_opaque(k: Any) -> Any:
    """Whether a wave dies within about a wavelength, for a wavenumber or an index, or an array of them."""
    return k.imag > OPAQUE * k.real


class Coefficients(NamedTuple):
    """Each runs over the media, after any axes over frequencies, and the two in the middle then over the components."""

    kappa: np.ndarray  # the wavenumber in the plane, sqrt(k^2 - gamma^2)
    flux_factors: np.ndarray  # a, where a du/dn is what a component's own terms leave on a boundary
    channel_factors: np.ndarray  # the same for the polarisations that flat layers keep apart; see `layers/channels.py`
    coupling: np.ndarray  # c, with which each of two components' flux holds the other's slope along a boundary


@dataclass(frozen=True)
class Equation(ABC):
    """A symmetric weak form whose components each obey a Helmholtz equation in every medium, at one frequency.

    Regions are numbered as in the geometry: the media first, and the walls after them.
    """

    k0: float  # in vacuum, per period
    indices: tuple[complex, ...]  # n in each medium
    walls: tuple[Wall, ...] = ()  # the condition on each of the regions after the media
    gamma: complex = field(default=0.0, kw_only=True)  # the field goes as exp(i gamma z)

    components: ClassVar[tuple[str, ...]]  # the names of the unknowns at each node

    @abstractmethod
    def coefficients(self, k0: Any, indices: np.ndarray, gamma: Any) -> Coefficients:
        """Of an equation like this one. The three broadcast, so a sweep has them at all of its points at once."""

    @abstractmethod
    def volume_form(self) -> WeakForm:
        """The form over the elements. Its pieces are the media."""

    @abstractmethod
    def wall_form(self, media: np.ndarray, walls: np.ndarray) -> WeakForm | None:
        """The form over edges that lie between these media and walls, or None if no wall adds one."""

    @abstractmethod
    def is_fixed(self, wall: int, component: int) -> bool:
        """Whether a wall holds a component at given values: a Dirichlet condition."""

    @abstractmethod
    def electromagnetic(self, medium: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
        """(E and H, x y and z, ...), from each component and its derivatives in x and y (components, 3, ...)."""

    @cached_property
    def own(self) -> Coefficients:
        return self.coefficients(self.k0, np.array(self.indices, complex), self.gamma)

    @property
    def wavenumbers(self) -> np.ndarray:
        """(media,): in the plane."""
        return self.own.kappa

    @property
    def bulk_wavenumbers(self) -> np.ndarray:
        """(media,): k = k0 n."""
        return self.k0 * np.array(self.indices, complex)

    @property
    def flux_factors(self) -> np.ndarray:
        """(media, components)"""
        return self.own.flux_factors

    def at(self, gamma: complex) -> Self:
        return self if gamma == self.gamma else replace(self, gamma=gamma)

    def dtn_symbol(self, medium: int, component: int, xi: np.ndarray) -> np.ndarray:
        """a du/dn over u, for the wave exp(i xi x) that goes out into a half-space: i a beta."""
        return 1j * self.flux_factors[medium, component] * vertical_wavenumber(self.wavenumbers[medium], xi)

    def flux(self, medium: np.ndarray, value: np.ndarray, derivative: np.ndarray) -> np.ndarray:
        """The power that one component carries across a unit length at gamma = 0: Im(a conj(u) du/dn)."""
        return np.imag(self.flux_factors[medium, 0] * value.conj() * derivative)

    def is_transparent(self, medium: int) -> bool:
        return self.indices[medium].imag < TRANSPARENT

    def wall_relation(self, medium: int, wall: int, component: int) -> np.ndarray:
        """P and Q in P u + Q a du/dn = 0 on a flat wall, with n pointing into it."""
        if self.is_fixed(wall, component):
            return np.array([1, 0], complex)
        form = self.wall_form(np.array([medium]), np.array([wall]))
        return np.array([0 if form is None else form.tensor[0, component, component, VALUE, VALUE], 1], complex)

    @property
    def opaque(self) -> np.ndarray:
        """For each medium, whether a wave dies in it within about a wavelength."""
        return is_opaque(self.bulk_wavenumbers)
