"""Rules for the inverse Bloch transform, u(x + m) = (1 / 2 pi) times the integral of w exp(i alpha m) over the zone.

A rule is a list of pieces. Each piece can be resampled as finely as an oscillating factor needs, with no new solves.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from blochcell.elements.reference import gauss
from blochcell.zone.panels import Panel, wrapped

FINE = 32  # Gauss points on each segment of a resampled panel
MAX_RATE = 3e6


class TooFar(ValueError):
    """A point whose phase turns too often over the zone to be summed."""


@dataclass(frozen=True)
class Pole:
    x: complex  # in its panel's coordinate
    side: int = 0  # of an undamped mode: +1 if it runs right, and so counts as just above the axis; -1 if left


@dataclass(frozen=True, eq=False)
class Samples:
    alpha: np.ndarray
    weight: np.ndarray
    basis: np.ndarray  # (samples, rows): takes a function's values on the piece's rows to its values here
    conjugate: np.ndarray  # the same for the function's conjugate, continued off the real axis


@cache
def to_legendre(count: int) -> np.ndarray:
    """Takes values at `count` Gauss points to the coefficients of Legendre polynomials of mean square 1."""
    x, weights = gauss(count)
    return legendre_basis(x, count).T * weights / 2


def legendre_basis(x: np.ndarray, count: int) -> np.ndarray:
    return legendre.legvander(x, count - 1) * np.sqrt(2 * np.arange(count) + 1)


@dataclass(frozen=True, eq=False)
class PanelPiece:
    """On a panel, w is interpolated as p / q, where p is a polynomial and q vanishes at the poles."""

    panel: Panel
    rows: np.ndarray
    poles: tuple[Pole, ...] = ()

    @property
    def outline(self) -> np.ndarray:
        """alpha at equal steps of x, for measuring how fast a phase turns."""
        return self.panel.alpha(np.linspace(-1, 1, 33))

    def _denominator(self, x: np.ndarray, conjugate: bool = False) -> np.ndarray:
        poles = np.array([pole.x for pole in self.poles], complex)
        return np.prod(x[:, None] - (poles.conj() if conjugate else poles), axis=1)

    def _lagrange(self, x: np.ndarray) -> np.ndarray:
        nodes, weights = gauss(self.panel.count)
        offsets = x[:, None] - nodes
        offsets[offsets == 0] = 1e-100
        terms = (-1) ** np.arange(len(nodes)) * np.sqrt((1 - nodes**2) * weights) / offsets  # the barycentric formula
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
        inside = alpha - 2 * np.pi * turns
        x = panel.local(panel.tau_of(inside))
        here = np.flatnonzero((np.abs(inside - panel.centre) <= panel.radius + 1e-13) & (np.abs(x) <= 1 + 1e-13))
        return here, turns[here], self._rational(self._lagrange(x[here]), x[here])

    def residue(self, pole: Pole) -> np.ndarray:
        """The weights on the rows that give the residue of w, with respect to alpha."""
        x = np.array([pole.x])
        others = np.prod([pole.x - other.x for other in self.poles if other is not pole])
        return (self._lagrange(x) * self.panel.slope(x))[0] * self._denominator(gauss(self.panel.count)[0]) / others

    def resample(self, rate: float) -> Iterator[Samples]:
        """A rule for w times a factor whose phase turns by at most `rate` per unit of x."""
        if rate > MAX_RATE:
            raise TooFar
        if not self.poles and 4 * rate <= self.panel.count:  # its own nodes integrate to twice the degree
            identity = np.eye(self.panel.count)
            yield Samples(self.panel.nodes, self.panel.weights, identity, identity)
            return
        ends = self._path(rate)
        t, weights = gauss(FINE)
        for start in range(0, len(ends), 256):
            a, b = ends[start : start + 256].T[:, :, None]
            x = ((a + b) / 2 + (b - a) / 2 * t).ravel()
            weight = ((b - a) / 2 * weights).ravel() * self.panel.slope(x) / (2 * np.pi)
            x = x if x.imag.any() else x.real
            lagrange = self._lagrange(x)
            yield Samples(self.panel.alpha(x), weight, self._rational(lagrange, x), self._rational(lagrange, x, True))

    def _path(self, rate: float) -> np.ndarray:
        """(segments, 2): from -1 to 1, round each undamped pole on its far side, and shorter near every pole."""
        poles = np.array([pole.x for pole in self.poles], complex)
        corners: list[complex] = [-1]
        for pole in sorted(self.poles, key=lambda pole: pole.x.real):
            x = pole.x.real
            room = np.abs(np.r_[poles[poles != pole.x], -1, 1] - x).min()
            radius = min(0.4 * room, 1 / (rate + self.panel.count))
            if pole.side and abs(x) < 1 and (radius > 3 * abs(pole.x.imag) or pole.side * pole.x.imag <= 0):
                corners += [x - radius, x - 1j * pole.side * radius, x + radius]
        corners.append(1)
        ends = np.c_[corners[:-1], corners[1:]] * 1.0
        degree = self.panel.count + 8
        longest = 2 * ((np.sqrt(degree**2 + 4 * 34 * (rate + 1)) - degree) / (2 * (rate + 1))) ** 2
        pieces = np.ceil(np.abs(ends[:, 1] - ends[:, 0]) / longest).astype(int)
        stops = np.concatenate([np.linspace(a, b, n + 1)[:-1] for (a, b), n in zip(ends, pieces, strict=True)] + [[1]])
        waiting, done = np.c_[stops[:-1], stops[1:]], []
        while len(waiting):
            middle, half = waiting.mean(axis=1), (waiting[:, 1] - waiting[:, 0]) / 2
            z = (np.r_[poles, poles.conj()] - middle[:, None]) / half[:, None]
            near = np.any(np.abs(z - 1) + np.abs(z + 1) < 2.35, axis=1) & (np.abs(half) > 1e-13)
            done.append(waiting[~near])
            waiting = np.r_[np.c_[waiting[near, 0], middle[near]], np.c_[middle[near], waiting[near, 1]]]
        return np.concatenate(done)


@dataclass(frozen=True, eq=False)
class NodePiece:
    """Nodes of the trapezoid rule, or the one node of a plane wave, which are summed as they stand."""

    alpha: np.ndarray
    weight: float
    rows: np.ndarray
    poles = ()

    @property
    def outline(self) -> np.ndarray:
        return self.alpha

    def resample(self, rate: float) -> Iterator[Samples]:
        identity = np.eye(len(self.rows))
        yield Samples(self.alpha, np.full(len(self.rows), self.weight), identity, identity)


Piece = PanelPiece | NodePiece


def node_pieces(alpha: np.ndarray, rows: np.ndarray) -> list[Piece]:
    """Equal weights on all of `alpha`."""
    return [NodePiece(alpha[i : i + 64], 1 / len(alpha), rows[i : i + 64]) for i in range(0, len(alpha), 64)]


def turning_rate(phase: np.ndarray) -> np.ndarray:
    """How fast a phase, sampled along a piece's outline on axis 0, turns per unit of x."""
    return 17 * np.abs(np.diff(phase, axis=0)).max(axis=0, initial=0)


def cell_weights(rule: list[Piece], cells: np.ndarray, rows: int) -> np.ndarray:
    """(cells, rows): the field in each cell is this times w."""
    weights = np.zeros((len(cells), rows), complex)
    reach = np.abs(cells).max(initial=0)
    for piece in rule:
        for samples in piece.resample(float(turning_rate(reach * piece.outline))):
            for start in range(0, len(cells), 128):
                phases = np.exp(1j * np.outer(cells[start : start + 128], samples.alpha)) * samples.weight
                weights[start : start + 128, piece.rows] += phases @ samples.basis
    return weights


def spectrum(rule: list[Piece], coefficients: np.ndarray, xi: np.ndarray) -> np.ndarray:
    """(sources, len(xi)): the Fourier transform along a port, from its `coefficients` (sources, rows, modes).

    It is zero where no piece reaches, which is outside a beam's spectrum.
    """
    first = coefficients.shape[2] // 2
    found = np.zeros((len(coefficients), len(xi)), complex)
    for piece in rule:
        if isinstance(piece, PanelPiece):
            here, turns, basis = piece.at(xi)
            found[:, here] = np.einsum("pn,snp->sp", basis, coefficients[:, piece.rows][:, :, first + turns])
    even = [piece for piece in rule if isinstance(piece, NodePiece)]
    if even:
        alpha, rows = np.concatenate([p.alpha for p in even]), np.concatenate([p.rows for p in even])
        grid = (wrapped(alpha) + 2 * np.pi * np.arange(1 - first, first)[:, None]).ravel()
        order = np.argsort(grid)
        for source, values in zip(found, coefficients[:, rows, 1:], strict=True):
            source[:] = np.interp(xi, grid[order], values.T.ravel()[order])
    return found
