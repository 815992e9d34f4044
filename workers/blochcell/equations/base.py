"""What the cell, the sources and the power integrals need to know of an equation."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from blochcell.elements.forms import VALUE, WeakForm

TRANSPARENT = 1e-6  # a medium with Im n below this counts as lossless. It is part of the definition of the shares.
OPAQUE = 0.5  # with Im k over this share of Re k, a wave falls by exp(-pi) within a wavelength


def is_opaque(k: Any) -> Any:
    """Whether a wave dies within about a wavelength, for a wavenumber or an index, or an array of them."""
    return k.imag > OPAQUE * k.real


class Equation(ABC):
    """A symmetric weak form whose components each obey a Helmholtz equation in every medium, at one frequency.

    Regions are numbered as in the geometry: the media first, and the walls after them.
    """

    components: ClassVar[tuple[str, ...]]  # the names of the unknowns at each node
    k0: float  # in vacuum, per period

    @property
    @abstractmethod
    def wavenumbers(self) -> np.ndarray:
        """(media,): k in the plane."""

    @property
    @abstractmethod
    def flux_factors(self) -> np.ndarray:
        """(media, components): a, where a du/dn is what the weak form leaves on a boundary."""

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
    def dtn_symbol(self, medium: int, component: int, xi: np.ndarray) -> np.ndarray:
        """a du/dn over u, for the wave exp(i xi x) that goes out into a half-space."""

    @abstractmethod
    def flux(self, medium: np.ndarray, value: np.ndarray, derivative: np.ndarray) -> np.ndarray:
        """The power that crosses a unit length, from the components (first axis) and their derivatives across it."""

    @abstractmethod
    def electromagnetic(self, medium: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
        """(E and H, x y and z, ...), from the field and its derivatives in x and y (3, ...). curl E = i k0 H."""

    @abstractmethod
    def is_transparent(self, medium: int) -> bool:
        """Whether Im n is under TRANSPARENT."""

    def wall_relation(self, medium: int, wall: int, component: int) -> np.ndarray:
        """P and Q in P u + Q a du/dn = 0 on a flat wall, with n pointing into it."""
        if self.is_fixed(wall, component):
            return np.array([1, 0], complex)
        form = self.wall_form(np.array([medium]), np.array([wall]))
        return np.array([0 if form is None else form.tensor[0, component, component, VALUE, VALUE], 1], complex)

    @property
    def opaque(self) -> np.ndarray:
        """For each medium, whether a wave dies in it within about a wavelength."""
        return is_opaque(self.wavenumbers)
