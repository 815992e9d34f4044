"""The solved transform of one family of sources on one mesh, wherever its numbers are kept."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blochcell.cell.exterior import Exterior
from blochcell.cell.line import Beyond
from blochcell.cell.ports import Port, ports
from blochcell.cell.transform import Solves
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.quadrature.rule import Piece, cell_weights
from blochcell.sources.base import Patch, Source


class BlochTransform(ABC):
    """w on the rows of a zone rule, as each source's home cell sees it."""

    alpha: np.ndarray  # (rows,)
    rule: list[Piece]

    @property
    @abstractmethod
    def rayleigh(self) -> np.ndarray:
        """(sources, rows, ports, orders)"""

    @property
    @abstractmethod
    def layers(self) -> np.ndarray:
        """(sources, rows, nodes of all layered ports, u and v, orders)"""

    @abstractmethod
    def rows(self, rows: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        """(sources, rows, nodes)"""

    @abstractmethod
    def combine(self, weights: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        """(sources, sums, nodes): sums over the rows, with `weights` (sums, rows) or (sources, sums, rows)."""

    def cells(self, cells: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        """The inverse transform: nodal values in `cells` (sources, sums), which are counted from each source's home."""
        distinct, place = np.unique(cells, return_inverse=True)
        weights = cell_weights(self.rule, distinct, len(self.alpha))
        return self.combine(weights[place.reshape(cells.shape)], nodes)

    def at_home(self) -> np.ndarray:
        """(sources, nodes)"""
        return self.combine(cell_weights(self.rule, np.zeros(1), len(self.alpha)))[:, 0]


class ArrayTransform(BlochTransform):
    """A transform that is held in memory."""

    def __init__(self, alpha: np.ndarray, rule: list[Piece], solves: Solves) -> None:
        self.alpha, self.rule = alpha, rule
        self._solves = solves

    @property
    def rayleigh(self) -> np.ndarray:
        return self._solves.rayleigh

    @property
    def layers(self) -> np.ndarray:
        return self._solves.layers

    def rows(self, rows: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        return self._at(nodes)[:, rows]

    def combine(self, weights: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        return weights @ self._at(nodes)

    def _at(self, nodes: np.ndarray | None) -> np.ndarray:
        return self._solves.w if nodes is None else self._solves.w[:, :, nodes]


@dataclass(frozen=True, eq=False)
class Solution:
    """All that the other files here need. Their results run over `sources`."""

    geometry: Geometry
    equation: Equation
    space: Space
    exteriors: Sequence[Exterior]
    sources: Sequence[Source]
    patches: Sequence[Patch]
    transform: BlochTransform
    component: int = 0  # the one that `ports`, `beyond` and `outermost` speak of

    @property
    def components(self) -> int:
        return len(self.equation.components)

    def parts(self) -> list["Solution"]:
        """One for each component."""
        if self.components == 1:
            return [self]
        return [
            replace(self, sources=[each.part(c) for each in self.sources], component=c) for c in range(self.components)
        ]

    @cached_property
    def all_ports(self) -> list[Port]:
        return ports(self.equation, self.exteriors)

    @property
    def ports(self) -> list[Port]:
        """The one above, then the one below unless the mesh reaches a wall."""
        return self.all_ports[self.component :: self.components]

    def line(self, side: int, xi: np.ndarray) -> Beyond:
        return Beyond(self.all_ports[side * self.components : (side + 1) * self.components], xi)

    @property
    def meshed(self) -> Geometry:
        top, *bottom = (each.levels[0] for each in self.exteriors)
        return self.geometry.window(bottom[0] if bottom else None, top)

    def beyond(self, side: int) -> np.ndarray:
        """(sources, rows, nodes, u and v, orders), just outside each node of a layered port."""
        first = sum(len(port.levels) for port in self.all_ports[: self._place(side)] if port.is_layered)
        return self.transform.layers[:, :, first : first + len(self.ports[side].levels)]

    def outermost(self, side: int) -> np.ndarray:
        """(sources, rows, orders): the Rayleigh coefficients where a port's half-space begins."""
        if self.ports[side].is_layered:
            return self.beyond(side)[:, :, -1, 0]
        return self.transform.rayleigh[:, :, self._place(side)]

    def _place(self, side: int) -> int:
        return side * self.components + self.component

    def at_home(self) -> "Solution":
        """With every source moved by whole periods, so that its home is cell 0."""
        return replace(self, sources=[replace(source, home=0) for source in self.sources])

    def k(self, source: Source) -> complex:
        """The wavenumber of the medium that holds a source."""
        return complex(self.equation.wavenumbers[source.region])
