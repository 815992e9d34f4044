"""Smooth curves. Each is vertical or meets a vertical line at most once, so a closed shape takes several."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from blochcell.geometry.planar import SAME_POINT, Point, project, step_lengths, turning

BISECTIONS = 52  # one for each bit of a double

# A trace is a polyline that stands for a curve wherever sizes and distances are only estimated.
TRACE_POINTS = 17  # to start from, however short the curve is,
TRACE_DENSITY = 1000  # and this many more for each period of its width
TRACE_TURN = 0.1  # radians at one point, so that the turns measure the curvature
TRACE_STEPS = (1e-6, 4e-3)  # no shorter step is halved, and no longer one is left
TRACE_ROUNDS = 40  # of halving, after which the parameter is down to rounding
TRACE_LIMIT = 100_000  # points, for a curve that is rough on every scale
TRACE_MARGIN = 1e-3  # a curve strays from its trace by well under this, in periods

STEEP = 2.5  # on an edge with a larger slope, y is the smoother parameter
SLOPE_STEP = 1e-7  # in x, for a slope by differences: about the square root of rounding
STEEPEST = 100  # a cap on that slope, lest every point above a vertical tangent seem to be on the curve


@dataclass(frozen=True)
class Curve(ABC):
    start: Point
    end: Point

    straight = False

    @abstractmethod
    def height(self, x: np.ndarray) -> np.ndarray:
        """y at each x, which must be within the curve's width but for rounding."""

    @abstractmethod
    def between(self, a: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Points (edges, len(s), 2) at the fractions `s` of a smooth parameter, from `a` to `b`, both (edges, 2)."""

    @abstractmethod
    def snap(self, points: np.ndarray) -> np.ndarray:
        """Points (n, 2) of the trace, moved onto the curve."""

    @abstractmethod
    def distance(self, points: np.ndarray) -> np.ndarray:
        """From each of `points` (n, 2). It need be exact only in the limit of small distances."""

    @abstractmethod
    def position(self, point: Point) -> float:
        """A number that grows along the curve."""

    @property
    @abstractmethod
    def trace(self) -> np.ndarray:
        """A polyline (n, 2) that follows the curve closely and turns by little at each point."""

    @property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest x."""
        return min(self.start[0], self.end[0]), max(self.start[0], self.end[0])

    def near(self, points: np.ndarray) -> np.ndarray:
        """Those of `points` (n, 2) that lie in its bounding box, or just outside."""
        low, high = self.trace.min(axis=0) - TRACE_MARGIN, self.trace.max(axis=0) + TRACE_MARGIN
        return points[np.all((points > low) & (points < high), axis=1)]

    def passes_over(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Whether it lies above each point, which must be within its width."""
        return y < self.height(x)

    def shifted(self, by: float) -> Self:
        """The curve moved along x."""
        return replace(self, start=(self.start[0] + by, self.start[1]), end=(self.end[0] + by, self.end[1]))

    def scaled(self, factor: float) -> Self:
        """The curve magnified about (0, 0)."""
        (x0, y0), (x1, y1) = self.start, self.end
        return replace(self, start=(factor * x0, factor * y0), end=(factor * x1, factor * y1))

    def piece(self, start: Point, end: Point) -> Self:
        return replace(self, start=start, end=end)

    def split(self, points: list[Point]) -> list[Self]:
        """The pieces between `points`, which lie on the curve. Points at its ends are passed over."""
        stops = [self.start]
        for point in sorted(points, key=self.position):
            gaps = np.subtract([stops[-1], self.end], point)
            if np.hypot(*gaps.T).min() > SAME_POINT:
                stops.append(point)
        return [self.piece(a, b) for a, b in zip(stops, [*stops[1:], self.end], strict=True)]


# Curves of which each starts where the one before it ends. A surface runs from left to right, and ends one period to
# the right of its start. A body's outline is closed.
Chain = tuple[Curve, ...]


@dataclass(frozen=True)
class Segment(Curve):
    straight = True

    def height(self, x: np.ndarray) -> np.ndarray:
        (x0, y0), (x1, y1) = self.start, self.end
        return y0 + (y1 - y0) * (x - x0) / (x1 - x0)

    def between(self, a: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        return along_chords(a, b, s)

    def snap(self, points: np.ndarray) -> np.ndarray:
        return points

    def distance(self, points: np.ndarray) -> np.ndarray:
        feet = project(points, np.array(self.start), np.array(self.end))
        return np.hypot(*(points - feet).T)

    def position(self, point: Point) -> float:
        return float(np.dot(point, np.subtract(self.end, self.start)))

    @property
    def trace(self) -> np.ndarray:
        return np.array([self.start, self.end])


@dataclass(frozen=True)
class Magnified:
    """x -> factor * function(x / stretch)"""

    function: Callable[[np.ndarray], np.ndarray]
    factor: float
    stretch: float = 1.0

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.factor * self.function(x / self.stretch)


@dataclass(frozen=True)
class Graph(Curve):
    """y = function(x - shift), from left to right.

    `function` takes and returns arrays of any shape. It is smooth between the ends, may have a vertical tangent at
    either, and is never called outside them by more than rounding.
    """

    function: Callable[[np.ndarray], np.ndarray]
    shift: float = 0.0

    def height(self, x: np.ndarray) -> np.ndarray:
        return self.function(np.clip(x, self.start[0], self.end[0]) - self.shift)

    def shifted(self, by: float) -> Self:
        return replace(super().shifted(by), shift=self.shift + by)

    def scaled(self, factor: float) -> Self:
        function = Magnified(self.function, factor, factor)
        return replace(super().scaled(factor), function=function, shift=factor * self.shift)

    def between(self, a: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        """The parameter is x, or y on a steep edge, so that it stays smooth at a vertical tangent."""
        points = along_chords(a, b, s)
        run, rise = (b - a).T
        steep = np.abs(rise) > STEEP * np.abs(run)
        points[~steep, :, 1] = self.height(points[~steep, :, 0])
        if steep.any():
            y = points[steep, :, 1]
            rising = np.sign(rise[steep, None])
            points[steep, :, 0] = bisect(lambda x: (self.height(x) - y) * rising < 0, a[steep, :1], b[steep, :1])
        return points

    def snap(self, points: np.ndarray) -> np.ndarray:
        return np.c_[points[:, 0], self.height(points[:, 0])]

    def distance(self, points: np.ndarray) -> np.ndarray:
        low, high = self.extent
        x = np.clip(points[:, 0], low, high)
        before = np.maximum(x - SLOPE_STEP, low)
        after = np.minimum(x + SLOPE_STEP, high)
        slope = np.abs(self.height(after) - self.height(before)) / (after - before)
        across = np.abs(points[:, 1] - self.height(x)) / np.hypot(1, np.minimum(slope, STEEPEST))
        return np.hypot(points[:, 0] - x, across)

    def position(self, point: Point) -> float:
        return point[0]

    @cached_property
    def trace(self) -> np.ndarray:
        return trace_of(self, lambda x: np.c_[x, self.height(x)], self.start[0], self.end[0])[1]


def along_chords(a: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
    """(chords, len(s), 2): a + s (b - a)."""
    return a[:, None] + (b - a)[:, None] * s[:, None]


def bisect(falls_short: Callable[[np.ndarray], np.ndarray], near: np.ndarray, far: np.ndarray) -> np.ndarray:
    """Where `falls_short` turns from true to false, on the way from `near` to `far`."""
    for _ in range(BISECTIONS):
        middle = (near + far) / 2
        short = falls_short(middle)
        near = np.where(short, middle, near)
        far = np.where(short, far, middle)
    return (near + far) / 2


def trace_of(
    curve: Curve, point_at: Callable[[np.ndarray], np.ndarray], first: float, last: float
) -> tuple[np.ndarray, np.ndarray]:
    """The parameters and the points of a trace, for a parameter that rises from `first` to `last`."""
    low, high = curve.extent
    count = TRACE_POINTS + int(TRACE_DENSITY * (high - low) + 1e-6)  # the 1e-6 keeps rounding from deciding
    t = np.linspace(first, last, count)
    shortest, longest = TRACE_STEPS
    for round_ in range(1, TRACE_ROUNDS + 1):
        points = point_at(t)
        points[[0, -1]] = curve.start, curve.end
        bent = np.r_[False, turning(points) > TRACE_TURN, False]
        length = step_lengths(points)
        coarse = (bent[:-1] | bent[1:]) & (length > shortest) | (length > longest)
        coarse &= np.diff(t) > shortest**2  # at a vertical tangent, x moves by the square of the distance
        if not coarse.any() or len(t) > TRACE_LIMIT or round_ == TRACE_ROUNDS:
            break
        t = np.sort(np.r_[t, (t[:-1] + t[1:])[coarse] / 2])
    return t, points
