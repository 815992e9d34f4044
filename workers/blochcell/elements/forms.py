"""Element matrices and integrals, as batched matrix products."""

from collections.abc import Iterator

import numpy as np

from blochcell.elements.mapping import jacobians
from blochcell.elements.reference import reference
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
    weights, values, slopes = space.reference.edge_table(count)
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
    """Weights (chosen, points), and d/dx, d/dy and the value (3, ..., chosen, points) of `local` (..., chosen, nodes)."""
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
    found = np.zeros((2, len(values)))
    for chosen in blocks(len(space.elements), 8 * len(values) * space.elements.shape[1]):
        weights, fields = at_quadrature(space, chosen, values[:, space.elements[chosen]])
        dx, dy, value = (fields.real**2 + fields.imag**2).reshape(3, len(values), -1) @ weights.ravel()
        found += [value, dx + dy]
    return found
