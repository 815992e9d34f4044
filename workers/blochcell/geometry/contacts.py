"""Where surfaces touch, which side of them a point is on, and whether they cross."""

from itertools import combinations

import numpy as np
from scipy.optimize import minimize_scalar

from blochcell.geometry.arcs import Arc, GeometryError, Point, Surface
from blochcell.geometry.curves import TOUCH, between, distance, height_at, split


def is_below(surface: Surface, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Whether a ray straight up from each point crosses the surface an odd number of times.

    The arcs and the points lie in the same cell, and no point is on its right side.
    """
    below = np.zeros(x.shape, bool)
    for arc in surface:
        left, right = sorted((arc.start[0], arc.end[0]))
        under = np.flatnonzero((x >= left) & (x < right))
        if under.size:
            below[under] ^= y[under] < height_at(arc, x[under])
    return below


def split_at_contacts(surfaces: tuple[Surface, ...]) -> tuple[Surface, ...]:
    """The same surfaces, whose arcs lie in one cell, with an arc's end wherever two of them meet."""
    if len(surfaces) == 1:
        return surfaces
    ends = [point for surface in surfaces for arc in surface for point in (arc.start, arc.end)]
    for upper, lower in combinations(surfaces, 2):
        ends += [point for a in upper for b in lower if a.height or b.height for point in _tangencies(a, b)]
    points = np.array(ends)
    return tuple(
        tuple(
            piece
            for arc in surface
            for piece in split(arc, [ends[i] for i in np.flatnonzero(distance(arc, points) < TOUCH)])
        )
        for surface in surfaces
    )


def _tangencies(a: Arc, b: Arc) -> list[Point]:
    """Single points where two arcs touch with the same slope."""
    left = max(min(arc.start[0], arc.end[0]) for arc in (a, b))
    right = min(max(arc.start[0], arc.end[0]) for arc in (a, b))
    if right - left < 1e-6:
        return []

    def gap(x: np.ndarray) -> np.ndarray:
        return np.abs(height_at(a, x) - height_at(b, x))

    x = np.linspace(left, right, 513)
    g = gap(x)
    dips = (g[1:-1] <= g[:-2]) & (g[1:-1] < g[2:]) & (g[:-2] + g[2:] > 4 * g[1:-1] + TOUCH)
    found = []
    for i in np.flatnonzero(dips) + 1:
        best = minimize_scalar(
            lambda dx, at=x[i]: gap(np.array([at + dx]))[0],
            bounds=(x[0] - x[1], x[1] - x[0]),
            method="bounded",
            options={"xatol": 1e-12},
        )
        if best.fun < TOUCH:
            at = round(x[i] + best.x, 7)  # the minimum is flat, so its place is known to half the digits
            found.append((at, float(height_at(a, np.array([at]))[0])))
    return found


def check_order(surfaces: tuple[Surface, ...]) -> None:
    """Raise unless each surface lies on or below the one before it."""
    s = np.linspace(0.02, 0.98, 97)
    for number, (upper, lower) in enumerate(zip(surfaces, surfaces[1:], strict=False)):
        for arc in lower:
            points = between(arc, np.array([arc.start]), np.array([arc.end]), s)[0]
            above = points[~is_below(upper, *points.T)]
            if len(above) and np.min([distance(other, above) for other in upper], axis=0).max() > 10 * TOUCH:
                raise crossing(number, number + 1)


def crossing(upper: int, lower: int) -> GeometryError:
    return GeometryError(
        f"surface[{lower}] crosses surface[{upper}] or lies above it. Surfaces may touch but not cross: "
        "list them from top to bottom, and check their heights."
    )
