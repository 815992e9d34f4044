"""Local matrices of elements of any order, as batched matrix products.

scikit-fem calls a form once for each pair of shape functions, which is 14,400 times at order 14. Here the form's
coefficient tensor C multiplies integrals of the shape functions that are formed all at once.
"""

import numpy as np

from blochcell.elements.forms import VALUE, WeakForm, interleaved
from blochcell.elements.mapping import affine_jacobians, edge_quadrature, jacobians, mapped_gradient
from blochcell.elements.space import Edges, Space


def element_matrices(space: Space, weak: WeakForm, chosen: np.ndarray) -> np.ndarray:
    """(chosen, unknowns, unknowns), for a form whose pieces are the regions."""
    tensor = weak.tensor[space.region[chosen]]
    blocks = _straight(space, tensor, chosen)
    for i in np.flatnonzero(space.curved[chosen]):
        blocks[i] = _curved(space, tensor[i], chosen[i])
    return interleaved(blocks)


def _straight(space: Space, tensor: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """(u_x, u_y, u) is a constant matrix G times its like on the reference triangle, where C becomes |J| G^T C G."""
    j, det = affine_jacobians(space.nodes[space.elements[chosen, :3]])
    to_element = np.zeros((len(chosen), 1, 1, 3, 3))
    dx, dy = mapped_gradient(j, *np.eye(2))
    to_element[:, 0, 0, 0, :2] = dx / det
    to_element[:, 0, 0, 1, :2] = dy / det
    to_element[..., VALUE, VALUE] = 1
    on_reference = to_element.swapaxes(-1, -2) @ tensor @ to_element

    factors = (np.abs(det) * on_reference.reshape(len(chosen), -1)).reshape(-1, 9)
    used = factors.any(axis=0)
    size = space.elements.shape[1]
    blocks = factors[:, used] @ space.reference.matrices.reshape(9, -1)[used]
    return blocks.reshape(*tensor.shape[:3], size, size)


def _curved(space: Space, tensor: np.ndarray, element: int) -> np.ndarray:
    """By quadrature, with the square root of each weight on either factor."""
    ref = space.reference
    j, det = jacobians(space.nodes[space.elements[[element]]], ref.tables[:2])
    root_weight = np.sqrt(ref.quadrature[1] * np.abs(det[0]))[:, None]
    scaled_j = j[:, :, 0, :, None] * (root_weight / det[0, :, None])
    d_first, d_second, value = ref.tables
    shapes = (*mapped_gradient(scaled_j, d_first, d_second), root_weight * value)

    size = space.elements.shape[1]
    blocks = np.zeros((*tensor.shape[:2], size, size), tensor.dtype)
    for test, trial in zip(*np.nonzero(tensor.any(axis=(0, 1))), strict=True):
        blocks += tensor[:, :, test, trial, None, None] * (shapes[test].T @ shapes[trial])
    return blocks


def edge_matrices(space: Space, weak: WeakForm, edges: Edges, count: int) -> np.ndarray:
    """(edges, unknowns, unknowns) by `count` Gauss points, for a form whose pieces are these edges."""
    if weak.tensor[..., :VALUE, :].any() or weak.tensor[..., :VALUE].any():
        raise ValueError("a form on edges may hold values only, and no derivatives")
    _, normals, values = edge_quadrature(space, edges, count)
    lengths = np.linalg.norm(normals, axis=2)
    masses = (values.T * lengths[:, None]) @ values
    return interleaved(weak.tensor[..., VALUE, VALUE, None, None] * masses[:, None, None])
