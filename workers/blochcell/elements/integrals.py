"""Integrals of fields that are given by their nodal values."""

import numpy as np

from blochcell.basics.batching import blocks
from blochcell.elements.mapping import affine_jacobians, jacobians, mapped_gradient
from blochcell.elements.space import Space

WORKING_ARRAYS = 20  # the size of the norms' temporaries, in arrays of nodal values; it only sets the blocks


def quadrature_points(space: Space, chosen: np.ndarray) -> np.ndarray:
    """(chosen, points, 2)"""
    return space.reference.tables[2] @ space.nodes[space.elements[chosen]]


def at_quadrature(space: Space, chosen: np.ndarray, nodal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Weights (chosen, points), and d/dx, d/dy, value (3, ..., chosen, points) of `nodal` (..., chosen, nodes)."""
    ref = space.reference
    j, det = jacobians(space.nodes[space.elements[chosen]], ref.tables[:2])
    rows = nodal.reshape(-1, nodal.shape[-1])
    tables = ref.tables.reshape(-1, rows.shape[1])
    real, imag = np.split(np.r_[rows.real, rows.imag] @ tables.T, 2)
    sampled = (real + 1j * imag).reshape(*nodal.shape[:-1], 3, -1)
    d_first, d_second, value = np.moveaxis(sampled, -2, 0)
    dx, dy = mapped_gradient(j, d_first, d_second)
    return np.abs(det) * ref.quadrature[1], np.array([dx / det, dy / det, value])


def squared_norms(space: Space, fields: np.ndarray) -> np.ndarray:
    """(2, fields): the integrals of |u|^2 and of |grad u|^2 over the cell, for nodal values (fields, nodes)."""
    parts = np.ascontiguousarray(fields.T).view(float)  # the real and imaginary parts count alike
    squares = np.zeros((2, parts.shape[1]))
    for curved in (False, True):
        alike = np.flatnonzero(space.curved == curved)
        for block in blocks(len(alike), WORKING_ARRAYS * space.elements.shape[1] * parts.shape[1]):
            squares += _squares(space, space.elements[alike[block]], parts, curved)
    return np.maximum(0, squares[:, ::2] + squares[:, 1::2])


def _squares(space: Space, elements: np.ndarray, parts: np.ndarray, curved: bool) -> np.ndarray:
    """The same over some elements, for real `parts` (nodes, fields)."""
    ref, count = space.reference, parts.shape[1]
    if curved:
        tables, weights = ref.tables, ref.quadrature[1]
        j, det = jacobians(space.nodes[elements], ref.tables[:2])
    else:
        # The Jacobian is constant, so coefficients in the orthonormal basis serve in place of a quadrature.
        tables, weights = ref.modal_derivatives, np.ones(1)
        j, det = affine_jacobians(space.nodes[elements[:, :3]])
    size = elements.shape[1]
    sampled = tables.reshape(-1, size) @ parts[elements.T].reshape(size, -1)
    d_first, d_second, value = sampled.reshape(3, -1, len(elements), count)

    def integral(factor: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        spread = np.broadcast_to((factor * weights).T, a.shape[:2])
        return spread.ravel() @ (a * b).reshape(-1, count)

    area = np.abs(det)
    first, second = j[:, 0], j[:, 1]  # the tangents along the two reference coordinates
    gradient = integral(np.sum(second**2, 0) / area, d_first, d_first)
    gradient -= 2 * integral(np.sum(first * second, 0) / area, d_first, d_second)
    gradient += integral(np.sum(first**2, 0) / area, d_second, d_second)
    return np.array([integral(area, value, value), gradient])
