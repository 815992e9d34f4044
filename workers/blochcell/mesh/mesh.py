"""A straight-sided triangle mesh that knows which of its edges stand for interfaces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blochcell.geometry.curves import along_chords
from blochcell.geometry.regions import Interface

EdgeKey = tuple[int, int]  # an edge's two vertices, the lower first


@dataclass(frozen=True, eq=False)
class Mesh:
    points: np.ndarray  # (n, 2)
    triangles: np.ndarray  # (m, 3)
    region: np.ndarray  # (m,)
    interfaces: dict[EdgeKey, Interface]
    corners: np.ndarray  # vertices where the field may be singular

    @cached_property
    def curved_edges(self) -> np.ndarray:
        """(edges, 2)"""
        keys = [key for key, interface in self.interfaces.items() if not interface.curve.straight]
        return np.array(keys, int).reshape(-1, 2)

    def is_curved(self, edges: np.ndarray) -> np.ndarray:
        return self.is_among(edges, self.curved_edges)

    def is_among(self, edges: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Whether each of `edges` (..., 2), in either direction, is one of `keys` (n, 2)."""
        count = len(self.points)
        return np.isin(edges.min(axis=-1) * count + edges.max(axis=-1), keys @ [count, 1])

    def along(self, edges: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Points (len(edges), len(s), 2) at the fractions `s` from each edge's first vertex to its second."""
        a, b = self.points[edges[:, 0]], self.points[edges[:, 1]]
        points = along_chords(a, b, s)
        by_interface: dict[Interface, list[int]] = {}
        for i in np.flatnonzero(self.is_curved(edges)):
            by_interface.setdefault(self.interfaces[edge_key(*edges[i])], []).append(int(i))
        for interface, chosen in by_interface.items():
            points[chosen] = interface.curve.between(a[chosen], b[chosen], s)
        return points


def edge_key(a: int, b: int) -> EdgeKey:
    return (int(a), int(b)) if a < b else (int(b), int(a))


def split_edge(interfaces: dict[EdgeKey, Interface], a: int, b: int, middle: int) -> None:
    """Record that the edge from `a` to `b` now passes through the vertex `middle`."""
    if (interface := interfaces.pop(edge_key(a, b), None)) is not None:
        interfaces[edge_key(a, middle)] = interfaces[edge_key(middle, b)] = interface


def quartered(mesh: Mesh) -> Mesh:
    """Every triangle cut into four."""
    count = len(mesh.points)
    sides = np.sort(mesh.triangles[:, [[0, 1], [1, 2], [2, 0]]], axis=2)
    keys, middle = np.unique(sides @ [count, 1], return_inverse=True)
    edges = np.c_[keys // count, keys % count]
    interfaces = dict(mesh.interfaces)
    for a, b in mesh.interfaces:
        split_edge(interfaces, a, b, count + int(np.searchsorted(keys, a * count + b)))
    six = np.c_[mesh.triangles, count + middle.reshape(-1, 3)]  # the vertices, then the middles of their edges
    return Mesh(
        np.r_[mesh.points, mesh.along(edges, np.array([0.5]))[:, 0]],
        six[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3),
        np.repeat(mesh.region, 4),
        interfaces,
        mesh.corners,
    )
