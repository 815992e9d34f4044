"""The map from the reference triangle to a mesh's triangles, curved ones included."""

import numpy as np

from blochcell.elements.reference import EDGES, reference
from blochcell.mesh.mesh import Mesh


def place_nodes(mesh: Mesh, triangles: np.ndarray, order: int) -> np.ndarray:
    """(triangles, nodes, 2)

    A curved edge from vertex a to b adds la lb d(s) / (s (1 - s)) to the affine map, where s = (1 + lb - la) / 2
    and d is the curve's offset from the chord. The map is then as smooth as the curve, which keeps the full rate.
    """
    nodes = reference(order).nodes
    barycentric = np.c_[1 - nodes.sum(axis=1), nodes]
    placed = barycentric @ mesh.points[triangles]
    for a, b in EDGES:
        bent = np.flatnonzero(mesh.is_curved(triangles[:, [a, b]]))
        blend = barycentric[:, a] * barycentric[:, b]
        moved = np.flatnonzero(blend > 1e-14)
        if bent.size and moved.size:
            edges = triangles[bent][:, [a, b]]
            s = (1 + barycentric[moved, b] - barycentric[moved, a]) / 2
            start, end = mesh.points[edges[:, :1]], mesh.points[edges[:, 1:]]
            offset = mesh.along(edges, s) - (start + (end - start) * s[:, None])
            placed[np.ix_(bent, moved)] += offset * (blend[moved] / (s * (1 - s)))[:, None]
    return placed


def jacobians(placed: np.ndarray, gradients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """J[i, j] = dx_i/dX_j as (2, 2, elements, points), and its determinant. `gradients` is (2, points, nodes)."""
    centred = (placed - placed[:, :1]).transpose(2, 0, 1)
    j = centred[:, None] @ gradients.transpose(0, 2, 1)
    return j, j[0, 0] * j[1, 1] - j[0, 1] * j[1, 0]


def distortion(mesh: Mesh) -> np.ndarray:
    """For each triangle, the least Jacobian of its curved map over that of the straight one."""
    quality = np.ones(len(mesh.triangles))
    bent = np.flatnonzero(mesh.is_curved(mesh.triangles[:, EDGES]).any(axis=1))
    if bent.size:
        placed = place_nodes(mesh, mesh.triangles[bent], 6)
        curved = jacobians(placed, reference(6).tables[:2])[1]
        quality[bent] = (curved / jacobians(placed[:, :3], reference(1).tables[:2, :1])[1]).min(axis=1)
    return quality
