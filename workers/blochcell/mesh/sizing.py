"""How large the elements may be at each place.

The three factors below are empirical. They keep each feature about an element's width from the next, which is what
the schedule's expected errors assume. They set the cost; the error is measured whatever they are.
"""

from dataclasses import dataclass

import numpy as np

from blochcell.basics.batching import blocks
from blochcell.geometry.curves import Curve
from blochcell.geometry.planar import SAME_POINT, Point, distance_to_polyline, distances, step_lengths, turning
from blochcell.geometry.regions import Geometry, Interface

GROWTH = 0.7  # the size grows by this much per unit of distance from a small feature
PER_RADIUS = 0.7  # edge length over the radius of curvature
PER_CLEARANCE = 0.8  # edge length over the distance to a source, or from a corner to the next feature

LEAST_TURN = 1e-9  # radians; it keeps the radius of a straight line finite
LEAST_RADIUS = 1e-5  # periods; a sharper bend is meshed as if it had this radius
SAMPLES_PER_SKIN, SEEDS_PER_ELEMENT = 3, 4  # along an interface: enough that the size is even between seeds
ROOM_SAMPLES = 100  # points of a trace from which a corner's distance is measured
TIE = 1e-6  # added before rounding down, so that the last bit never decides a count


@dataclass(frozen=True)
class MeshPlan:
    """All that decides a mesh, beside the geometry. Equal plans give equal meshes."""

    top: float
    bottom: float | None  # the lower DtN line; None where the mesh reaches a wall
    sizes: tuple[float, ...]  # the largest element size in each medium
    skin_sizes: tuple[float, ...]  # the same on its interfaces; smaller where the field dies within the medium
    sources: tuple[Point, ...] = ()
    fineness: float = 1.0  # scales the sizes that curvature, corners and sources ask for

    def floor(self, geometry: Geometry) -> float:
        """The lowest point of the mesh."""
        return geometry.span[0] if self.bottom is None else self.bottom

    def size_on(self, interface: Interface) -> float:
        return min(self.skin_sizes[region] for region in interface.regions if region < len(self.skin_sizes))


@dataclass(frozen=True, eq=False)
class SizeField:
    """The least, over all seeds, of size + growth * distance."""

    seeds: np.ndarray  # (n, 2)
    sizes: np.ndarray  # (n,)
    growth: float
    periodic: bool = True

    def __call__(self, points: np.ndarray) -> np.ndarray:
        sizes = np.empty(len(points))
        for part in blocks(len(points), len(self.sizes)):
            ways = distances(points[part], self.seeds, self.periodic)
            sizes[part] = np.min(self.sizes + self.growth * ways, axis=1, initial=np.inf)
        return sizes

    def at(self, x: float, y: float) -> float:
        """The same at one point, with less overhead."""
        if not len(self.sizes):
            return np.inf
        dx = self.seeds[:, 0] - x
        ways = np.hypot(dx - np.rint(dx) if self.periodic else dx, self.seeds[:, 1] - y)
        return float((self.sizes + self.growth * ways).min())


def feature_sizes(geometry: Geometry, plan: MeshPlan) -> SizeField:
    """The sizes that the interfaces' bends, corners and media ask for."""
    at_corners = (geometry.corners, plan.fineness * PER_CLEARANCE * _corner_room(geometry))
    on_curves = [_seeds(each.curve, plan.size_on(each), plan.fineness) for each in geometry.interfaces]
    seeds, sizes = (np.concatenate(parts) for parts in zip(at_corners, *on_curves, strict=True))
    binding = sizes < max(plan.sizes)
    return SizeField(seeds[binding], sizes[binding], GROWTH * plan.fineness, geometry.is_periodic)


def _seeds(curve: Curve, skin_size: float, fineness: float) -> tuple[np.ndarray, np.ndarray]:
    """Points along a curve, and the size at each."""
    line = curve.trace
    if curve.straight:
        count = 2 + int(SAMPLES_PER_SKIN * step_lengths(line)[0] / skin_size + TIE)
        line = np.linspace(line[0], line[1], count)
    steps = step_lengths(line)
    radius = (steps[1:] + steps[:-1]) / 2 / np.maximum(turning(line), LEAST_TURN)
    radius = np.pad(radius, 1, mode="edge") if len(radius) else np.full(2, np.inf)
    size = np.minimum(skin_size, fineness * PER_RADIUS * np.maximum(radius, LEAST_RADIUS))

    # A few seeds per element are enough: keep the smallest of each stretch.
    elements_passed = np.r_[0, np.cumsum(steps / np.minimum(size[1:], size[:-1]))]
    stretch = np.floor(elements_passed * SEEDS_PER_ELEMENT + TIE)
    order = np.lexsort((size.round(9), stretch))
    kept = order[np.unique(stretch[order], return_index=True)[1]]
    return line[kept], size[kept]


def _corner_room(geometry: Geometry) -> np.ndarray:
    """From each corner to the nearest other corner, or curve that does not end in it; at most a period."""
    corners = geometry.corners
    apart = geometry.distances(corners, corners)
    room = np.where(apart > SAME_POINT, apart, 1.0).min(axis=1, initial=1.0)
    for interface in geometry.interfaces:
        trace = interface.curve.trace
        line = trace[np.unique(np.linspace(0, len(trace) - 1, ROOM_SAMPLES).astype(int))]
        for shift in (-1.0, 0.0, 1.0) if geometry.is_periodic else (0.0,):
            gap = distance_to_polyline(corners + [shift, 0], line)
            room = np.minimum(room, np.where(gap > SAME_POINT, gap, np.inf))
    return room
