"""Triangles from SciPy alone, for machines where gmsh does not load.

Each face is seeded with a triangular lattice, triangulated, and smoothed. The ratios below are empirical: they keep
the edges within about a third of the local size. They shape the triangles, and the error is measured on those.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from blochcell.basics.errors import GeometryError
from blochcell.geometry.planar import as_complex, cross, encloses
from blochcell.mesh.faces import Face
from blochcell.mesh.sizing import SizeField

# In local sizes, or in spacings of the lattice.
RIM_GAP = 0.55  # between an inner point and the rim
CLOSEST = 0.6  # between two inner points
COARSER_GAP = 0.4  # between a point and those of the coarser lattices
REFINE_BELOW = 0.84  # where the size falls under this, the lattice is halved
LONGEST = 1.4  # a longer inner edge is split

SMOOTHINGS = 4
FLIPS = 1000  # to recover one edge of the rim, which takes a handful unless the flips go round in a circle
LATTICE = np.array([[1.0, 0.0], [0.5, np.sqrt(0.75)]])
NEIGHBOURS = np.array([[0, 0], [1, 0], [0, 1], [-1, 1], [-1, 0], [0, -1], [1, -1]])
# Both are skewed, so that no point falls on a rim with round coordinates, and no four on a circle.
LATTICE_OFFSET = np.array([0.31, 0.37])
FRAME = np.array([[-1.0, -1.1], [1.2, -1], [1, 1.1], [-1.2, 1]])


@dataclass(frozen=True, eq=False)
class _Polygon:
    """A face with the sizes that it is to have."""

    rim: np.ndarray  # (n, 2): the points of all its loops, each once, though a loop may touch itself
    edges: np.ndarray  # (2, m): the point that each starts at, and the one that it ends at
    largest: float
    field: SizeField

    def holds(self, points: np.ndarray) -> np.ndarray:
        starts, stops = self.rim[self.edges]
        return encloses(starts, stops, points)

    def size_at(self, points: np.ndarray) -> np.ndarray:
        return np.minimum(self.largest, self.field(points))


def triangulate(
    points: np.ndarray, faces: list[Face], sizes: tuple[float, ...], field: SizeField
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (the given ones first), triangles, and each triangle's region. The faces' edges are left whole."""
    triangles, regions = [], []
    for face in faces:
        place = {vertex: i for i, vertex in enumerate(dict.fromkeys(v for loop in face.loops for v in loop))}
        vertices, loops = list(place), [[place[vertex] for vertex in loop] for loop in face.loops]
        edges = np.hstack([np.array([loop, np.roll(loop, -1)]) for loop in loops])
        inner, local = _fill(_Polygon(points[vertices], edges, sizes[face.region], field))
        triangles.append(np.r_[vertices, len(points) + np.arange(len(inner))][local])
        regions.append(np.full(len(local), face.region))
        points = np.r_[points, inner]
    return points, np.concatenate(triangles), np.concatenate(regions)


def _fill(polygon: _Polygon) -> tuple[np.ndarray, np.ndarray]:
    """The inner points, and the triangles on the rim's points followed by those."""
    inner = _lattice(polygon)
    for _ in range(SMOOTHINGS):
        triangles = _constrained(polygon, inner)
        inner = _smoothed(polygon, inner, triangles)
        inner = np.r_[inner, _midpoints(polygon, inner, triangles)]
    inner = _smoothed(polygon, inner, _constrained(polygon, inner))
    return inner, _constrained(polygon, inner)


def _lattice(polygon: _Polygon) -> np.ndarray:
    """Points inside the polygon, about one local size apart: a triangular lattice, halved where the size is smaller."""
    rim, spacing = polygon.rim, polygon.largest
    low = rim.min(axis=0)
    width, height = np.ptp(rim, axis=0) / spacing
    rows, columns = np.mgrid[-1 : int(height * 1.2) + 3, -1 : int(width) + 3].reshape(2, -1)  # rows are 1/1.15 apart
    index = np.c_[columns - rows // 2, rows]

    starts, stops = rim[polygon.edges]
    chords = stops - starts
    fractions = (0, 0.25, 0.5, 0.75)
    guards = cKDTree(np.concatenate([starts + s * chords for s in fractions]))
    guard_size = np.tile(np.hypot(*chords.T), len(fractions))
    smallest = polygon.field.sizes.min(initial=polygon.largest)

    kept = np.empty((0, 2))
    while len(index):
        points = low + spacing * (index @ LATTICE + LATTICE_OFFSET * (polygon.largest / spacing))
        size = polygon.size_at(points)
        gap, guard = guards.query(points)
        fits = polygon.holds(points) & (gap > RIM_GAP * np.clip(guard_size[guard], size, 2 * size))
        fits &= spacing >= CLOSEST * size
        if len(kept):
            fits &= cKDTree(kept).query(points)[0] > COARSER_GAP * spacing
        kept = np.r_[kept, points[fits]]

        # Within one spacing of a point, the size may be smaller by the field's growth over that distance.
        too_coarse = (size < spacing * (REFINE_BELOW + polygon.field.growth)) & (smallest < REFINE_BELOW * spacing)
        index = np.unique((2 * index[too_coarse, None] + NEIGHBOURS).reshape(-1, 2), axis=0)
        spacing /= 2
    return kept


def _constrained(polygon: _Polygon, inner: np.ndarray) -> np.ndarray:
    """The Delaunay triangles of the points within the polygon, with edges flipped until the rim's are among them."""
    points = np.r_[polygon.rim, inner]
    centre, reach = points.mean(axis=0), 2 * np.ptp(points, axis=0).max()
    points = np.r_[points - centre, reach * FRAME]  # the frame keeps the rim off the convex hull
    triangles = Delaunay(points).simplices.astype(int)

    count = len(points)
    present = triangles * count + np.roll(triangles, 1, axis=1)
    a, b = polygon.edges
    for edge in np.flatnonzero(~np.isin(a * count + b, present)):
        _recover(as_complex(points), triangles, a[edge], b[edge])
    return triangles[encloses(points[a], points[b], points[triangles].mean(axis=1))]


def _recover(z: np.ndarray, triangles: np.ndarray, a: int, b: int) -> None:
    """Flip the edges that cross the segment from vertex `a` to `b`, until none does."""

    def straddles(p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray) -> np.ndarray:
        return cross(z[q] - z[p], z[r] - z[p]) * cross(z[q] - z[p], z[s] - z[p]) < 0

    def crosses(p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray) -> np.ndarray:
        disjoint = (r != p) & (r != q) & (s != p) & (s != q)
        return disjoint & straddles(p, q, r, s) & straddles(r, s, p, q)

    for turn in range(FLIPS):
        ahead = np.roll(triangles, -1, axis=1)
        rows, columns = np.nonzero(crosses(np.array(a), np.array(b), triangles, ahead))
        if not rows.size:
            return
        row, column = rows[turn % len(rows)], columns[turn % len(rows)]
        p, q, r = np.roll(triangles[row], -column)
        other, at = np.argwhere((triangles == q) & (ahead == p))[0]
        s = triangles[other, (at + 2) % 3]
        if crosses(p, q, r, s):
            triangles[row], triangles[other] = (p, s, r), (q, r, s)
    raise GeometryError("The Delaunay mesher cannot follow these surfaces. Install gmsh, or simplify the profile.")


def _midpoints(polygon: _Polygon, inner: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Of the inner edges that are too long, as the lattice leaves in narrow places."""
    pairs = np.c_[triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()]
    first, second = np.unique(np.sort(pairs, axis=1), axis=0).T
    points = np.r_[polygon.rim, inner]
    on_rim = np.isin(first * len(points) + second, [len(points), 1] @ np.sort(polygon.edges, axis=0))
    a, b = points[first[~on_rim]], points[second[~on_rim]]

    middle, length = (a + b) / 2, np.hypot(*(b - a).T)
    size = polygon.size_at(middle)
    long = np.flatnonzero(length > LONGEST * size)
    kept: list[int] = []
    for i in long[np.argsort(-(length / size)[long].round(6), kind="stable")]:
        if np.hypot(*(middle[kept] - middle[i]).T).min(initial=np.inf) > CLOSEST * size[i]:
            kept.append(int(i))
    return middle[kept]


def _smoothed(polygon: _Polygon, inner: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Each inner point moved to the mean of its triangles' centres, if that is still inside."""
    points = np.r_[polygon.rim, inner]
    total = np.zeros_like(points)
    np.add.at(total, triangles, points[triangles].mean(axis=1, keepdims=True))
    count = np.maximum(1, np.bincount(triangles.ravel(), minlength=len(points)))
    moved = (total / count[:, None])[len(polygon.rim) :]
    return np.where(polygon.holds(moved)[:, None], moved, inner)
