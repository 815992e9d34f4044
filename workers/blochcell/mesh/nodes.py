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
from blochcell.geometry.planar import as_complex
from blochcell.mesh.mesh import Mesh, edge_key

OFF_THE_EDGE = 1e-14  # a product of barycentric coordinates that is more than the rounding of zero
SLIVER = 0.1  # a triangle's short side over its curved one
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
    In a sliver with its tip at a, s = 1 - la, which follows the curve along the sliver and so cannot fold it.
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
            shares = _third_vertex_shares(mesh.points[triangles[bent][:, [a, b, 3 - a - b]]])
            for share in np.unique(shares):
                alike = shares == share
                s = barycentric[moved, b] + share * barycentric[moved, 3 - a - b]
                starts, stops = mesh.points[edges[alike].T]
                offset = mesh.along(edges[alike], s) - along_chords(starts, stops, s)
                placed[np.ix_(bent[alike], moved)] += offset * (blend[moved] / (s * (1 - s)))[:, None]
    return placed


def _third_vertex_shares(vertices: np.ndarray) -> np.ndarray:
    """s at the vertex c of triangles (a, b, c): 1/2, or in a sliver that of the end of the edge which c lies beside."""
    a, b, c = as_complex(vertices).T
    beside_a, beside_b = np.abs(c - a) < SLIVER * np.abs(b - a), np.abs(c - b) < SLIVER * np.abs(b - a)
    return np.where(beside_a, 0.0, np.where(beside_b, 1.0, 0.5))


def distortion(mesh: Mesh, chosen: np.ndarray | None = None) -> np.ndarray:
    """For each triangle, or the `chosen` ones, the least Jacobian of its curved map over that of the straight one."""
    triangles = mesh.triangles if chosen is None else mesh.triangles[chosen]
    quality = np.ones(len(triangles))
    bent = np.flatnonzero(mesh.is_curved(triangles[:, EDGES]).any(axis=1))
    if bent.size:
        placed = place_nodes(mesh, triangles[bent], DISTORTION_ORDER)
        curved = jacobians(placed, reference(DISTORTION_ORDER).tables[:2])[1]
        straight = affine_jacobians(placed[:, :3])[1]
        quality[bent] = (curved / straight).min(axis=1)
    return quality
