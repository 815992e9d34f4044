"""The field on the finite element mesh, for ParaView. Each curved element is cut into flat triangles at its nodes."""

from pathlib import Path

import meshio
import numpy as np
from scipy.spatial import Delaunay

from blochcell.elements.space import Space
from blochcell.geometry.planar import signed_areas
from blochsweep.errors import CaseError
from blochsweep.results.fields import field
from blochsweep.results.selection import Selection

MOST_POINTS = 20_000_000


def write_vtk(chosen: Selection, cells: range | None, part: str, file: Path) -> None:
    """Cell m is the meshed one moved by m periods. By default, the source's cell and two to either side."""
    solution = chosen.solution()
    space, home = solution.space, solution.sources[0].home
    cells = cells or range(home - 2, home + 3)
    if (count := (cells.stop - cells.start) * len(space.nodes)) > MOST_POINTS:
        raise CaseError(f"cells: they hold {count:,} points, and the limit is {MOST_POINTS:,}. Ask for fewer.")
    points = (space.nodes + np.array(cells)[:, None, None] * [1, 0]).reshape(-1, 2) * chosen.case.period
    u = field(chosen, points[:, 0], points[:, 1], part).values[0, 0]
    triangles = _triangles(space)
    layer = np.repeat(space.region, len(triangles) // len(space.region))
    meshio.Mesh(
        np.c_[points, np.zeros(len(points))],
        [("triangle", (triangles + len(space.nodes) * np.arange(len(cells))[:, None, None]).reshape(-1, 3))],
        point_data={"field_real": u.real.copy(), "field_imag": u.imag.copy(), "field_abs": np.abs(u)},
        cell_data={"layer": [np.tile(layer, len(cells))]},
    ).write(file)


def _triangles(space: Space) -> np.ndarray:
    """(elements times order², 3), all anticlockwise."""
    local = space.reference.nodes @ [[1, 0], [0.5, 0.75**0.5]]
    pattern = Delaunay(local).simplices
    pattern = pattern[np.abs(signed_areas(local[pattern])) > 1e-12]  # nodes along an edge may form a flat triangle
    triangles = space.elements[:, pattern].reshape(-1, 3)
    return np.where(signed_areas(space.nodes[triangles])[:, None] < 0, triangles[:, ::-1], triangles)
