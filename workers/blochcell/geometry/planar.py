"""Points, segments and polylines in the plane."""

import numpy as np

Point = tuple[float, float]

TOUCH = 1e-9  # a point this close to a curve, in periods, lies on it: far above rounding, and far below any feature
SAME_POINT = 100 * TOUCH  # two ends this close are one. A tangency is flat, so its place is known less well.
STRAIGHT_ON = 1e-12  # radians between two segments that make no corner


def as_complex(points: np.ndarray) -> np.ndarray:
    """x + iy, for `points` (..., 2)."""
    return points @ [1, 1j]


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a x b, for vectors given as complex numbers."""
    return (a.conj() * b).imag


def signed_areas(triangles: np.ndarray) -> np.ndarray:
    """Of `triangles` (n, 3, 2); positive where they run anticlockwise."""
    a, b, c = as_complex(triangles).T
    return cross(b - a, c - a) / 2


def step_lengths(polyline: np.ndarray) -> np.ndarray:
    return np.hypot(*np.diff(polyline, axis=0).T)


def turning(polyline: np.ndarray) -> np.ndarray:
    """The angle by which a polyline (n, 2) turns at each of its inner points."""
    steps = np.diff(polyline[:, 0] + 1j * polyline[:, 1])
    return np.abs(np.angle(steps[1:] * steps[:-1].conj()))


def project(points: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The nearest point on each segment from `a` to `b`; all three broadcast over their leading axes."""
    chord = b - a
    along = np.sum((points - a) * chord, axis=-1) / np.sum(chord * chord, axis=-1)
    return a + np.clip(along, 0, 1)[..., None] * chord


def distance_to_polyline(points: np.ndarray, polyline: np.ndarray) -> np.ndarray:
    """From each of a few `points` (n, 2)."""
    offsets = points[:, None] - project(points[:, None], polyline[:-1], polyline[1:])
    return np.hypot(offsets[..., 0], offsets[..., 1]).min(axis=1)


def distances(points: np.ndarray, others: np.ndarray, periodic: bool) -> np.ndarray:
    """(points, others); if `periodic`, to the nearest copy with period 1 in x."""
    dx = points[:, :1] - others[:, 0]
    if periodic:
        dx -= np.rint(dx)
    dy = points[:, 1:] - others[:, 1]
    return np.sqrt(dx * dx + dy * dy)


def encloses(starts: np.ndarray, stops: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether each point is inside the loops made of these edges: a ray up from it crosses an odd number of them."""
    odd = np.zeros(len(points), bool)
    x, y = points.T
    for (x0, y0), (x1, y1) in zip(starts, stops, strict=True):
        if x0 != x1:
            spanned = (x0 <= x) != (x1 <= x)
            odd ^= spanned & (y < y0 + (y1 - y0) * (x - x0) / (x1 - x0))
    return odd
