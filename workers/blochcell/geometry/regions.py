"""One cell, left <= x <= left + 1, as regions and the interfaces between them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from blochcell.geometry.curves import TRACE_MARGIN, Curve, Segment
from blochcell.geometry.planar import SAME_POINT, TOUCH, Point, distance_to_polyline, distances
from blochcell.geometry.rays import Rays

ABOVE = 0  # the region that reaches up for ever
TRACE_BLUR = 1e-4  # nearer than this to a trace, in periods, the distance is taken from the curve itself

ON_INTERFACE = 1e-14  # of a coordinate's size, or of a period: a point this near is on it but for rounding
AROUND = np.exp(1j * (1.2 + np.pi / 4 * np.arange(8)))  # directions to look in, none along an edge with a round slope


@dataclass(frozen=True, eq=False)
class Interface:
    """A curve, tagged with the regions on its two hands. Running to the right, it has `left_region` above it."""

    curve: Curve
    left_region: int
    right_region: int

    @property
    def regions(self) -> tuple[int, int]:
        return self.left_region, self.right_region

    @property
    def level(self) -> bool:
        return self.curve.straight and self.curve.start[1] == self.curve.end[1]


@dataclass(frozen=True, eq=False)
class Geometry:
    """Regions are numbered from 0, which is the one above. The media come first, and the walls after them.

    Interfaces lie within the cell and meet only at their ends. Those that end on one side have twins on the other.
    """

    interfaces: tuple[Interface, ...]
    media: int  # how many regions hold a field. The rest are walls, and are not meshed.
    below: int  # the region that reaches down for ever
    left: float = -0.5
    corners: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))  # where interfaces kink or meet
    names: tuple[str, ...] = ()  # of the regions, for messages
    above: int = ABOVE  # another only in a `window`
    cells: int | None = None  # if given, it is a strip of so many cells that does not repeat; see `defects.py`
    reach: tuple[float, ...] = ()  # the lowest and the highest y of any defect, which count in its `span`

    @property
    def is_periodic(self) -> bool:
        return self.cells is None

    @property
    def width(self) -> int:
        return self.cells or 1

    def distances(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """(points, others), to the nearest copy if it repeats."""
        return distances(points, others, self.is_periodic)

    def name(self, region: int) -> str:
        return self.names[region] if self.names else f"region {region}"

    @property
    def open_below(self) -> bool:
        return self.below < self.media

    @property
    def half_spaces(self) -> tuple[int, ...]:
        """The media that reach to infinity: the one above, then the one below if there is no wall."""
        return (self.above, self.below) if self.open_below else (self.above,)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest y of any interface."""
        y = np.concatenate([self.reach, *(interface.curve.trace[:, 1] for interface in self.interfaces)])
        return float(y.min()), float(y.max())

    @cached_property
    def borders(self) -> tuple[Interface, ...]:
        """The interfaces that touch a medium. The others lie between two walls, and no field sees them."""
        return tuple(each for each in self.interfaces if min(each.regions) < self.media)

    @cached_property
    def flat(self) -> bool:
        """Whether nothing varies along x, so that the diffraction orders do not mix."""
        return not len(self.corners) and all(each.level for each in self.borders)

    @cached_property
    def structure(self) -> tuple[float, float] | None:
        """The range of y that must be meshed: all that varies along x, and any wall but a flat floor."""
        floor = -np.inf if self.open_below else min(each.curve.trace[:, 1].min() for each in self.borders)
        y = [self.corners[:, 1]] + [
            each.curve.trace[:, 1]
            for each in self.borders
            if not each.level or (max(each.regions) >= self.media and each.curve.start[1] > floor + SAME_POINT)
        ]
        heights = np.concatenate(y)
        return (float(heights.min()), float(heights.max())) if heights.size else None

    @cached_property
    def flat_levels(self) -> np.ndarray:
        """The heights of the interfaces that lie above or below all structure, and so span the cell. They increase."""
        low, high = self.structure or (np.inf, -np.inf)
        y = np.unique([each.curve.start[1] for each in self.borders if each.level])
        y = y[np.diff(y, prepend=-np.inf) > TOUCH]
        return y[(y < low - SAME_POINT) | (y > high + SAME_POINT)]

    def window(self, bottom: float | None, top: float) -> "Geometry":
        """The `borders` between two heights that are clear of all structure, with the outermost media unbounded."""
        low, high = -np.inf if bottom is None else bottom + SAME_POINT, top - SAME_POINT
        kept = tuple(each for each in self.borders if low < each.curve.start[1] < high)
        if len(kept) == len(self.interfaces):
            return self
        below, above = self.region_at(np.full(2, self.left + 0.5), np.array([low, high])).tolist()
        return replace(self, interfaces=kept, above=above, below=below)

    def stretched(self, factor: float) -> "Geometry":
        """Flat layers with every height times a `factor`, which is the same as on a cell that much narrower."""

        def moved(point: Point) -> Point:
            return point[0], factor * point[1]

        curves = (Segment(moved(each.curve.start), moved(each.curve.end)) for each in self.borders)
        interfaces = tuple(replace(each, curve=curve) for each, curve in zip(self.borders, curves, strict=True))
        floor = self.below if self.open_below else max(min(interfaces, key=lambda each: each.curve.start[1]).regions)
        return replace(self, interfaces=interfaces, below=floor)

    def height_above(self, y: float) -> float:
        """How far the height y lies above or below all interfaces; 0 among them."""
        low, high = self.span
        return max(y - high, low - y, 0.0)

    def areas(self, top: float, bottom: float) -> np.ndarray:
        """Of each region between two heights that enclose all interfaces, from their traces."""
        count = 1 + max(self.media - 1, self.below, *(max(interface.regions) for interface in self.interfaces))
        areas = np.zeros(count)
        areas[self.above] += top * self.width
        areas[self.below] -= bottom * self.width
        for interface in self.interfaces:
            x, y = interface.curve.trace.T
            under = np.trapezoid(y, x)
            areas[interface.left_region] -= under
            areas[interface.right_region] += under
        return areas

    def wrap(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of the cell that holds each x, and x moved into cell 0, short of its right side."""
        if not self.is_periodic:
            right = self.left + self.width
            return np.zeros(x.shape, int), np.clip(x, self.left, right - 2 * np.spacing(abs(right) + 1))
        cell = np.floor(x - self.left)
        return cell.astype(int), np.clip(x - cell, self.left, self.left + 1 - 1e-15)

    def region_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """At points in any cell. One on an interface may go to either side; see `owner`.

        Coming down from the top, each interface that is crossed changes the region's number by the difference of
        its tags. The sum does not depend on their order, so interfaces that touch need no care.
        """
        low, high = self.span
        region = np.where(y < low - TRACE_MARGIN, self.below, self.above)
        if not self.interfaces:
            return region
        among = np.flatnonzero((y >= low - TRACE_MARGIN) & (y < high + TRACE_MARGIN))
        for number, under, direction in self._rays.crossings(self.wrap(x[among])[1], y[among]):
            interface = self.interfaces[number]
            region[among[under]] += direction * (interface.right_region - interface.left_region)
        return region

    @cached_property
    def _rays(self) -> Rays:
        return Rays([each.curve for each in self.interfaces])

    def owner(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The region that each point belongs to, and its y moved just off any interface into that region.

        A point between two media belongs to the one that was painted later, and one on a wall to the medium.
        """
        step = ON_INTERFACE * np.maximum(1, np.maximum(np.abs(x), np.abs(y)))
        region, opposite = (
            self.region_at(x + sign * step * AROUND[0].real, y + sign * step * AROUND[0].imag) for sign in (1, -1)
        )
        inside = y + step * AROUND[0].imag
        self._take_last_medium(np.flatnonzero(region != opposite), x, y, step, region, inside)
        self._take_last_medium(np.flatnonzero(region >= self.media), x, y, step + TOUCH, region, inside)
        return region, inside

    def _take_last_medium(
        self, chosen: np.ndarray, x: np.ndarray, y: np.ndarray, step: np.ndarray, region: np.ndarray, inside: np.ndarray
    ) -> None:
        """Enter in `region` and `inside` the last of the media that lie a `step` from the `chosen` points."""
        for direction in AROUND if chosen.size else ():
            moved = y[chosen] + step[chosen] * direction.imag
            seen = self.region_at(x[chosen] + step[chosen] * direction.real, moved)
            later = (seen < self.media) & ((seen > region[chosen]) | (region[chosen] >= self.media))
            region[chosen[later]], inside[chosen[later]] = seen[later], moved[later]

    def clearance(self, point: Point) -> float:
        """The distance from a point of this cell to the nearest interface; from far above or below, a lower bound."""
        if (height := self.height_above(point[1])) > TRACE_MARGIN:
            return height
        copies = np.array(point) + ([[-1.0, 0], [0, 0], [1, 0]] if self.is_periodic else [[0, 0]])
        nearest = np.inf
        for interface in self.interfaces:
            nearest = min(nearest, distance_to_polyline(copies, interface.curve.trace).min())
            if nearest < TRACE_BLUR:
                nearest = min(nearest, interface.curve.distance(copies).min())
        return float(nearest)
