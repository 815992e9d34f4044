"""The Dirichlet-to-Neumann map on a horizontal line: each Fourier mode exp(i xi x) goes out as exp(i beta |y|)."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from blochcell.elements.forms import edge_quadrature
from blochcell.elements.space import Space
from blochcell.media import Media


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
    """Takes the values on a port's nodes to their Fourier coefficients. The two ends come first in `nodes`."""

    def __init__(self, space: Space, port: Port, modes: int) -> None:
        edges = space.boundary.where(space.on_line(1, port.level))
        nodes = np.unique(edges.nodes)
        nodes = nodes[np.argsort(space.nodes[nodes, 0])]
        self.nodes = np.r_[nodes[[0, -1]], nodes[1:-1]]
        longest = np.ptp(space.nodes[edges.nodes, 0], axis=1).max()
        turn = np.pi * (modes + 1.5) * longest  # of the fastest mode, over half an edge
        count = int((space.order + turn) / 2 + 5 * turn ** (1 / 3)) + 3
        points, normals, shapes = edge_quadrature(space, edges, count)
        order = np.argsort(self.nodes)
        column = order[np.searchsorted(self.nodes, edges.nodes, sorter=order)]
        self.x = points[..., 0].ravel()
        self.weighted = np.zeros((len(self.x), len(self.nodes)))
        rows = np.arange(len(self.x)).reshape(len(column), count, 1)
        self.weighted[rows, column[:, None]] = np.abs(normals[..., 1:]) * shapes
        self.waves = np.exp(-2j * np.pi * np.outer(self.x, mode_numbers(modes)))

    def __call__(self, alpha: complex, conjugate: bool = False) -> np.ndarray:
        """(nodes, modes): the integrals of each shape function times exp(-i xi x), or times exp(+i xi x)."""
        waves = self.waves * np.exp(-1j * (np.conj(alpha) if conjugate else alpha) * self.x)[:, None]
        found = (self.weighted.T @ waves.view(float)).view(complex)
        return found.conj() if conjugate else found

    def compress(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """Keep only the combinations of the inner nodes that some mode sees, at any alpha.

        Returns the inner nodes, an orthogonal basis to put in their place, and those that no mode then touches.
        """
        inner = self.nodes[2:]
        if len(inner) < 1.5 * self.waves.shape[1] + 40:
            return None
        # Dense enough in xi, and reaching far enough past the last mode, that their span holds all the others.
        upper = self.waves.shape[1] // 2 - 1
        seen = np.hstack([self(alpha)[2:, upper:] for alpha in (0.0, np.pi)])
        ends = [self(alpha)[2:, -1:] for alpha in np.pi * np.array([-0.5, 0.5, 1.25, 1.5, 1.75, 1.9, 2.0])]
        seen = np.hstack([seen, *ends]).view(float)
        basis, triangle, _ = scipy.linalg.qr(seen, pivoting=True)
        rank = int(np.sum(np.abs(np.diag(triangle)) > 2e-14 * abs(triangle[0, 0])))
        self.nodes = self.nodes[: 2 + rank]
        self.weighted = np.c_[self.weighted[:, :2], self.weighted[:, 2:] @ basis[:, :rank]]
        return inner, basis, inner[rank:]
