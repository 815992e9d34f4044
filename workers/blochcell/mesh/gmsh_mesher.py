"""Triangles from gmsh, through pygmsh. Both are imported on first use, so a process that only solves needs neither."""

import numpy as np

from blochcell.mesh.faces import Face
from blochcell.mesh.gmsh_session import empty_model, why_unavailable
from blochcell.mesh.sizing import SizeField

__all__ = ["triangulate", "why_unavailable"]


def triangulate(
    points: np.ndarray, faces: list[Face], caps: tuple[float, ...], field: SizeField
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (the given ones first), triangles, and each triangle's layer. The faces' edges are left whole."""
    import gmsh
    import pygmsh

    with empty_model():
        geometry = pygmsh.geo.Geometry()
        corners = [geometry.add_point([x, y, 0.0]) for x, y in points]
        lines: dict[tuple[int, int], object] = {}
        cap_of = {}
        for face in faces:
            loop = []
            for a, b in zip(face.loop, [*face.loop[1:], face.loop[0]], strict=True):
                if (a, b) not in lines:
                    line = geometry.add_line(corners[a], corners[b])
                    geometry.set_transfinite_curve(line, 2, "Progression", 1.0)
                    lines[a, b], lines[b, a] = line, -line
                loop.append(lines[a, b])
            surface = geometry.add_plane_surface(geometry.add_curve_loop(loop))
            cap_of[surface.dim_tag[1]] = caps[face.layer]

        def size(dim: int, tag: int, x: float, y: float, *_: float) -> float:
            if dim < 2:
                return 1e3
            return min(cap_of[tag], field.at(x, y))

        geometry.set_mesh_size_callback(size)
        mesh = geometry.generate_mesh(dim=2, algorithm=6)
        counts = [len(gmsh.model.mesh.getElementsByType(2, tag)[0]) for tag in cap_of]
    layers = np.repeat([face.layer for face in faces], counts)
    return mesh.points[:, :2].copy(), mesh.cells_dict["triangle"].astype(int), layers
