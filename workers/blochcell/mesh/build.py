"""From a layout and a plan to a mesh whose curved triangles are all valid."""

from dataclasses import replace
from statistics import fmean

import numpy as np
from scipy.spatial import cKDTree

from blochcell.elements.mapping import distortion
from blochcell.geometry.arcs import GeometryError
from blochcell.geometry.layout import Layout
from blochcell.mesh import delaunay_mesher, gmsh_mesher
from blochcell.mesh.faces import find_faces
from blochcell.mesh.mesh import Mesh, edge_key, quartered
from blochcell.mesh.outline import Graph, Outline
from blochcell.mesh.sizing import MeshPlan, SizeField

MESHERS = {"gmsh": gmsh_mesher.triangulate, "delaunay": delaunay_mesher.triangulate}
DIRECT = 12_000  # past this many triangles, quartering a coarser mesh is much quicker than the mesher


def count_triangles(layout: Layout, plan: MeshPlan) -> float:
    """A rough forecast that costs nothing, however large the mesh would be."""
    levels = [plan.top, *(fmean(arc.start[1] for arc in surface) for surface in layout.surfaces)]
    levels += [] if plan.bottom is None else [plan.bottom]
    count = sum(abs(high - low) * 2.3 / cap**2 for high, low, cap in zip(levels, levels[1:], plan.caps, strict=False))
    count += (plan.top - layout.span[0]) / max(plan.caps)
    for stroke in layout.strokes:
        skin = min(plan.skins[stroke.upper : stroke.lower + 1])
        count += 4 * np.hypot(*np.diff(stroke.trace, axis=0).T).sum() / skin
    return float(count)


def build_mesh(layout: Layout, plan: MeshPlan, mesher: str) -> Mesh:
    if count_triangles(layout, plan) > DIRECT and plan.caps == plan.skins and max(plan.caps) < 0.1:
        caps = tuple(2 * cap for cap in plan.caps)
        coarse = replace(plan, caps=caps, skins=caps, fineness=min(1.0, 2 * plan.fineness))
        return quartered(build_mesh(layout, coarse, mesher))
    outline = Outline(layout, plan)
    for _ in range(12):
        graph = outline.settle()
        mesh = _fill(layout, outline, graph, mesher)
        quality = distortion(mesh)
        # The map is bound to degenerate at the tip of a cusp, so a triangle at a corner only has to keep its sign.
        bad = quality < np.where(np.isin(mesh.triangles, mesh.corners).any(axis=1), 1e-3, 0.35)
        if not bad.any():
            return mesh
        folded = {edge_key(a, b) for t in mesh.triangles[bad] for a, b in zip(t, np.roll(t, 1), strict=True)}
        outline.split(graph, np.flatnonzero([edge_key(*edge) in folded & mesh.curved.keys() for edge in graph.edges]))
    raise GeometryError("a layer is too thin for its curvature to be meshed; let its surfaces touch, or part them")


def _fill(layout: Layout, outline: Outline, graph: Graph, mesher: str) -> Mesh:
    longest = np.zeros(len(graph.points))
    np.maximum.at(longest, graph.edges, np.hypot(*np.diff(graph.points[graph.edges], axis=1)[:, 0].T)[:, None])
    # The mesher sees rounded numbers, so that a change of unit, which moves the last bit, does not change the mesh.
    rounded = graph.points.round(10) + 0.0
    sizes = np.exp2(np.log2(longest).round(4))
    small = sizes < 0.8 * max(outline.plan.caps)
    field = SizeField(rounded[small], sizes[small], outline.field.growth)
    points, triangles, layer = MESHERS[mesher](rounded, find_faces(graph), outline.plan.caps, field)

    z = (points @ [1, 1j])[triangles]
    area = np.abs(((z[:, 1] - z[:, 0]).conj() * (z[:, 2] - z[:, 0])).imag)
    a, b = (rounded @ [1, 1j])[graph.edges].T
    enclosed = np.sum((a.conj() * b).imag * ((graph.layers >= 0) @ [1, -1]))
    if not np.array_equal(points[: len(rounded)], rounded) or area.min() <= 0 or abs(area.sum() / enclosed - 1) > 1e-8:
        raise GeometryError(f"the {mesher} mesher could not fill the cell; simplify the profile's finest details")
    points[: len(rounded)] = graph.points
    arcs = [outline.strokes[number].arc for number in graph.stroke]
    curved = {edge_key(*edge): arc for edge, arc in zip(graph.edges, arcs, strict=True) if arc.height is not None}
    return Mesh(points, triangles, layer, curved, cKDTree(graph.points).query(layout.corners)[1])
