"""Small cells, built with blochcell alone."""

import numpy as np

from blochcell.cell.cell import Cell
from blochcell.cell.exterior import Exterior
from blochcell.geometry.curves import Graph, Segment
from blochcell.geometry.painting import Paint, paint
from blochcell.geometry.parametric import parametric_curves
from blochcell.geometry.regions import Geometry, Interface
from blochcell.mesh.build import build_mesh
from blochcell.mesh.nodes import build_space
from blochcell.mesh.sizing import MeshPlan


def stack(surfaces, walled):
    return paint([Paint(each, walled and each is surfaces[-1]) for each in surfaces])


def flat(y):
    return (Segment((-0.5, y), (0.5, y)),)


def sinusoid():
    return (Graph((-0.5, -0.1), (0.5, -0.1), lambda x: 0.1 * np.cos(2 * np.pi * x)),)


def circle(centre, radius, inside, outside):
    """It runs anticlockwise, so it has its inside on the left hand."""
    curves = parametric_curves(
        lambda t: np.add(centre, radius * np.stack([np.cos(t), np.sin(t)], axis=-1)), 0, 2 * np.pi
    )
    return tuple(Interface(curve, inside, outside) for curve in curves)


def rods(radius, media):
    """A row of rods in free space. They are a medium if there are two, and else a wall."""
    return Geometry(circle((0.0, 0.0), radius, 1, 0), media=media, below=0)


def coated_wall(order, size=0.3):
    """A wavy film on a wavy wall."""
    lower = (Graph((-0.5, -0.35), (0.5, -0.35), lambda x: 0.05 * np.cos(2 * np.pi * x) - 0.3),)
    plan = MeshPlan(0.4, None, (size, size), (size, size))
    return build_space(build_mesh(stack((sinusoid(), lower), walled=True), plan, "delaunay"), order)


def bare_cell(space, equation, modes):
    """With nothing beyond its DtN lines but the first medium above and the last one below."""
    media = {1: 0, -1: len(equation.wavenumbers) - 1}
    return Cell(space, equation, modes, [Exterior((y,), (media[outward],), outward) for y, outward in space.dtn_lines])
