"""Element matrices and integrals, as batched matrix products."""

from collections.abc import Iterator

import numpy as np

from blochcell.elements.mapping import jacobians
from blochcell.elements.reference import edge_table, reference
from blochcell.elements.space import Edges, Space


def blocks(count: int, numbers_each: int) -> Iterator[np.ndarray]:
    """range(count) in pieces of about a million numbers."""
    step = max(1, 1_000_000 // max(1, numbers_each))
    for start in range(0, count, step):
        yield np.arange(start, min(start + step, count))


def element_matrices(space: Space, chosen: np.ndarray, stiffness: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """(chosen, nodes, nodes): the integrals of stiffness grad u . grad v + mass u v, with one factor per element."""
    ref = space.reference
    size = space.elements.shape[1]
    j, det = jacobians(space.nodes[space.elements[chosen, :3]], reference(1).tables[:2, :1])
    j, det = j[..., 0], np.abs(det[:, 0])
    metric = np.array([np.sum(j[:, 1] ** 2, 0), -np.sum(j[:, 0] * j[:, 1], 0), np.sum(j[:, 0] ** 2, 0)]) / det
    factors = np.c_[(stiffness * metric).T, mass * det]
    matrices = (factors @ ref.matrices.reshape(4, -1)).reshape(-1, size, size)
    for i in np.flatnonzero(space.curved[chosen]):
        j, det = jacobians(space.nodes[space.elements[chosen[i : i + 1]]], ref.tables[:2])
        j, det = j[:, :, 0, :, None], np.abs(det[0])
        dx, dy, value = ref.tables
        scale = np.sqrt(ref.quadrature[1] / det)[:, None]
        gradient = np.r_[scale * j[1, 1] * dx - scale * j[1, 0] * dy, scale * j[0, 0] * dy - scale * j[0, 1] * dx]
        value = scale * det[:, None] * value
        matrices[i] = stiffness[i] * (gradient.T @ gradient) + mass[i] * (value.T @ value)
    return matrices


def edge_quadrature(space: Space, edges: Edges, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (edges, count, 2), outward normals times the length weights (the same), and values (count, order + 1)."""
    weights, values, slopes = edge_table(space.order, count)
    placed = space.nodes[edges.nodes]
    tangent = slopes @ (placed - placed[:, :1])
    z = (space.nodes @ [1, 1j])[space.elements[edges.element, :3]]
    # The edges 0-1 and 1-2 run anticlockwise round an anticlockwise triangle, and 0-2 the other way.
    sense = np.sign(((z[:, 1] - z[:, 0]).conj() * (z[:, 2] - z[:, 0])).imag) * np.where(edges.side == 2, -1, 1)
    normals = tangent[..., ::-1] * [1, -1] * (sense[:, None] * weights)[..., None]
    return values @ placed, normals, values


def edge_masses(space: Space, edges: Edges) -> np.ndarray:
    """(edges, order + 1, order + 1): the integrals of u v along each edge."""
    _, normals, values = edge_quadrature(space, edges, space.order + 3)
    return (values.T * np.linalg.norm(normals, axis=2)[:, None]) @ values


def at_quadrature(space: Space, chosen: np.ndarray, local: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights (chosen, points), and d/dx, d/dy, value (3, ..., chosen, points) of `local` (..., chosen, nodes)."""
    ref = space.reference
    j, det = jacobians(space.nodes[space.elements[chosen]], ref.tables[:2])
    flat = local.reshape(-1, local.shape[-1])
    parts = np.r_[flat.real, flat.imag] @ ref.tables.reshape(-1, flat.shape[1]).T
    found = (parts[: len(flat)] + 1j * parts[len(flat) :]).reshape(*local.shape[:-1], 3, -1)
    dx, dy, value = np.moveaxis(found, -2, 0)
    fields = np.array([(j[1, 1] * dx - j[1, 0] * dy) / det, (j[0, 0] * dy - j[0, 1] * dx) / det, value])
    return np.abs(det) * ref.quadrature[1], fields


def squared_norms(space: Space, values: np.ndarray) -> np.ndarray:
    """(2, fields): the integrals of |u|^2 and of |grad u|^2 over the cell, for nodal `values` (fields, nodes)."""
    ref, size = space.reference, space.elements.shape[1]
    parts = np.ascontiguousarray(values.T).view(float)  # the real and imaginary parts count alike
    found = np.zeros((2, parts.shape[1]))
    for curved in (False, True):
        # On a straight element the Jacobian is constant, so the orthonormal basis serves in place of a quadrature.
        tables, weights = (ref.tables, ref.quadrature[1]) if curved else (ref.modal_derivatives, np.ones(1))
        alike = np.flatnonzero(space.curved == curved)
        for block in blocks(len(alike), 20 * size * parts.shape[1]):
            nodes = space.elements[alike[block]]
            shape = (nodes, ref.tables[:2]) if curved else (nodes[:, :3], reference(1).tables[:2, :1])
            j, det = jacobians(space.nodes[shape[0]], shape[1])
            local = parts[nodes.T].reshape(size, -1)
            dx, dy, value = (tables.reshape(-1, size) @ local).reshape(3, -1, len(nodes), parts.shape[1])
            metric = np.array([np.sum(j[:, 1] ** 2, 0), -2 * np.sum(j[:, 0] * j[:, 1], 0), np.sum(j[:, 0] ** 2, 0)])
            factors = np.r_[metric / np.abs(det), np.abs(det)[None]] * weights
            for row, factor, a, b in zip((1, 1, 1, 0), factors, (dx, dx, dy, value), (dx, dy, dy, value), strict=True):
                found[row] += np.broadcast_to(factor.T, a.shape[:2]).ravel() @ (a * b).reshape(-1, parts.shape[1])
    return np.maximum(0, found[:, ::2] + found[:, 1::2])
