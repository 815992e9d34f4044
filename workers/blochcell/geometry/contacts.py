"""Where the surfaces of a stack touch, and whether they cross. All their curves lie in one cell."""

from itertools import combinations

import numpy as np
import scipy  # its submodules load on first use, and `optimize` is a slow one

from blochcell.basics.errors import GeometryError
from blochcell.geometry.curves import Curve
from blochcell.geometry.planar import TOUCH, Point

# A chain of curves over one period, from left to right, with the upper medium on its left hand. Each starts where
# the one before it ends, and the last ends one period to the right of the first's start.
Surface = tuple[Curve, ...]

LEAST_OVERLAP = 1e-6  # in x. Curves that share less than this meet at their ends, if at all.
GAP_SAMPLES = 513  # of the gap between two curves, in search of a tangency
TANGENCY_DIGITS = 7  # the gap's minimum is flat, so its place is known to half the digits of a double
CROSSING = 10 * TOUCH  # a point this far on the wrong side of a surface has crossed it
# Along each curve, beside its trace. Polylines that cross have an end on the wrong side, so these go nearly there.
ORDER_SAMPLES = np.linspace(1e-8, 1 - 1e-8, 33)


def split_at_contacts(surfaces: tuple[Surface, ...]) -> tuple[Surface, ...]:
    """The same surfaces, with a curve's end wherever two of them meet."""
    if len(surfaces) == 1:
        return surfaces
    stops = [point for surface in surfaces for curve in surface for point in (curve.start, curve.end)]
    for upper, lower in combinations(surfaces, 2):
        pairs = [(a, b) for a in upper for b in lower if not (a.straight and b.straight)]
        stops += [point for a, b in pairs for point in _tangencies(a, b)]
    points = np.array(stops)

    def pieces(curve: Curve) -> list[Curve]:
        touching = np.flatnonzero(curve.distance(points) < TOUCH)
        return curve.split([stops[i] for i in touching])

    return tuple(tuple(piece for curve in surface for piece in pieces(curve)) for surface in surfaces)


def _tangencies(a: Curve, b: Curve) -> list[Point]:
    """Single points where two curves touch with the same slope."""
    left = max(a.extent[0], b.extent[0])
    right = min(a.extent[1], b.extent[1])
    if right - left < LEAST_OVERLAP:
        return []

    def gap(x: np.ndarray) -> np.ndarray:
        return np.abs(a.height(x) - b.height(x))

    x = np.linspace(left, right, GAP_SAMPLES)
    gaps = gap(x)
    before, here, after = gaps[:-2], gaps[1:-1], gaps[2:]
    # At its least sample, a parabola that touches zero has neighbours that sum to at least 10 times as much.
    dips = (here <= before) & (here < after) & (before + after > 4 * here + TOUCH)
    step = x[1] - x[0]
    points = []
    for guess in x[1:-1][dips]:
        least = scipy.optimize.minimize_scalar(
            lambda dx, guess=guess: gap(np.array([guess + dx]))[0],
            bounds=(-step, step),
            method="bounded",
            options={"xatol": 1e-12},
        )
        if least.fun < TOUCH:
            at = round(guess + least.x, TANGENCY_DIGITS)
            points.append((at, float(a.height(np.array([at]))[0])))
    return points


def check_order(surfaces: tuple[Surface, ...]) -> None:
    """Raise GeometryError unless each surface lies on or below the one before it."""
    for number, (upper, lower) in enumerate(zip(surfaces, surfaces[1:], strict=False)):
        if _strays(lower, upper, upward=True) or _strays(upper, lower, upward=False):
            raise GeometryError(
                f"surface[{number + 1}] crosses surface[{number}] or lies above it. Surfaces may touch but not cross: "
                "list them from top to bottom, and check their heights."
            )


def _strays(surface: Surface, barrier: Surface, upward: bool) -> bool:
    """Whether some point of `surface` lies above the `barrier`, or with `upward` false below it."""
    samples = []
    for curve in surface:
        samples.append(curve.between(np.array([curve.start]), np.array([curve.end]), ORDER_SAMPLES)[0])
        samples.append(curve.trace[1:-1])
    points = np.concatenate(samples)
    strays = points[_is_below(barrier, *points.T) != upward]
    if not len(strays):
        return False
    depth = np.min([curve.distance(strays) for curve in barrier], axis=0)
    return bool(depth.max() > CROSSING)


def _is_below(surface: Surface, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Whether a ray straight up from each point crosses the surface an odd number of times."""
    below = np.zeros(x.shape, bool)
    for curve in surface:
        left, right = curve.extent
        spanned = np.flatnonzero((x >= left) & (x < right))
        if spanned.size:
            below[spanned] ^= y[spanned] < curve.height(x[spanned])
    return below
