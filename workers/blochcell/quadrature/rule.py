"""Rules for the inverse Bloch transform, u(x + m) = (1 / 2 pi) times the integral of w exp(i alpha m) over the zone.

A rule is a list of pieces. Each piece can be resampled as finely as an oscillating factor needs, with no new solves.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from blochcell.basics.batching import real_if_possible
from blochcell.basics.errors import TooFar
from blochcell.basics.gauss import composite_gauss, gauss
from blochcell.quadrature import path
from blochcell.quadrature.panels import Panel, wrapped
from blochcell.quadrature.poles import Pole

MOST_RATE = 3e6  # radians per unit of x. It takes as many points, each with a row of the interpolation matrix.
NODES_PER_RATE = 4  # with this many nodes for each radian per unit of x, a panel's own rule absorbs the phase
OUTLINE_STEPS = 32  # across a panel, for measuring how fast a phase turns
RATE_PER_STEP = 17  # a step is 1/16 of a unit of x, and the turn within one may be a little over its mean
ON_PANEL = 1e-13  # a point this far beyond a panel's end is on it but for rounding
AT_NODE = 1e-100  # stands for a zero offset in the barycentric formula, and so picks that node

# The product of two interpolants has twice the degree of one. For the most nodes that a panel has, the extra degree
# costs as much as a phase that turns at this rate.
PRODUCT_RATE = 120.0

# These only bound the memory.
SEGMENTS_AT_A_TIME, CELLS_AT_A_TIME, NODES_PER_PIECE = 256, 128, 64


@dataclass(frozen=True, eq=False)
class Samples:
    alpha: np.ndarray
    weight: np.ndarray
    basis: np.ndarray  # (samples, rows): takes a function's values on the piece's rows to its values here
    conjugate: np.ndarray  # the same for the function's conjugate, continued off the real axis


def _own_nodes(alpha: np.ndarray, weight: np.ndarray) -> Samples:
    identity = np.eye(len(alpha))
    return Samples(alpha, weight, identity, identity)


@dataclass(frozen=True, eq=False)
class PanelPiece:
    """On a panel, w is interpolated as p / q, where p is a polynomial and q vanishes at the poles."""

    panel: Panel
    rows: np.ndarray
    poles: tuple[Pole, ...] = ()

    @property
    def outline(self) -> np.ndarray:
        """alpha at equal steps of x, for `turning_rate`."""
        return self.panel.alpha(np.linspace(-1, 1, OUTLINE_STEPS + 1))

    def _denominator(self, x: np.ndarray, conjugate: bool = False) -> np.ndarray:
        poles = np.array([pole.x for pole in self.poles], complex)
        return np.prod(x[:, None] - (poles.conj() if conjugate else poles), axis=1)

    def _lagrange(self, x: np.ndarray) -> np.ndarray:
        """(points, nodes), by the barycentric formula with the weights of Gauss nodes."""
        nodes, weights = gauss(self.panel.count)
        barycentric = (-1) ** np.arange(len(nodes)) * np.sqrt((1 - nodes**2) * weights)
        offsets = x[:, None] - nodes
        offsets[offsets == 0] = AT_NODE
        terms = barycentric / offsets
        return terms / terms.sum(axis=1, keepdims=True)

    def _rational(self, lagrange: np.ndarray, x: np.ndarray, conjugate: bool = False) -> np.ndarray:
        if not self.poles:
            return lagrange
        nodes = gauss(self.panel.count)[0]
        return lagrange * self._denominator(nodes, conjugate) / self._denominator(x, conjugate)[:, None]

    def at(self, alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which of `alpha` lie here, less whole turns of 2 pi; those turns; and their interpolation matrix."""
        panel = self.panel
        turns = np.rint((alpha - panel.centre) / (2 * np.pi)).astype(int)
        reduced = alpha - 2 * np.pi * turns
        x = panel.local(panel.tau_of(reduced))
        in_interval = np.abs(reduced - panel.centre) <= panel.radius + ON_PANEL
        here = np.flatnonzero(in_interval & (np.abs(x) <= 1 + ON_PANEL))
        return here, turns[here], self._rational(self._lagrange(x[here]), x[here])

    def residue(self, pole: Pole) -> np.ndarray:
        """The weights on the rows that give the residue of w with respect to alpha: p alpha' / q' at the pole."""
        x = np.array([pole.x])
        numerator = self._lagrange(x)[0] * self._denominator(gauss(self.panel.count)[0])
        derivative = np.prod([pole.x - other.x for other in self.poles if other is not pole])
        return numerator * self.panel.slope(x) / derivative

    def resample(self, rate: float) -> Iterator[Samples]:
        """A rule for w times a factor whose phase turns by at most `rate` per unit of x. Raises TooFar."""
        panel = self.panel
        if rate > MOST_RATE:
            raise TooFar
        if not self.poles and NODES_PER_RATE * rate <= panel.count:
            yield _own_nodes(panel.nodes, panel.weights)
            return
        ends = path.segments(self.poles, panel.count, rate)
        for first in range(0, len(ends), SEGMENTS_AT_A_TIME):
            starts, stops = ends[first : first + SEGMENTS_AT_A_TIME].T
            x, dx = composite_gauss(starts, stops, path.POINTS)
            weight = dx * panel.slope(x) / (2 * np.pi)
            x = real_if_possible(x)
            lagrange = self._lagrange(x)
            yield Samples(panel.alpha(x), weight, self._rational(lagrange, x), self._rational(lagrange, x, True))


@dataclass(frozen=True, eq=False)
class NodePiece:
    """Nodes of the trapezoid rule, or the one node of a plane wave, which are summed as they stand."""

    alpha: np.ndarray
    weight: float
    rows: np.ndarray

    @property
    def outline(self) -> np.ndarray:
        return self.alpha

    def resample(self, rate: float) -> Iterator[Samples]:
        yield _own_nodes(self.alpha, np.full(len(self.rows), self.weight))


Piece = PanelPiece | NodePiece


def node_pieces(alpha: np.ndarray, rows: np.ndarray) -> list[Piece]:
    """Equal weights on all of `alpha`."""
    parts = [slice(first, first + NODES_PER_PIECE) for first in range(0, len(alpha), NODES_PER_PIECE)]
    return [NodePiece(alpha[part], 1 / len(alpha), rows[part]) for part in parts]


def panel_pieces(rule: list[Piece]) -> list[PanelPiece]:
    return [piece for piece in rule if isinstance(piece, PanelPiece)]


def turning_rate(phase: np.ndarray) -> np.ndarray:
    """How fast a phase, sampled along a piece's outline on axis 0, turns per unit of x."""
    return RATE_PER_STEP * np.abs(np.diff(phase, axis=0)).max(axis=0, initial=0)


def cell_weights(rule: list[Piece], cells: np.ndarray, rows: int) -> np.ndarray:
    """(cells, rows): the field in each cell is this times w."""
    weights = np.zeros((len(cells), rows), complex)
    furthest = np.abs(cells).max(initial=0)
    for piece in rule:
        for samples in piece.resample(float(turning_rate(furthest * piece.outline))):
            for first in range(0, len(cells), CELLS_AT_A_TIME):
                part = slice(first, first + CELLS_AT_A_TIME)
                phases = np.exp(1j * np.outer(cells[part], samples.alpha))
                weights[part, piece.rows] += (phases * samples.weight) @ samples.basis
    return weights


def spectrum(rule: list[Piece], rayleigh: np.ndarray, xi: np.ndarray) -> np.ndarray:
    """(sources, len(xi)): the Fourier transform along a port, from its coefficients (sources, rows, orders).

    It is zero where no piece reaches, which is outside a beam's spectrum.
    """
    zeroth = rayleigh.shape[2] // 2  # the place of order 0
    values = np.zeros((len(rayleigh), len(xi)), complex)
    for piece in panel_pieces(rule):
        here, turns, basis = piece.at(xi)
        values[:, here] = np.einsum("pn,snp->sp", basis, rayleigh[:, piece.rows][:, :, zeroth + turns])

    if even := [piece for piece in rule if isinstance(piece, NodePiece)]:
        alpha = np.concatenate([piece.alpha for piece in even])
        rows = np.concatenate([piece.rows for piece in even])
        grid = (wrapped(alpha) + 2 * np.pi * np.arange(1 - zeroth, zeroth)[:, None]).ravel()
        order = np.argsort(grid)
        for source, coefficients in zip(values, rayleigh[:, rows, 1:], strict=True):
            source[:] = np.interp(xi, grid[order], coefficients.T.ravel()[order])
    return values
