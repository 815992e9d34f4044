"""The reference triangle (0, 0), (1, 0), (0, 1): nodes, an orthonormal basis, and quadrature."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from blochcell.basics.gauss import gauss

EDGES = np.array([[0, 1], [1, 2], [0, 2]])  # scikit-fem's order


@cache
def lobatto(order: int) -> np.ndarray:
    """order + 1 Gauss-Lobatto points on [0, 1]."""
    if order < 2:
        return np.array([0.5] if order == 0 else [0.0, 1.0])
    return np.r_[0.0, (roots_jacobi(order - 1, 1, 1)[0] + 1) / 2, 1.0]


def orthonormal(order: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Dubiner's polynomials (functions, points), by recurrences that stay regular at the vertices."""
    values = np.empty(((order + 1) * (order + 2) // 2, len(x)), np.result_type(x, y))
    u, v, z = 2 * x + y - 1, (1 - y) ** 2, 2 * y - 1
    before, first = np.zeros_like(u), np.ones_like(u)
    row = 0
    for i in range(order + 1):
        a, count = 2 * i + 1, order + 1 - i
        values[row] = first
        for j in range(1, count):
            scale = 2 * j * (j + a) * (2 * j + a - 2)
            np.multiply(z, (2 * j + a - 1) * (2 * j + a) * (2 * j + a - 2) / scale, out=values[row + j])
            values[row + j] += (2 * j + a - 1) * a * a / scale
            values[row + j] *= values[row + j - 1]
            if j > 1:
                values[row + j] -= 2 * (j + a - 1) * (j - 1) * (2 * j + a) / scale * values[row + j - 2]
        values[row : row + count] *= np.sqrt(2 * a * (i + 1 + np.arange(count)))[:, None]
        before, first = first, (a * u * first - i * v * before) / (i + 1)
        row += count
    return values


@dataclass(frozen=True)
class Reference:
    """Lagrange polynomials of one order. Nodes come as scikit-fem numbers them: vertices, edges, interior."""

    order: int

    @cached_property
    def nodes(self) -> np.ndarray:
        """(nodes, 2), by Isaac's recursive rule, which puts Lobatto points on the edges."""
        p = self.order
        index = [(p, 0, 0), (0, p, 0), (0, 0, p)]
        index += [(p - i, i, 0) for i in range(1, p)] + [(0, p - i, i) for i in range(1, p)]
        index += [(p - i, 0, i) for i in range(1, p)]
        index += [(p - i - j, i, j) for i in range(1, p) for j in range(1, p - i)]
        nodes = np.zeros((len(index), 3))
        for node, counts in zip(nodes, index, strict=True):
            for facing, (a, b) in enumerate([(1, 2), (0, 2), (0, 1)]):
                rest = p - counts[facing]
                node[[a, b]] += lobatto(p)[rest] * lobatto(rest)[[counts[a], counts[b]]]
        return (nodes / nodes.sum(axis=1, keepdims=True))[:, 1:]

    @cached_property
    def edge_nodes(self) -> np.ndarray:
        """(3, order + 1): the nodes along each edge, from its lower vertex to its higher."""
        inner = 3 + np.arange(3 * (self.order - 1)).reshape(3, -1)
        return np.c_[EDGES[:, 0], inner, EDGES[:, 1]]

    @cached_property
    def to_modal(self) -> np.ndarray:
        """Takes nodal values to the coefficients of the orthonormal basis."""
        return np.linalg.inv(orthonormal(self.order, *self.nodes.T).T)

    def values(self, points: np.ndarray) -> np.ndarray:
        """(points, nodes)"""
        return orthonormal(self.order, *points.T).T @ self.to_modal

    def gradients(self, points: np.ndarray) -> np.ndarray:
        """(2, points, nodes). A complex step gives a polynomial's derivative to rounding."""
        return np.array([self.values(points + 1e-30j * step).imag * 1e30 for step in np.eye(2)])

    @cached_property
    def nodal_derivatives(self) -> np.ndarray:
        """(2, nodes, nodes): takes nodal values to those of the two derivatives."""
        return self.gradients(self.nodes)

    @cached_property
    def modal_derivatives(self) -> np.ndarray:
        """(3, modes, nodes): takes nodal values to the coefficients of the two derivatives and of the function."""
        return np.r_[self.to_modal @ self.nodal_derivatives, self.to_modal[None]]

    @cached_property
    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Points and weights of a collapsed Gauss rule, exact to degree 2 order + 3."""
        (s, ws), (t, wt) = gauss(self.order + 2), roots_jacobi(self.order + 2, 1, 0)
        y = np.repeat((t + 1) / 2, len(s))
        return np.c_[np.tile((s + 1) / 2, len(t)) * (1 - y), y], np.outer(wt, ws).ravel() / 8

    @cached_property
    def tables(self) -> np.ndarray:
        """(3, quadrature points, nodes): the two derivatives, then the values."""
        points = self.quadrature[0]
        return np.r_[self.gradients(points), self.values(points)[None]]

    @cached_property
    def matrices(self) -> np.ndarray:
        """(3, 3, nodes, nodes): the integrals of each of v_x, v_y, v times each of u_x, u_y, u."""
        weighted = self.tables * np.sqrt(self.quadrature[1])[:, None]
        return np.array([[test.T @ trial for trial in weighted] for test in weighted])


@cache
def edge_table(order: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At `count` Gauss points on [0, 1]: the weights, and an edge's polynomials and their slopes (count, order + 1)."""
    t, weights = gauss(count)
    modal = np.linalg.inv(legendre.legvander(2 * lobatto(order) - 1, order))
    return weights / 2, legendre.legval(t, modal).T, 2 * legendre.legval(t, legendre.legder(modal)).T


@cache
def reference(order: int) -> Reference:
    return Reference(order)
