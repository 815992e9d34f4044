"""Triangles from SciPy alone, for machines where gmsh does not load."""

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from blochcell.geometry.arcs import GeometryError
from blochcell.mesh.faces import Face
from blochcell.mesh.sizing import SizeField


def triangulate(
    points: np.ndarray, faces: list[Face], caps: tuple[float, ...], field: SizeField
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (the given ones first), triangles, and each triangle's layer. The faces' edges are left whole."""
    triangles, layers = [], []
    for face in faces:
        rim = points[face.loop]
        inner = _lattice(rim, caps[face.layer], field)
        for _ in range(4):
            found = _constrained(rim, inner)
            inner = _smoothed(rim, inner, found)
            inner = np.r_[inner, _midpoints(np.r_[rim, inner], len(rim), found, caps[face.layer], field)]
        inner = _smoothed(rim, inner, _constrained(rim, inner))
        found = _constrained(rim, inner)
        triangles.append(np.r_[face.loop, len(points) + np.arange(len(inner))].astype(int)[found])
        layers.append(np.full(len(found), face.layer))
        points = np.r_[points, inner]
    return points, np.concatenate(triangles), np.concatenate(layers)


def _inside(rim: np.ndarray, points: np.ndarray) -> np.ndarray:
    odd = np.zeros(len(points), bool)
    x, y = points.T
    for (x0, y0), (x1, y1) in zip(rim, np.roll(rim, -1, axis=0), strict=True):
        if x0 != x1:
            odd ^= ((x0 <= x) != (x1 <= x)) & (y < y0 + (y1 - y0) * (x - x0) / (x1 - x0))
    return odd


def _lattice(rim: np.ndarray, cap: float, field: SizeField) -> np.ndarray:
    """Points inside the polygon, about one local size apart: a triangular lattice, halved where the size is smaller."""
    basis = np.array([[1.0, 0.0], [0.5, np.sqrt(0.75)]])
    low, extent = rim.min(axis=0), np.ptp(rim, axis=0) / cap
    rows, columns = np.mgrid[-1 : int(extent[1] * 1.2) + 3, -1 : int(extent[0]) + 3].reshape(2, -1)
    index, spacing = np.c_[columns - rows // 2, rows], cap
    following = np.roll(rim, -1, axis=0)
    guards = cKDTree(np.concatenate([rim + s * (following - rim) for s in (0, 0.25, 0.5, 0.75)]))
    guard_size = np.tile(np.hypot(*(following - rim).T), 4)
    kept = np.empty((0, 2))
    while len(index):
        points = low + spacing * (index @ basis + [0.31, 0.37] * np.array(cap / spacing))
        size = np.minimum(cap, field(points))
        gap, guard = guards.query(points)
        fits = _inside(rim, points) & (gap > 0.55 * np.maximum(size, np.minimum(guard_size[guard], 2 * size)))
        fits &= spacing >= 0.6 * size
        if len(kept):
            fits &= cKDTree(kept).query(points)[0] > 0.4 * spacing
        kept = np.r_[kept, points[fits]]
        parents = index[size < spacing * (0.84 + field.growth)] if field.sizes.min(initial=cap) < 0.84 * spacing else []
        offsets = [[0, 0], [1, 0], [0, 1], [-1, 1], [-1, 0], [0, -1], [1, -1]]
        index = np.unique((2 * np.reshape(parents, (-1, 1, 2)) + offsets).reshape(-1, 2), axis=0)
        spacing /= 2
    return kept


def _constrained(rim: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """The Delaunay triangles of the points within the polygon, with edges flipped until the rim's are among them."""
    points = np.r_[rim, inner]
    centre, reach = points.mean(axis=0), 2 * np.ptp(points, axis=0).max()
    frame = reach * np.array([[-1.0, -1.1], [1.2, -1], [1, 1.1], [-1.2, 1]])  # keeps the rim off the convex hull
    points = np.r_[points - centre, frame]
    triangles = Delaunay(points).simplices.astype(int)
    z, count = points @ [1, 1j], len(points)
    present = (triangles * count + np.roll(triangles, 1, axis=1)).ravel()
    a, b = np.arange(len(rim)), np.roll(np.arange(len(rim)), -1)
    for edge in np.flatnonzero(~np.isin(a * count + b, present)):
        _recover(z, triangles, a[edge], b[edge])
    return triangles[_inside(rim - centre, points[triangles].mean(axis=1))]


def _recover(z: np.ndarray, triangles: np.ndarray, a: int, b: int) -> None:
    """Flip the edges that cross the segment from vertex `a` to `b`, until none does."""

    def cross(p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray) -> np.ndarray:
        first = ((z[r] - z[p]) * np.conj(z[q] - z[p])).imag * ((z[s] - z[p]) * np.conj(z[q] - z[p])).imag
        second = ((z[p] - z[r]) * np.conj(z[s] - z[r])).imag * ((z[q] - z[r]) * np.conj(z[s] - z[r])).imag
        return (first < 0) & (second < 0) & (r != p) & (r != q) & (s != p) & (s != q)

    for turn in range(1000):
        ahead = np.roll(triangles, -1, axis=1)
        rows, columns = np.nonzero(cross(np.array(a), np.array(b), triangles, ahead))
        if not rows.size:
            return
        row, column = rows[turn % len(rows)], columns[turn % len(rows)]
        p, q, r = np.roll(triangles[row], -column)
        other, at = (found[0] for found in np.nonzero((triangles == q) & (ahead == p)))
        s = triangles[other, (at + 2) % 3]
        if cross(p, q, r, s):
            triangles[row], triangles[other] = (p, s, r), (q, r, s)
    raise GeometryError("the Delaunay mesher cannot follow these surfaces; install gmsh, or simplify the profile")


def _midpoints(points: np.ndarray, rim: int, triangles: np.ndarray, cap: float, field: SizeField) -> np.ndarray:
    """Of the inner edges that are too long, as the lattice leaves in narrow places. `points` start with the `rim`."""
    edges = np.unique(np.sort(np.c_[triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()], axis=1), axis=0)
    a, b = points[edges[(edges[:, 1] >= rim) | ~np.isin(edges[:, 1] - edges[:, 0], (1, rim - 1))].T]
    middle, length = (a + b) / 2, np.hypot(*(b - a).T)
    size = np.minimum(cap, field(middle))
    long = np.flatnonzero(length > 1.4 * size)
    kept: list[int] = []
    for i in long[np.argsort(-(length / size)[long].round(6), kind="stable")]:
        if np.hypot(*(middle[kept] - middle[i]).T).min(initial=np.inf) > 0.6 * size[i]:
            kept.append(int(i))
    return middle[kept]


def _smoothed(rim: np.ndarray, inner: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Each inner point moved to the mean of its triangles' centres, if that is still inside."""
    points = np.r_[rim, inner]
    total = np.zeros_like(points)
    np.add.at(total, triangles, points[triangles].mean(axis=1, keepdims=True))
    moved = (total / np.maximum(1, np.bincount(triangles.ravel(), minlength=len(points)))[:, None])[len(rim) :]
    return np.where(_inside(rim, moved)[:, None], moved, inner)
