"""The Dirichlet-to-Neumann map on a horizontal line: each Fourier mode exp(i xi x) goes out as exp(i beta |y|)."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.polynomial import chebyshev

from blochcell.elements.forms import edge_quadrature
from blochcell.elements.space import Space
from blochcell.media import Media

MIDDLE, REACH, TERMS = np.pi / 2, 1.5 * np.pi, 20


def mode_numbers(modes: int) -> np.ndarray:
    """j in xi = alpha + 2 pi j. The first is used only where alpha runs across pi, to keep the set symmetric."""
    return np.arange(-modes - 1, modes + 1)


@dataclass(frozen=True)
class Port:
    """Where the cell opens into a half-space."""

    layer: int
    level: float
    outward: int  # the sign of y going out
    k: complex
    a: complex


def ports(space: Space, media: Media) -> list[Port]:
    ends = [(float(space.box[1, 1]), 1), (float(space.box[0, 1]), -1)]
    return [
        Port(layer, level, outward, complex(media.wavenumbers[layer]), complex(media.flux_factors[layer]))
        for layer, (level, outward) in zip(media.half_spaces, ends, strict=False)
    ]


class Fourier:
    """Takes the values on a port's nodes to their Fourier coefficients. The two ends come first in `nodes`.

    The matrix is an entire function of alpha, kept as a Chebyshev series over -pi <= alpha <= 2 pi.
    """

    def __init__(self, space: Space, port: Port, modes: int) -> None:
        edges = space.boundary.where(space.on_line(1, port.level))
        nodes = np.unique(edges.nodes)
        nodes = nodes[np.argsort(space.nodes[nodes, 0])]
        self.nodes = np.r_[nodes[[0, -1]], nodes[1:-1]]
        self.centre = float(space.box[:, 0].mean())
        longest = np.ptp(space.nodes[edges.nodes, 0], axis=1).max()
        turn = np.pi * (modes + 1.5) * longest  # of the fastest mode, over half an edge
        points, normals, shapes = edge_quadrature(space, edges, int((space.order + turn) / 2 + 5 * turn ** (1 / 3)) + 3)
        x = points[..., 0]
        alpha = MIDDLE + REACH * chebyshev.chebpts1(TERMS)
        to_series = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(TERMS), TERMS - 1))
        series = np.exp(-1j * (x[..., None] - self.centre) * alpha) @ to_series.T * np.abs(normals[..., 1:])
        order = np.argsort(self.nodes)
        rows = order[np.searchsorted(self.nodes, edges.nodes, sorter=order)]
        self.table = np.zeros((TERMS, len(self.nodes), 2 * modes + 2), complex)
        for row, at, factors in zip(rows, x, series, strict=True):
            weighted = (factors.T[:, None] * shapes.T).reshape(-1, len(at))
            waves = np.exp(-2j * np.pi * np.outer(at, mode_numbers(modes)))
            self.table[:, row] += (weighted @ waves).reshape(TERMS, len(row), -1)

    def __call__(self, alphas: np.ndarray) -> np.ndarray:
        """(alphas, nodes, modes): the integrals of each shape function times exp(-i xi x)."""
        angle = np.arccos((alphas[:, None] - MIDDLE) / REACH + 0j)
        terms = np.cos(angle * np.arange(TERMS)) * np.exp(-1j * alphas[:, None] * self.centre)
        return (terms @ self.table.reshape(TERMS, -1)).reshape(len(alphas), *self.table.shape[1:])

    def compress(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """Keep only the combinations of the inner nodes that some mode sees, at any alpha.

        Returns the inner nodes, an orthogonal basis to put in their place, and those that no mode then touches.
        """
        inner, modes = self.nodes[2:], self.table.shape[2]
        if len(inner) < 1.15 * modes + 40:
            return None
        # Twice as dense in xi as the modes, and denser still at the end, these span the loads at every other xi.
        seen = self(np.pi * np.array([0.0, 1.0, 0.5, 1.25, 1.5, 1.75, 1.9, 2.0]))[:, 2:]
        loads = np.hstack([*seen[:2, :, modes // 2 - 1 :], *seen[2:, :, -2:]])
        basis, triangle, _ = scipy.linalg.qr(loads.view(float), pivoting=True, check_finite=False)
        rank = int(np.sum(np.abs(np.diag(triangle)) > 2e-14 * abs(triangle[0, 0])))
        self.nodes = self.nodes[: 2 + rank]
        reduced = (basis[:, :rank].T.copy() @ self.table[:, 2:].view(float)).view(complex)
        self.table = np.concatenate([self.table[:, :2], reduced], axis=1)
        return inner, basis, inner[rank:]
