"""Walls that touch at a point close the gap between them, so the mesh must not pass through that point."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from blochcell.mesh.grading import fan_at
from blochcell.mesh.mesh import Mesh, edge_key


def unpinched(mesh: Mesh) -> Mesh:
    """Each separate fan of triangles at a corner gets a vertex of its own.

    A shared one would tie the two sides together at a point. That constraint fades only as the logarithm of the size.
    """
    points, triangles, corners = list(mesh.points), mesh.triangles.copy(), list(mesh.corners)
    renamed: dict[tuple[int, int], int] = {}  # by a corner and a neighbour: the corner's new number on their edge
    for corner in mesh.corners.tolist():
        fan = fan_at(mesh, corner)
        links = coo_matrix((np.ones(len(fan.between)), fan.between.T), (len(fan.spokes),) * 2)
        count, part = connected_components(links, directed=False)
        for each in range(1, count):
            chosen = fan.triangles[part[fan.between[:, 0]] == each]
            triangles[chosen] = np.where(triangles[chosen] == corner, len(points), triangles[chosen])
            renamed |= {(corner, neighbour): len(points) for neighbour in fan.spokes[part == each, 1].tolist()}
            corners.append(len(points))
            points.append(mesh.points[corner])
    if not renamed:
        return mesh
    interfaces = {
        edge_key(renamed.get((a, b), a), renamed.get((b, a), b)): interface
        for (a, b), interface in mesh.interfaces.items()
    }
    return Mesh(np.array(points), triangles, mesh.region, interfaces, np.array(corners))
