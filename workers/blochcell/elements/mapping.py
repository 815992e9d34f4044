"""The map from the reference triangle to an element, and what it does to gradients and edges."""

import numpy as np

from blochcell.elements.reference import edge_table, reference
from blochcell.elements.space import Edges, Space
from blochcell.geometry.planar import signed_areas


def jacobians(placed: np.ndarray, gradients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """J[i, j] = dx_i/dX_j as (2, 2, elements, points), and its determinant.

    `placed` is (elements, nodes, 2), and `gradients` is (2, points, nodes).
    """
    centred = (placed - placed[:, :1]).transpose(2, 0, 1)
    j = centred[:, None] @ gradients.transpose(0, 2, 1)
    return j, j[0, 0] * j[1, 1] - j[0, 1] * j[1, 0]


def affine_jacobians(vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same for straight triangles (elements, 3, 2), at one point that stands for all."""
    return jacobians(vertices, reference(1).tables[:2, :1])


def mapped_gradient(j: np.ndarray, d_first: np.ndarray, d_second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """det J times (d/dx, d/dy), from the derivatives in the two reference coordinates."""
    return j[1, 1] * d_first - j[1, 0] * d_second, j[0, 0] * d_second - j[0, 1] * d_first


def edge_quadrature(space: Space, edges: Edges, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (edges, count, 2), outward normals times the length weights (the same), and values (count, order + 1)."""
    weights, values, slopes = edge_table(space.order, count)
    placed = space.nodes[edges.nodes]
    tangents = slopes @ (placed - placed[:, :1])
    # The edges 0-1 and 1-2 run anticlockwise round an anticlockwise triangle, and 0-2 the other way.
    orientation = np.sign(signed_areas(space.nodes[space.elements[edges.element, :3]]))
    anticlockwise = orientation * np.where(edges.side == 2, -1, 1)
    turned_right = tangents[..., ::-1] * [1, -1]
    normals = turned_right * (anticlockwise[:, None] * weights)[..., None]
    return values @ placed, normals, values
