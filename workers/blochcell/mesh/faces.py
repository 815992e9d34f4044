"""The polygons that an outline encloses, each within one layer."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from blochcell.geometry.arcs import GeometryError
from blochcell.mesh.outline import OUTSIDE, Graph


@dataclass(frozen=True)
class Face:
    layer: int
    loop: list[int]  # vertices, anticlockwise


def find_faces(graph: Graph) -> list[Face]:
    """Walk round each face with it on the left hand, taking the sharpest left turn at every vertex."""
    z = graph.points @ [1, 1j]
    count = len(graph.edges)
    tail, head = np.r_[graph.edges, graph.edges[:, ::-1]].T
    layer = np.r_[graph.layers[:, 0], graph.layers[:, 1]]
    order = np.lexsort((np.angle(z[head] - z[tail]), tail))
    starts = np.searchsorted(tail[order], tail[order])
    degree = np.bincount(tail)[tail[order]]
    clockwise = np.empty(2 * count, int)
    clockwise[order] = order[starts + (np.arange(2 * count) - starts - 1) % degree]
    following = clockwise[(np.arange(2 * count) + count) % (2 * count)]
    if np.any(layer[following] != layer) or _edges_cross(graph):
        raise GeometryError("the surfaces cross. They may touch, but each must lie on or below the one before it")

    faces, seen = [], layer == OUTSIDE
    for edge in range(2 * count):
        loop = []
        while not seen[edge]:
            seen[edge] = True
            loop.append(int(tail[edge]))
            edge = following[edge]
        if loop:
            faces.append(Face(int(layer[edge]), loop))
    return faces


def _edges_cross(graph: Graph) -> bool:
    middle = graph.points[graph.edges].mean(axis=1)
    a, b = (graph.points @ [1, 1j])[graph.edges].T
    near = cKDTree(middle).query_ball_point(middle, np.abs(b - a))
    i, j = np.repeat(np.arange(len(a)), [len(found) for found in near]), np.concatenate(near).astype(int)

    def straddles(i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return ((a[j] - a[i]) / (b[i] - a[i])).imag * ((b[j] - a[i]) / (b[i] - a[i])).imag < 0

    apart = np.all(graph.edges[i][:, :, None] != graph.edges[j][:, None, :], axis=(1, 2))
    slanted = np.abs(((b[j] - a[j]) / (b[i] - a[i])).imag) > 1e-9
    return bool(np.any(apart & slanted & straddles(i, j) & straddles(j, i)))
