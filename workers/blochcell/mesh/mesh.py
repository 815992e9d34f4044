"""A straight-sided triangle mesh that knows which of its edges stand for curves."""

from dataclasses import dataclass

import numpy as np

from blochcell.geometry.arcs import Arc
from blochcell.geometry.curves import between


@dataclass(frozen=True, eq=False)
class Mesh:
    points: np.ndarray  # (n, 2)
    triangles: np.ndarray  # (m, 3)
    layer: np.ndarray  # (m,)
    curved: dict[tuple[int, int], Arc]  # by the edge's two vertices, the lower first
    corners: np.ndarray  # vertices where the field may be singular

    def along(self, edges: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Points (len(edges), len(s), 2) at the fractions `s` from each edge's first vertex to its second."""
        a, b = self.points[edges[:, 0]], self.points[edges[:, 1]]
        points = a[:, None] + (b - a)[:, None] * s[:, None]
        by_arc: dict[Arc, list[int]] = {}
        for i in np.flatnonzero(self.is_curved(edges)):
            by_arc.setdefault(self.curved[edge_key(*edges[i])], []).append(int(i))
        for arc, chosen in by_arc.items():
            points[chosen] = between(arc, a[chosen], b[chosen], s)
        return points

    def is_curved(self, edges: np.ndarray) -> np.ndarray:
        count = len(self.points)
        return np.isin(edges.min(axis=-1) * count + edges.max(axis=-1), [a * count + b for a, b in self.curved])


def edge_key(a: int, b: int) -> tuple[int, int]:
    return (int(a), int(b)) if a < b else (int(b), int(a))


def split_curve(curved: dict[tuple[int, int], Arc], a: int, b: int, middle: int) -> None:
    """Record that the edge from `a` to `b` now passes through the vertex `middle`."""
    if (arc := curved.pop(edge_key(a, b), None)) is not None:
        curved[edge_key(a, middle)] = curved[edge_key(middle, b)] = arc


def quartered(mesh: Mesh) -> Mesh:
    """Every triangle cut into four."""
    count = len(mesh.points)
    sides = np.sort(mesh.triangles[:, [[0, 1], [1, 2], [2, 0]]], axis=2)
    keys, middle = np.unique(sides[..., 0] * count + sides[..., 1], return_inverse=True)
    edges = np.c_[keys // count, keys % count]
    curved = dict(mesh.curved)
    for i in np.flatnonzero(mesh.is_curved(edges)):
        split_curve(curved, edges[i, 0], edges[i, 1], count + int(i))
    six = np.c_[mesh.triangles, count + middle.reshape(-1, 3)]
    return Mesh(
        np.r_[mesh.points, mesh.along(edges, np.array([0.5]))[:, 0]],
        six[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3),
        np.repeat(mesh.layer, 4),
        curved,
        mesh.corners,
    )
