"""Measuring, moving and splitting single arcs."""

import numpy as np

from blochcell.geometry.arcs import Arc, Point

TOUCH = 1e-9  # points this close, in periods, are one point


def height_at(arc: Arc, x: np.ndarray) -> np.ndarray:
    """y on an arc that is not vertical."""
    (x0, y0), (x1, y1) = arc.start, arc.end
    if arc.height is None:
        return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return arc.height(np.clip(x, x0, x1))


def shifted(arc: Arc, by: float) -> Arc:
    height = arc.height
    if by == 0:
        return arc
    start, end = (arc.start[0] + by, arc.start[1]), (arc.end[0] + by, arc.end[1])
    return Arc(start, end, None if height is None else lambda x: height(x - by))


def split(arc: Arc, points: list[Point]) -> list[Arc]:
    """The pieces between `points`, which lie on the arc. Points at its ends are passed over."""
    chord = np.subtract(arc.end, arc.start) if arc.height is None else np.array([1.0, 0.0])
    stops = [arc.start]
    for point in sorted(points, key=lambda p: float(np.dot(p, chord))):
        if min(np.hypot(*np.subtract(point, other)) for other in (stops[-1], arc.end)) > 100 * TOUCH:
            stops.append(point)
    return [Arc(a, b, arc.height) for a, b in zip(stops, [*stops[1:], arc.end], strict=True)]


def between(arc: Arc, a: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
    """Points (edges, len(s), 2) on the arc, at the fractions `s` of the way from `a` to `b`, both (edges, 2).

    The fraction is of x, or of y on a steep edge, so that it stays a smooth parameter at a vertical tangent.
    """
    points = a[:, None] + (b - a)[:, None] * s[:, None]
    if arc.height is None:
        return points
    steep = np.abs(b[:, 1] - a[:, 1]) > 2.5 * np.abs(b[:, 0] - a[:, 0])
    points[~steep, :, 1] = height_at(arc, points[~steep, :, 0])
    if steep.any():
        y = points[steep, :, 1]
        near, far = (np.broadcast_to(end[steep, :1], y.shape) for end in (a, b))
        rising = np.sign(b[steep, 1:] - a[steep, 1:])
        for _ in range(52):
            middle = (near + far) / 2
            short = (height_at(arc, middle) - y) * rising < 0
            near, far = np.where(short, middle, near), np.where(short, far, middle)
        points[steep, :, 0] = (near + far) / 2
    return points


def turning(points: np.ndarray) -> np.ndarray:
    """The angle by which a polyline (n, 2) turns at each of its inner points."""
    steps = np.diff(points[:, 0] + 1j * points[:, 1])
    return np.abs(np.angle(steps[1:] * steps[:-1].conj()))


def trace(arc: Arc) -> np.ndarray:
    """A polyline (n, 2) that follows the arc closely and turns by little at each point."""
    if arc.height is None:
        return np.array([arc.start, arc.end])
    x = np.linspace(arc.start[0], arc.end[0], 17 + int(1000 * (arc.end[0] - arc.start[0]) + 1e-6))
    for _ in range(40):
        points = np.c_[x, height_at(arc, x)]
        points[[0, -1]] = arc.start, arc.end
        bent = np.r_[False, turning(points) > 0.1, False]
        length = np.hypot(*np.diff(points, axis=0).T)
        coarse = ((bent[:-1] | bent[1:]) & (length > 1e-6) | (length > 4e-3)) & (np.diff(x) > 1e-12)
        if not coarse.any() or len(x) > 100_000:
            break
        x = np.sort(np.r_[x, (x[:-1] + x[1:])[coarse] / 2])
    return points


def project(points: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The nearest point on each segment from `a` to `b`; all three broadcast over their leading axes."""
    chord = b - a
    along = np.sum((points - a) * chord, axis=-1) / np.sum(chord * chord, axis=-1)
    return a + np.clip(along, 0, 1)[..., None] * chord


def distance(arc: Arc, points: np.ndarray) -> np.ndarray:
    """From each of `points` (n, 2) to the arc; on a curve, exact only in the limit of small distances."""
    a, b = np.array(arc.start), np.array(arc.end)
    if arc.height is None:
        return np.hypot(*(points - project(points, a, b)).T)
    x = np.clip(points[:, 0], a[0], b[0])
    left, right = np.maximum(x - 1e-7, a[0]), np.minimum(x + 1e-7, b[0])
    slope = (height_at(arc, right) - height_at(arc, left)) / (right - left)
    across = np.abs(points[:, 1] - height_at(arc, x)) / np.hypot(1, np.minimum(np.abs(slope), 100))
    return np.hypot(points[:, 0] - x, across)
