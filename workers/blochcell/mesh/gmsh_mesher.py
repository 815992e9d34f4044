"""Triangles from gmsh, through pygmsh. Both are imported on first use, so a process that only solves needs neither."""

from typing import Any

import numpy as np

from blochcell.mesh.faces import Face
from blochcell.mesh.gmsh_session import empty_model
from blochcell.mesh.sizing import SizeField

UNLIMITED = 1e3  # the size on lines, each of which is one edge already


def triangulate(
    points: np.ndarray, faces: list[Face], sizes: tuple[float, ...], field: SizeField
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (the given ones first), triangles, and each triangle's region. The faces' edges are left whole."""
    import gmsh
    import pygmsh

    with empty_model():
        model = pygmsh.geo.Geometry()
        tags = _add_faces(model, points, faces)
        largest = {tag: sizes[face.region] for tag, face in zip(tags, faces, strict=True)}

        def size(dimension: int, tag: int, x: float, y: float, *_: float) -> float:
            return UNLIMITED if dimension < 2 else min(largest[tag], field.at(x, y))

        model.set_mesh_size_callback(size)
        mesh = model.generate_mesh(dim=2)
        counts = [len(gmsh.model.mesh.getElementsByType(2, tag)[0]) for tag in tags]
    regions = np.repeat([face.region for face in faces], counts)
    return mesh.points[:, :2].copy(), mesh.cells_dict["triangle"].astype(int), regions


def _add_faces(model: Any, points: np.ndarray, faces: list[Face]) -> list[int]:
    """Each face's tag. Two faces that share an edge share its line."""
    vertices = [model.add_point([x, y, 0.0]) for x, y in points]
    lines: dict[tuple[int, int], Any] = {}

    def line(a: int, b: int) -> Any:
        if (a, b) not in lines:
            lines[a, b] = model.add_line(vertices[a], vertices[b])
            model.set_transfinite_curve(lines[a, b], 2, "Progression", 1.0)
            lines[b, a] = -lines[a, b]
        return lines[a, b]

    def curve_loop(loop: list[int]) -> Any:
        return model.add_curve_loop([line(a, b) for a, b in zip(loop, [*loop[1:], loop[0]], strict=True)])

    surfaces = [
        model.add_plane_surface(curve_loop(face.loop), [curve_loop(hole) for hole in face.holes]) for face in faces
    ]
    return [surface.dim_tag[1] for surface in surfaces]
