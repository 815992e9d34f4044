"""From a geometry and a plan to a mesh whose curved triangles are all valid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from blochcell.basics.errors import GeometryError
from blochcell.geometry.planar import as_complex, cross, signed_areas, step_lengths
from blochcell.geometry.regions import Geometry
from blochcell.mesh import delaunay_mesher, gmsh_mesher
from blochcell.mesh.faces import find_faces
from blochcell.mesh.mesh import Mesh, edge_key, quartered
from blochcell.mesh.nodes import distortion
from blochcell.mesh.outline import OUTSIDE, Frame, Outline, PlanarGraph
from blochcell.mesh.pinches import unpinched
from blochcell.mesh.sizing import MeshPlan

MESHERS = {"gmsh": gmsh_mesher.triangulate, "delaunay": delaunay_mesher.triangulate}

PER_AREA = 2.3  # 4 / sqrt(3) equilateral triangles of side 1 fill a unit area
PER_SKIN_EDGE = 4  # triangles for each short edge on an interface, as the size grows away from it on both hands

QUARTER_ABOVE = 10_000  # past this many triangles, quartering a coarser mesh is much quicker than the mesher
QUARTER_SIZE = 0.1  # but only below this size, so that the coarser mesh still follows the shapes

LEAST_QUALITY = 0.35  # of `distortion`; a triangle that is bent more loses accuracy
LEAST_AT_CORNER = 1e-9  # the map is bound to degenerate at the tip of a cusp, so there it only has to keep its sign
REMESHINGS = 12  # each halves the bad edges, and so quarters their bulge

SMALL_EDGE = 0.8  # an edge under this share of the largest size makes its neighbourhood finer
AREA_MISFIT = 1e-8  # between the triangles and the outline: more than rounding, and less than any triangle


class TriangleCount(NamedTuple):
    """A rough forecast that costs nothing, however large the mesh would be."""

    in_media: np.ndarray  # that fill each medium
    on_sides: float  # that a mesh needs for its height, even if one spans its width
    in_skins: float  # that line the interfaces

    @property
    def total(self) -> float:
        return float(self.in_media.sum() + self.on_sides + self.in_skins)


def count_triangles(geometry: Geometry, plan: MeshPlan) -> TriangleCount:
    areas = geometry.areas(plan.top, plan.floor(geometry))[: geometry.media]
    edges = sum(step_lengths(each.curve.trace).sum() / plan.size_on(each) for each in geometry.interfaces)
    return TriangleCount(
        PER_AREA * areas / np.square(plan.sizes),
        (plan.top - geometry.span[0]) / max(plan.sizes),
        PER_SKIN_EDGE * float(edges),
    )


def build_mesh(geometry: Geometry, plan: MeshPlan, mesher: str, frame: Frame | None = None) -> Mesh:
    """A strip needs a `frame`. Raises GeometryError if the interfaces cross or cannot be followed."""
    uniform = frame is None and plan.sizes == plan.skin_sizes and max(plan.sizes) < QUARTER_SIZE
    if uniform and count_triangles(geometry, plan).total > QUARTER_ABOVE:
        sizes = tuple(2 * size for size in plan.sizes)
        coarse = replace(plan, sizes=sizes, skin_sizes=sizes, fineness=min(1.0, 2 * plan.fineness))
        mesh = quartered(build_mesh(geometry, coarse, mesher))
        if distortion(mesh).min() > 0:  # the new straight edges may leave a thin, curved layer
            return mesh

    outline = Outline(geometry, plan, frame)
    for _ in range(REMESHINGS):
        graph = outline.settle()
        mesh = _fill(geometry, outline, graph, mesher)
        at_corner = np.isin(mesh.triangles, mesh.corners).any(axis=1)
        bad = mesh.triangles[distortion(mesh) < np.where(at_corner, LEAST_AT_CORNER, LEAST_QUALITY)]
        if not len(bad):
            return unpinched(mesh)
        bad_edges = np.sort(np.c_[bad.ravel(), np.roll(bad, 1, axis=1).ravel()], axis=1)
        outline.split(graph, np.flatnonzero(mesh.is_curved(graph.edges) & mesh.is_among(graph.edges, bad_edges)))
    raise GeometryError(
        "A layer or a gap is too thin for its curvature to be meshed. Let its two sides touch, or part them."
    )


def _fill(geometry: Geometry, outline: Outline, graph: PlanarGraph, mesher: str) -> Mesh:
    # The mesher sees rounded numbers, so that a change of unit, which moves the last bit, does not change the mesh.
    rounded = graph.points.round(10) + 0.0
    if (same := cKDTree(rounded).query_pairs(0, output_type="ndarray")).size:
        x, y = rounded[same[0, 0]]
        raise GeometryError(
            f"A gap near ({x:.6g}, {y:.6g}) in periods is too thin to be meshed. Close it, or widen it."
        )
    sizes = np.exp2(np.log2(_longest_edges(graph)).round(4))
    small = sizes < SMALL_EDGE * max(outline.plan.sizes)
    field = replace(outline.field, seeds=rounded[small], sizes=sizes[small])
    points, triangles, region = MESHERS[mesher](rounded, find_faces(graph), outline.plan.sizes, field)

    areas = np.abs(signed_areas(points[triangles]))
    a, b = as_complex(rounded)[graph.edges].T
    winding = (graph.regions != OUTSIDE) @ [1, -1]
    enclosed = np.sum(winding * cross(a, b)) / 2
    outline_kept = np.array_equal(points[: len(rounded)], rounded)
    if not outline_kept or areas.min() <= 0 or abs(areas.sum() / enclosed - 1) > AREA_MISFIT:
        raise GeometryError(f"The {mesher} mesher could not fill the cell. Simplify the profile's finest details.")

    points[: len(rounded)] = graph.points
    interfaces = {
        edge_key(*edge): geometry.interfaces[number]
        for edge, number in zip(graph.edges, graph.curve, strict=True)
        if number < len(geometry.interfaces)
    }
    return Mesh(points, triangles, region, interfaces, cKDTree(graph.points).query(geometry.corners)[1])


def _longest_edges(graph: PlanarGraph) -> np.ndarray:
    """At each vertex."""
    chords = graph.points[graph.edges[:, 1]] - graph.points[graph.edges[:, 0]]
    longest = np.zeros(len(graph.points))
    np.maximum.at(longest, graph.edges, np.hypot(*chords.T)[:, None])
    return longest
