"""What the solver needs to know of a source. Nothing outside this folder asks for a source's class.

Each source is placed relative to its `home` cell, so that its distance from the origin costs nothing. Its Bloch
transform is w(alpha, x) = sum over m of u(x + m) exp(-i alpha m).
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from blochcell.basics.waves import vertical_wavenumber
from blochcell.cell.loads import Load
from blochcell.cell.ports import Port
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.geometry.planar import Point
from blochcell.geometry.regions import ABOVE, Geometry

# The elements that carry u - ui in place of u, by their cell's distance from the source's home. See `emitter.py`.
Patch = dict[int, np.ndarray]


class Band(NamedTuple):
    """The horizontal wavenumbers that a source holds, where that is not all of them."""

    edges: np.ndarray  # increasing. The spectrum is smooth between them, and zero outside.
    fades: bool  # whether it is down to rounding at both ends, so that a panel need not stop there


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(ABC):
    """The defaults describe a source that is regular in the cell, holds every alpha, and needs no patch."""

    home: int = 0
    x: float = 0.0  # its position or focus, from the home cell
    y: float = 0.0
    region: int = ABOVE  # the medium that ui lives in
    room: float = np.inf  # of a dipole: the distance to the nearest interface, or DtN line that is placed by hand
    excites_corners: ClassVar[bool] = True  # whether its field is singular at the geometry's corners
    is_dipole: ClassVar[bool] = False  # whether it reacts to the field's gradient

    def part(self, component: int) -> Self:
        """The source as one component sees it. The methods below speak of that one, by default the first."""
        return self

    @abstractmethod
    def value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """ui, for the wavenumber k of its medium."""

    @abstractmethod
    def gradient(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Of ui, with its two components on a new last axis."""

    def derivatives(self, k: complex, x: np.ndarray, y: np.ndarray, gradient: bool) -> np.ndarray:
        """(derivatives, points): ui and, with `gradient`, its derivatives in x and y."""
        value = self.value(k, x, y)[None]
        return np.r_[value, self.gradient(k, x, y).T] if gradient else value

    @abstractmethod
    def spectrum(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        """-2i beta times the Fourier transform of ui along y = level. The factor keeps it finite at a Wood anomaly."""

    @abstractmethod
    def comes_through(self, port: Port) -> bool:
        """Whether it lies in the half-space beyond the port."""

    @abstractmethod
    def free_power(self, equation: Equation) -> float:
        """What it gives in the unbounded medium; for a plane wave, over one period. NaN if that has no meaning."""

    def load(self, geometry: Geometry, equation: Equation, space: Space, patch: Patch) -> Load:
        return Load(incoming=self.incoming)

    def entry(self, port: Port) -> int | None:
        """The node beyond a port at which it loads the layers, or the line if there are none."""
        return len(port.levels) - 1 if self.comes_through(port) else None

    def incoming(self, port: Port, xi: np.ndarray) -> dict[int, np.ndarray]:
        """Its load beyond a port, by node: how much u and a du/dn fall across that, going out, on a new first axis."""
        if (node := self.entry(port)) is None:
            return {}
        k, a = complex(port.equation.wavenumbers[self.region]), port.equation.flux_factors[self.region, port.component]
        part = self.part(port.component)
        of_flux = a * part.spectrum(k, port.levels[node], xi)
        of_value = port.outward * part.step(k, xi) if port.levels[node] == self.y else np.zeros_like(of_flux)
        return {node: np.array([of_value, of_flux])}

    def step(self, k: complex, xi: np.ndarray) -> np.ndarray:
        """How much the Fourier transform of ui falls, going up across its own height."""
        return np.zeros(xi.shape, complex)

    def outgoing_correction(self, port: Port, xi: np.ndarray) -> np.ndarray:
        """From beyond a port: what to add to the Rayleigh coefficients to get the waves that leave for good."""
        return self.spectrum(port.k, port.level, xi) / (2j * vertical_wavenumber(port.k, xi))

    @property
    def singularity(self) -> Point | None:
        """Where ui is infinite, if it is anywhere in the media. Such a source has a Purcell factor."""
        return None

    def reaction(self, k: complex, derivatives: np.ndarray) -> complex:
        """R(u), the integral of conj(s) u for its density s, from u and for a dipole its gradient at the source."""
        return np.nan

    def patch_reaction(
        self, equation: Equation, space: Space, shift: int, elements: np.ndarray, u: np.ndarray
    ) -> complex:
        """One cell's part of R(us), from the nodal values u there. Only a dipole needs it."""
        return np.nan

    def patch(self, equation: Equation, space: Space) -> Patch:
        return {}

    def regular_value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """ui as the nodes hold it, which is finite even at a singularity."""
        return self.value(k, x, y)

    def horizontal_wavenumber(self, k: complex) -> float | None:
        """The one xi that it holds, if it is quasiperiodic as it stands. Such a source has diffraction orders."""
        return None

    @property
    def mode(self) -> tuple[int, int] | None:
        """For a bound mode that comes in: its direction along x, and its number among those that run that way."""
        return None

    def band(self, k: complex) -> Band | None:
        return None

    def family(self, geometry: Geometry, equation: Equation) -> Hashable:
        """Sources with equal keys need the same values of alpha, and share their solves. 0 is for the usual ones."""
        return 0

    def moved_to(self, x: float) -> Self:
        return replace(self, x=x)

    def rehomed(self, home: int) -> Self:
        """The same source, placed relative to another cell."""
        return self if home == self.home else replace(self, home=home, x=self.x + self.home - home)


def emitter_heights(sources: Iterable[Source]) -> list[float]:
    return [source.y for source in sources if source.singularity is not None]
