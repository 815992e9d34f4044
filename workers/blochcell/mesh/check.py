"""Finding out, with no wavelength and no mesher, whether a geometry's finest details can be meshed."""

import math

import numpy as np
from scipy.spatial import cKDTree

from blochcell.basics.errors import GeometryError
from blochcell.geometry.planar import SAME_POINT, TOUCH
from blochcell.geometry.rays import ends_of
from blochcell.geometry.regions import Geometry
from blochcell.mesh.faces import find_faces
from blochcell.mesh.outline import SAME_VERTEX, Outline
from blochcell.mesh.sizing import MeshPlan

ANY_SIZE = 0.5  # of the elements, and of the gap to the DtN lines. Details this fine fare alike on any mesh.


def check_details(geometry: Geometry) -> None:
    """Raise GeometryError if a gap is too wide to count as closed, and too narrow for the outline to keep open."""
    ends = ends_of([each.curve for each in geometry.borders]).reshape(-1, 2)
    for interface in geometry.borders:
        curve = interface.curve
        if (length := math.dist(curve.start, curve.end)) < SAME_POINT:
            return _try_outline(geometry, np.array(curve.start), length)
        nearby = curve.near(ends)
        distances = curve.distance(nearby)
        if (near := np.flatnonzero((distances > TOUCH) & (distances < SAME_POINT))).size:
            return _try_outline(geometry, nearby[near[0]], distances[near[0]])


def _try_outline(geometry: Geometry, point: np.ndarray, gap: float) -> None:
    low, high = geometry.span
    sizes = (ANY_SIZE,) * geometry.media
    plan = MeshPlan(high + ANY_SIZE, low - ANY_SIZE if geometry.open_below else None, sizes, sizes)
    try:
        with np.errstate(invalid="ignore"):  # an edge may have no length
            graph = Outline(geometry.window(plan.bottom, plan.top), plan).settle()
            find_faces(graph)
        is_open = not cKDTree(graph.points).query_pairs(SAME_VERTEX)  # or the slivers in it would lose their digits
    except GeometryError:
        is_open = False
    if not is_open:
        raise GeometryError(
            f"There is a gap or a step of only {gap:.1e} periods, near ({point[0]:.6g}, {point[1]:.6g}) in "
            f"periods, which cannot be meshed. Close it, or make it wider than {SAME_POINT:.0e}."
        )
