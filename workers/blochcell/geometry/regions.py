"""One cell, left <= x <= left + 1, as regions and the interfaces between them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from blochcell.geometry.curves import Curve
from blochcell.geometry.planar import SAME_POINT, TOUCH, Point, distance_to_polyline

ABOVE = 0  # the region that reaches up for ever
TRACE_MARGIN = 1e-3  # a curve strays from its trace by well under this, in periods
TRACE_BLUR = 1e-4  # so nearer than this to a trace, the distance is taken from the curve itself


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
        y = np.concatenate([interface.curve.trace[:, 1] for interface in self.interfaces])
        return float(y.min()), float(y.max())

    @cached_property
    def structure(self) -> tuple[float, float] | None:
        """The lowest and the highest y at which anything varies along x; None in a flat stack."""
        y = [each.curve.trace[:, 1] for each in self.interfaces if not each.level]
        return (float(min(map(np.min, y))), float(max(map(np.max, y)))) if y else None

    @property
    def flat(self) -> bool:
        """Whether nothing varies along x, so that the diffraction orders do not mix."""
        return self.structure is None

    @cached_property
    def flat_levels(self) -> np.ndarray:
        """The heights of the interfaces that lie above or below all structure, and so span the cell. They increase."""
        low, high = self.structure or (np.inf, -np.inf)
        y = np.unique([each.curve.start[1] for each in self.interfaces if each.level])
        return y[(y < low - SAME_POINT) | (y > high + SAME_POINT)]

    def window(self, bottom: float | None, top: float) -> "Geometry":
        """What lies between two heights that are clear of all structure, with the outermost media unbounded."""
        low, high = -np.inf if bottom is None else bottom + SAME_POINT, top - SAME_POINT
        kept = tuple(each for each in self.interfaces if low < each.curve.start[1] < high)
        if len(kept) == len(self.interfaces):
            return self
        below, above = self.region_at(np.zeros(2), np.array([low, high])).tolist()
        return replace(self, interfaces=kept, above=above, below=below)

    def height_above(self, y: float) -> float:
        """How far the height y lies above or below all interfaces; 0 among them."""
        low, high = self.span
        return max(y - high, low - y, 0.0)

    def areas(self, top: float, bottom: float) -> np.ndarray:
        """Of each region between two heights that enclose all interfaces, from their traces."""
        count = max(self.media, 1 + max(max(interface.regions) for interface in self.interfaces))
        areas = np.zeros(count)
        areas[self.above] += top
        areas[self.below] -= bottom
        for interface in self.interfaces:
            x, y = interface.curve.trace.T
            under = np.trapezoid(y, x)
            areas[interface.left_region] -= under
            areas[interface.right_region] += under
        return areas

    def wrap(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of the cell that holds each x, and x moved into cell 0, short of its right side."""
        cell = np.floor(x - self.left)
        return cell.astype(int), np.clip(x - cell, self.left, self.left + 1 - 1e-15)

    def region_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """At points in any cell. A point on an interface belongs to the region above it.

        Coming down from the top, each interface that is crossed changes the region's number by the difference of
        its tags. The sum does not depend on their order, so interfaces that touch need no care.
        """
        low, high = self.span
        region = np.where(y < low - TRACE_MARGIN, self.below, self.above)
        among = np.flatnonzero((y >= low - TRACE_MARGIN) & (y < high + TRACE_MARGIN))
        x, y = self.wrap(x[among])[1], y[among]
        for interface, (start, end) in zip(self.interfaces, self._welded_ends, strict=True):
            spanned = np.flatnonzero((x >= min(start, end)) & (x < max(start, end)))
            if spanned.size:
                curve = interface.curve
                first, last = curve.extent
                level = curve.height(np.clip(x[spanned], first, last)) if first < last else curve.start[1]
                change = interface.right_region - interface.left_region
                region[among[spanned[y[spanned] < level]]] += change if end > start else -change
        return region

    @cached_property
    def _welded_ends(self) -> np.ndarray:
        """(interfaces, 2): x of their ends, made equal where they meet, so that no ray slips through a joint."""
        ends = np.array([point for each in self.interfaces for point in (each.curve.start, each.curve.end)])
        pairs = cKDTree(ends).query_pairs(2 * SAME_POINT, output_type="ndarray")
        links = coo_matrix((np.ones(len(pairs)), pairs.T), (len(ends), len(ends)))
        joint = connected_components(links, directed=False)[1]
        first = np.unique(joint, return_index=True)[1]
        return ends[first[joint], 0].reshape(-1, 2)

    def inside_wall(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Whether each point is in a wall, and not on its surface."""
        candidates = np.arange(len(x))
        for dx, dy in TOUCH * np.array([(0, 1), (1, 0), (-1, 0), (1, 1), (-1, 1), (0, -1), (1, -1), (-1, -1)]):
            candidates = candidates[self.region_at(x[candidates] + dx, y[candidates] + dy) >= self.media]
        inside = np.zeros(len(x), bool)
        inside[candidates] = True
        return inside

    def clearance(self, point: Point) -> float:
        """The distance from a point of this cell to the nearest interface; from far above or below, a lower bound."""
        if (height := self.height_above(point[1])) > TRACE_MARGIN:
            return height
        copies = np.array(point) + [[-1.0, 0], [0, 0], [1, 0]]
        nearest = np.inf
        for interface in self.interfaces:
            nearest = min(nearest, distance_to_polyline(copies, interface.curve.trace).min())
            if nearest < TRACE_BLUR:
                nearest = min(nearest, interface.curve.distance(copies).min())
        return float(nearest)
