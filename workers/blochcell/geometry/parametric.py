"""Curves given as t -> (x, y)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy  # its submodules load on first use, and `optimize` is a slow one
from scipy.spatial import cKDTree

from blochcell.geometry.curves import Curve, bisect, trace_of
from blochcell.geometry.planar import SAME_POINT, Point

PointAt = Callable[[np.ndarray], np.ndarray]  # from t of any shape to points (..., 2)

TANGENT_STEP = 1e-5  # of the range of t, for a central difference: about the cube root of rounding
NEWTON_STEPS = 5  # from a point of the trace, which is right to two digits, three reach rounding
SEARCH_POINTS = 1000  # at which the tangent is sampled, to find where x turns back


@dataclass(frozen=True)
class Parametric(Curve):
    """point_at(t) + (shift, 0), as t rises from `first` to `last`. x must not turn back on the way."""

    point_at: PointAt
    first: float
    last: float
    shift: float = 0.0

    def _point(self, t: np.ndarray) -> np.ndarray:
        return self.point_at(t) + [self.shift, 0.0]

    @cached_property
    def _traced(self) -> tuple[np.ndarray, np.ndarray]:
        return trace_of(self, self._point, self.first, self.last)

    @property
    def trace(self) -> np.ndarray:
        return self._traced[1]

    def parameter(self, points: np.ndarray) -> np.ndarray:
        """t of the curve's nearest point to each of `points` (n, 2), by the Gauss-Newton method."""
        parameters, trace = self._traced
        t = parameters[cKDTree(trace).query(points)[1]]
        for _ in range(NEWTON_STEPS):
            tangent = _tangent(self.point_at, t, self.first, self.last)
            along = np.sum((points - self._point(t)) * tangent, axis=1)
            t = np.clip(t + along / np.sum(tangent**2, axis=1), self.first, self.last)
        return t

    def height(self, x: np.ndarray) -> np.ndarray:
        heading = np.sign(self.end[0] - self.start[0])
        t = bisect(lambda t: (self._point(t)[..., 0] - x) * heading < 0, np.array(self.first), np.array(self.last))
        return self._point(t)[..., 1]

    def between(self, a: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        first = self.parameter(a)[:, None]
        last = self.parameter(b)[:, None]
        return self._point(first + (last - first) * s)

    def snap(self, points: np.ndarray) -> np.ndarray:
        return self._point(self.parameter(points))

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.hypot(*(points - self.snap(points)).T)

    def position(self, point: Point) -> float:
        return float(self.parameter(np.array([point]))[0])

    def shifted(self, by: float) -> Self:
        return replace(super().shifted(by), shift=self.shift + by)

    def piece(self, start: Point, end: Point) -> Self:
        return replace(self, start=start, end=end, first=self.position(start), last=self.position(end))


def parametric_curves(point_at: PointAt, first: float, last: float) -> list[Parametric]:
    """Any smooth curve, open or closed, as pieces that end wherever x turns back."""

    def heading(t: np.ndarray) -> np.ndarray:
        return _tangent(point_at, np.asarray(t), first, last)[..., 0]

    def point(t: float) -> Point:
        x, y = point_at(np.array(t))
        return float(x), float(y)

    samples = np.linspace(first, last, SEARCH_POINTS)
    rightward = heading(samples) > 0
    turns = [scipy.optimize.brentq(heading, samples[i], samples[i + 1]) for i in np.flatnonzero(np.diff(rightward))]
    inner = [t for t in turns if min(t - first, last - t) > SAME_POINT + TANGENT_STEP * (last - first)]
    stops = [first, *inner, last]
    return [Parametric(point(a), point(b), point_at, a, b) for a, b in zip(stops, stops[1:], strict=False)]


def _tangent(point_at: PointAt, t: np.ndarray, first: float, last: float) -> np.ndarray:
    step = TANGENT_STEP * (last - first)
    before = np.maximum(t - step, first)
    after = np.minimum(t + step, last)
    return (point_at(after) - point_at(before)) / (after - before)[..., None]
