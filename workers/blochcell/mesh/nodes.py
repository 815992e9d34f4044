"""From a mesh to a finite element space: scikit-fem numbers the nodes, and a blending map places them."""

from dataclasses import replace

import numpy as np
from skfem import MeshTri
from skfem.assembly import Dofs

from blochcell.elements.lagrange import ElementTriLagrange
from blochcell.elements.mapping import affine_jacobians, jacobians
from blochcell.elements.reference import EDGES, reference
from blochcell.elements.space import Space
from blochcell.geometry.curves import along_chords
from blochcell.mesh.mesh import Mesh, edge_key

OFF_THE_EDGE = 1e-14  # a product of barycentric coordinates that is more than the rounding of zero
DISTORTION_ORDER = 6  # enough to follow an edge that the outline has found smooth


def build_space(mesh: Mesh, order: int) -> Space:
    triangles = np.sort(mesh.triangles, axis=1)
    topology = MeshTri(np.ascontiguousarray(mesh.points.T), np.ascontiguousarray(triangles.T))
    dofs = Dofs(topology, ElementTriLagrange(order))
    elements = np.ascontiguousarray(dofs.element_dofs.T, dtype=np.int32)
    nodes = np.empty((dofs.N, 2))
    nodes[elements] = place_nodes(mesh, triangles, order)
    nodes[: len(mesh.points)] = mesh.points
    space = Space(nodes, elements, mesh.region.astype(np.int32), np.empty((0, 3), np.int32))
    return replace(space, walls=_walls(mesh, space))


def _walls(mesh: Mesh, space: Space) -> np.ndarray:
    """An interface on the boundary of the mesh has a wall on its other hand."""
    boundary, walls = space.boundary, []
    for element, side, nodes in zip(boundary.element, boundary.side, boundary.nodes, strict=True):
        if (interface := mesh.interfaces.get(edge_key(nodes[0], nodes[-1]))) is not None:
            walls.append((element, side, max(interface.regions)))
    return np.array(walls, np.int32).reshape(-1, 3)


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
        moved = np.flatnonzero(blend > OFF_THE_EDGE)
        if bent.size and moved.size:
            edges = triangles[bent][:, [a, b]]
            s = (1 + barycentric[moved, b] - barycentric[moved, a]) / 2
            offset = mesh.along(edges, s) - along_chords(mesh.points[edges[:, 0]], mesh.points[edges[:, 1]], s)
            placed[np.ix_(bent, moved)] += offset * (blend[moved] / (s * (1 - s)))[:, None]
    return placed


def distortion(mesh: Mesh) -> np.ndarray:
    """For each triangle, the least Jacobian of its curved map over that of the straight one."""
    quality = np.ones(len(mesh.triangles))
    bent = np.flatnonzero(mesh.is_curved(mesh.triangles[:, EDGES]).any(axis=1))
    if bent.size:
        placed = place_nodes(mesh, mesh.triangles[bent], DISTORTION_ORDER)
        curved = jacobians(placed, reference(DISTORTION_ORDER).tables[:2])[1]
        straight = affine_jacobians(placed[:, :3])[1]
        quality[bent] = (curved / straight).min(axis=1)
    return quality
