"""Where the cell opens into a half-space: the Dirichlet-to-Neumann (DtN) map on a horizontal line.

On the line, w = sum over j of c_j exp(i xi_j x), with xi_j = alpha + 2 pi j. The c_j are the Rayleigh coefficients.
With F[n, j] = int phi_n exp(-i xi_j x) dx for each shape function phi_n, they are c = F^T w, and the map adds
-conj(F) diag(symbol(xi_j)) F^T to the cell's matrix.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial import chebyshev

from blochcell.cell.exterior import Exterior
from blochcell.elements.mapping import edge_quadrature
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.layers.recursion import Layers

# F is an entire function of alpha, kept as a Chebyshev series over -pi <= alpha <= 2 pi. About the cell's centre,
# |alpha - MIDDLE| |x| <= 3 pi / 4, and the Bessel function J_20 of that is under 1e-16.
MIDDLE, REACH, TERMS = np.pi / 2, 1.5 * np.pi, 20

# Compressing a line pays only if it has more nodes than this many for each order, plus this many.
NODES_PER_ORDER, SPARE_NODES = 1.15, 40
RANK_THRESHOLD = 2e-14  # of the largest pivot: a hundred roundings
HALF_STEPS = np.pi * np.array([0.0, 1.0])  # alpha at which the orders sample xi twice as densely as they need to
END_STEPS = np.pi * np.array([0.5, 1.25, 1.5, 1.75, 1.9, 2.0])  # and more densely still at the end of its range


def order_numbers(modes: int) -> np.ndarray:
    """j from -modes - 1 to modes. The first is used only where alpha runs across pi, to keep the set symmetric."""
    return np.arange(-modes - 1, modes + 1)


def fold_wavenumber(xi: float) -> tuple[float, int]:
    """alpha and j, where xi = alpha + 2 pi j and |alpha| <= pi."""
    order = round(xi / (2 * np.pi))
    return xi - 2 * np.pi * order, order


def orders_of(rayleigh: np.ndarray) -> np.ndarray:
    """j along the last axis of an array of Rayleigh coefficients."""
    return order_numbers(rayleigh.shape[-1] // 2 - 1)


@dataclass(frozen=True, eq=False)
class Port:
    """One component of the field beyond one DtN line. `level`, `region`, `k` and `a` are of what comes last there."""

    equation: Equation
    exterior: Exterior
    component: int

    @property
    def levels(self) -> tuple[float, ...]:
        return self.exterior.levels

    @property
    def level(self) -> float:
        return self.levels[-1]

    @property
    def region(self) -> int:
        return self.exterior.regions[-1]

    @property
    def outward(self) -> int:
        return self.exterior.outward

    @property
    def is_layered(self) -> bool:
        return self.exterior.is_layered

    @property
    def is_wall(self) -> bool:
        return self.region >= len(self.equation.wavenumbers)

    @property
    def k(self) -> complex:
        return complex(self.equation.wavenumbers[self.region])

    @property
    def a(self) -> complex:
        return complex(self.equation.flux_factors[self.region, self.component])

    @property
    def transparent(self) -> bool:
        return not self.is_wall and self.equation.is_transparent(self.region)

    def symbol(self, xi: np.ndarray) -> np.ndarray:
        """Of the half-space."""
        return self.equation.dtn_symbol(self.region, self.component, xi)

    @cached_property
    def layers(self) -> Layers:
        """As its component sees each of them by itself."""
        return self._layers(self.equation.flux_factors)

    @cached_property
    def channel(self) -> Layers:
        """As the channel of the same number sees them all; see `layers/channels.py`."""
        return self._layers(self.equation.own.channel_factors)

    def _layers(self, factors: np.ndarray) -> Layers:
        equation, media = self.equation, list(self.exterior.regions[: len(self.levels) - self.is_wall])
        wall = equation.wall_relation(media[-1], self.region, self.component) if self.is_wall else None
        return Layers(np.abs(np.diff(self.levels)), equation.wavenumbers[media], factors[media, self.component], wall)


def ports(equation: Equation, exteriors: Iterable[Exterior]) -> list[Port]:
    """Line by line, and on each line component by component."""
    return [Port(equation, each, component) for each in exteriors for component in range(len(equation.components))]


@dataclass(frozen=True, eq=False)
class FourierMatrix:
    """F(alpha) on one line. Its left and right ends come first in `nodes`."""

    nodes: np.ndarray
    centre: float
    series: np.ndarray  # (TERMS, nodes, orders), of F exp(i alpha centre)

    def __call__(self, alphas: np.ndarray) -> np.ndarray:
        """(alphas, nodes, orders)"""
        angle = np.arccos((alphas[:, None] - MIDDLE) / REACH + 0j)
        polynomials = np.cos(angle * np.arange(TERMS))
        phases = np.exp(-1j * alphas[:, None] * self.centre)
        flat = (polynomials * phases) @ self.series.reshape(TERMS, -1)
        return flat.reshape(len(alphas), *self.series.shape[1:])


def fourier_matrix(space: Space, level: float, modes: int) -> FourierMatrix:
    edges = space.boundary.where(space.on_line(1, level))
    by_number = np.unique(edges.nodes)
    by_x = by_number[np.argsort(space.nodes[by_number, 0])]
    nodes = np.r_[by_x[[0, -1]], by_x[1:-1]]
    rows = np.argsort(nodes)[np.searchsorted(by_number, edges.nodes)]

    # Gauss points for a polynomial times a wave whose phase turns by `turn` over half an edge. Past the degree
    # `turn`, the wave's Legendre series falls off over a width that grows as the cube root.
    longest = np.ptp(space.nodes[edges.nodes, 0], axis=1).max()
    turn = np.pi * (modes + 1.5) * longest
    count = int((space.order + turn) / 2 + 5 * turn ** (1 / 3)) + 3
    points, normals, shapes = edge_quadrature(space, edges, count)
    x, lengths = points[..., 0], np.abs(normals[..., 1:])

    centre = float(space.box[:, 0].mean())
    samples = chebyshev.chebpts1(TERMS)
    to_series = np.linalg.inv(chebyshev.chebvander(samples, TERMS - 1))
    bloch_factors = np.exp(-1j * (x[..., None] - centre) * (MIDDLE + REACH * samples)) @ to_series.T * lengths

    orders = order_numbers(modes)
    series = np.zeros((TERMS, len(nodes), len(orders)), complex)
    for row, along, factors in zip(rows, x, bloch_factors, strict=True):
        weighted = (factors.T[:, None] * shapes.T).reshape(-1, count)
        waves = np.exp(-2j * np.pi * np.outer(along, orders))
        series[:, row] += (weighted @ waves).reshape(TERMS, len(row), -1)
    return FourierMatrix(nodes, centre, series)


class Compression(NamedTuple):
    """A line's inner nodes, made to stand for combinations of themselves, of which the orders see only some."""

    nodes: np.ndarray
    basis: np.ndarray  # orthogonal, with a column for each of `nodes`
    unseen: np.ndarray  # the last of `nodes`, which no order touches at any alpha
    fourier: FourierMatrix  # on the others


def compress(fourier: FourierMatrix) -> Compression | None:
    """By a rank-revealing QR factorisation of samples of F. None if there is little to gain."""
    inner, orders = fourier.nodes[2:], fourier.series.shape[2]
    if len(inner) < NODES_PER_ORDER * orders + SPARE_NODES:
        return None
    # F at -xi is the conjugate of F at xi, so a real basis needs xi >= 0 alone.
    throughout = fourier(HALF_STEPS)[:, 2:, orders // 2 - 1 :]
    at_the_end = fourier(END_STEPS)[:, 2:, -2:]
    columns = np.hstack([*throughout, *at_the_end])
    basis, triangle, _ = scipy.linalg.qr(columns.view(float), pivoting=True, check_finite=False)
    pivots = np.abs(np.diag(triangle))
    rank = int(np.sum(pivots > RANK_THRESHOLD * pivots[0]))
    seen = (basis[:, :rank].T.copy() @ fourier.series[:, 2:].view(float)).view(complex)
    series = np.concatenate([fourier.series[:, :2], seen], axis=1)
    return Compression(inner, basis, inner[rank:], replace(fourier, nodes=fourier.nodes[: 2 + rank], series=series))
