"""Curves given as t -> (x, y)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy  # its submodules load on first use, and `optimize` is a slow one

from blochcell.geometry.curves import Curve, Magnified, bisect, trace_of
from blochcell.geometry.planar import SAME_POINT, Point

PointAt = Callable[[np.ndarray], np.ndarray]  # from t of any shape to points (..., 2)

TANGENT_STEP = 1e-5  # of the range of t, for a central difference: about the cube root of rounding
NEWTON_STEPS = 30  # three reach rounding, but beside a cusp each only halves the distance
NEWTON_DONE = 1e-13  # in periods: a step this short leaves only rounding
UNEVEN = 3  # the speed at one end of an edge over that at the other, past which an element's map would fold
SEARCH_POINTS = 4001  # at which the tangent is sampled, to find where x or y turns back
SHORTEST_PIECE = 10 * SAME_POINT  # a turn that is nearer to an end overshoots it by the square of that, and is ignored


@dataclass(frozen=True)
class Parametric(Curve):
    """point_at(t) + (shift, 0), as t rises from `first` to `last`. Neither x nor y may turn back on the way."""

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

    @property
    def _heading(self) -> np.ndarray:
        """The signs of dx/dt and dy/dt."""
        return np.sign(np.subtract(self.end, self.start))

    def tangent(self, t: np.ndarray) -> np.ndarray:
        return _tangent(self.point_at, t, self.first, self.last)

    def parameter(self, points: np.ndarray) -> np.ndarray:
        """t of the curve's nearest point to each of `points` (n, 2), by the Gauss-Newton method."""
        parameters, trace = self._traced
        t = np.interp(points @ self._heading, trace @ self._heading, parameters)  # +-x +-y grows along the curve
        longest_step = np.diff(parameters).max()
        for _ in range(NEWTON_STEPS):
            tangent = self.tangent(t)
            speed = np.maximum(np.hypot(*tangent.T), NEWTON_DONE)
            along = np.sum((points - self._point(t)) * tangent, axis=1) / speed
            t, before = np.clip(t + np.clip(along / speed, -longest_step, longest_step), self.first, self.last), t
            if np.all(np.abs(t - before) * speed < NEWTON_DONE):
                break
        return t

    def height(self, x: np.ndarray) -> np.ndarray:
        rightward = self._heading[0]
        t = bisect(lambda t: (self._point(t)[..., 0] - x) * rightward < 0, np.array(self.first), np.array(self.last))
        return self._point(t)[..., 1]

    def passes_over(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Between two points of the trace the curve keeps to their box, which settles it for most."""
        trace = self.trace if self._heading[0] > 0 else self.trace[::-1]
        after = np.clip(np.searchsorted(trace[:, 0], x), 1, len(trace) - 1)
        under = y < trace[after, 1]
        unsettled = np.flatnonzero(under != (y < trace[after - 1, 1]))
        if unsettled.size:
            under[unsettled] = y[unsettled] < self.height(x[unsettled])
        return under

    def between(self, a: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        """The parameter is t, or the way along the chord where t is very uneven, as it is beside a cusp."""
        first = self.parameter(a)[:, None]
        last = self.parameter(b)[:, None]
        points = self._point(first + (last - first) * s)
        speeds = np.linalg.norm(self.tangent(np.c_[first, last]), axis=2)
        if (uneven := np.flatnonzero(speeds.max(axis=1) > UNEVEN * speeds.min(axis=1))).size:
            start, chord = a[uneven, None], (b - a)[uneven, None]

            def falls_short(t: np.ndarray) -> np.ndarray:
                return np.sum((self._point(t) - start) * chord, axis=2) < s * np.sum(chord**2, axis=2)

            points[uneven] = self._point(bisect(falls_short, first[uneven], last[uneven]))
        return points

    def snap(self, points: np.ndarray) -> np.ndarray:
        return self._point(self.parameter(points))

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.hypot(*(points - self.snap(points)).T)

    def position(self, point: Point) -> float:
        if point in (self.start, self.end):
            return self.first if point == self.start else self.last
        return float(self.parameter(np.array([point]))[0])

    def shifted(self, by: float) -> Self:
        return replace(super().shifted(by), shift=self.shift + by)

    def scaled(self, factor: float) -> Self:
        return replace(super().scaled(factor), point_at=self._magnified(factor), shift=factor * self.shift)

    def _magnified(self, factor: float) -> PointAt:
        return Magnified(self.point_at, factor)

    def piece(self, start: Point, end: Point) -> Self:
        if (start, end) == (self.start, self.end):
            return self
        return replace(self, start=start, end=end, first=self.position(start), last=self.position(end))


def turning_points(point_at: PointAt, first: float, last: float) -> list[float]:
    """t wherever x or y turns back on a smooth curve, in increasing order."""
    samples = np.linspace(first, last, SEARCH_POINTS)
    turns = []
    for axis, forward in enumerate(_tangent(point_at, samples, first, last).T > 0):

        def speed(t: float, axis: int = axis) -> float:
            return float(_tangent(point_at, np.array([t]), first, last)[0, axis])

        for i in np.flatnonzero(np.diff(forward)):
            turns.append(scipy.optimize.brentq(speed, samples[i], samples[i + 1]))
    return sorted(turns)


def parametric_curves(
    point_at: PointAt, first: float, last: float, turns: list[float] | None = None, kind: type[Parametric] = Parametric
) -> list[Parametric]:
    """Any smooth curve, open or closed, as pieces that end at its `turns`, which by default are searched for."""

    def point(t: float) -> Point:
        x, y = point_at(np.array(t))
        return float(x), float(y)

    def is_apart(a: float, b: float) -> bool:
        way = point_at(np.linspace(a, b, 3))  # with its middle, since a closed curve ends where it starts
        return bool(np.abs(way - way[0]).max() > SHORTEST_PIECE)

    stops = [first]
    for t in turning_points(point_at, first, last) if turns is None else turns:
        if is_apart(stops[-1], t) and is_apart(t, last):
            stops.append(t)
    return [kind(point(a), point(b), point_at, a, b) for a, b in zip(stops, [*stops[1:], last], strict=True)]


def _tangent(point_at: PointAt, t: np.ndarray, first: float, last: float) -> np.ndarray:
    step = TANGENT_STEP * (last - first)
    before = np.maximum(t - step, first)
    after = np.minimum(t + step, last)
    return (point_at(after) - point_at(before)) / (after - before)[..., None]
