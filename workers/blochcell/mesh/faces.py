"""The polygons that an outline encloses, each within one region."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from blochcell.basics.errors import GeometryError
from blochcell.geometry.planar import as_complex, cross, encloses
from blochcell.mesh.outline import OUTSIDE, PlanarGraph

PARALLEL = 1e-9  # edges at a smaller angle run along each other, where rounding would decide whether they cross


@dataclass(frozen=True)
class Face:
    region: int
    loop: list[int]  # vertices, anticlockwise
    holes: list[list[int]] = field(default_factory=list)  # each clockwise

    @property
    def loops(self) -> list[list[int]]:
        return [self.loop, *self.holes]


def find_faces(graph: PlanarGraph) -> list[Face]:
    """A loop that runs anticlockwise round its region is a face, and one that runs clockwise is a hole in a face."""
    z = as_complex(graph.points)

    def area(loop: list[int]) -> float:
        offsets = z[loop] - z[loop[0]]
        return float(cross(offsets, np.roll(offsets, -1)).sum()) / 2

    loops = _loops(graph)
    faces = [Face(region, loop) for region, loop in loops if area(loop) > 0]
    for region, hole in (each for each in loops if area(each[1]) <= 0):
        around = [face for face in faces if face.region == region and _holds(graph, face, hole[0])]
        if not around:
            raise GeometryError("An interface has its two regions on the wrong hands. Swap them, or reverse it.")
        min(around, key=lambda face: area(face.loop)).holes.append(hole)
    return faces


def _holds(graph: PlanarGraph, face: Face, vertex: int) -> bool:
    rim = graph.points[face.loop]
    return vertex not in face.loop and bool(encloses(rim, np.roll(rim, -1, axis=0), graph.points[[vertex]])[0])


def _loops(graph: PlanarGraph) -> list[tuple[int, list[int]]]:
    """Walk round each region with it on the left hand, taking the sharpest left turn at every vertex."""
    z = as_complex(graph.points)
    tail, head = np.r_[graph.edges, graph.edges[:, ::-1]].T  # every edge in both directions
    region = np.r_[graph.regions[:, 0], graph.regions[:, 1]]
    count = len(tail)

    order = np.lexsort((np.angle(z[head] - z[tail]), tail))  # anticlockwise round each vertex
    first = np.searchsorted(tail[order], tail[order])
    degree = np.bincount(tail)[tail[order]]
    clockwise = np.empty(count, int)
    clockwise[order] = order[first + (np.arange(count) - first - 1) % degree]
    reverse = (np.arange(count) + count // 2) % count
    following = clockwise[reverse]
    if np.any(region[following] != region) or _edges_cross(graph):
        raise GeometryError("Two surfaces or bodies come too close to be told apart. Let them touch, or part them.")

    loops, seen = [], region == OUTSIDE
    for edge in range(count):
        loop = []
        while not seen[edge]:
            seen[edge] = True
            loop.append(int(tail[edge]))
            edge = following[edge]
        if loop:
            loops.append((int(region[edge]), loop))
    return loops


def _edges_cross(graph: PlanarGraph) -> bool:
    middles = graph.points[graph.edges].mean(axis=1)
    a, b = as_complex(graph.points)[graph.edges].T
    chord = b - a
    near = cKDTree(middles).query_ball_point(middles, np.abs(chord))
    i = np.repeat(np.arange(len(a)), [len(edges) for edges in near])
    j = np.concatenate(near).astype(int)

    def straddles(i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Whether the ends of edge j lie on both sides of the line through edge i."""
        return ((a[j] - a[i]) / chord[i]).imag * ((b[j] - a[i]) / chord[i]).imag < 0

    disjoint = np.all(graph.edges[i][:, :, None] != graph.edges[j][:, None, :], axis=(1, 2))
    slanted = np.abs((chord[j] / chord[i]).imag) > PARALLEL
    return bool(np.any(disjoint & slanted & straddles(i, j) & straddles(j, i)))
