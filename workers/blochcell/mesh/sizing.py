"""How large the elements may be at each place."""

from dataclasses import dataclass

import numpy as np

from blochcell.geometry.curves import TOUCH, project, turning
from blochcell.geometry.layout import Layout

GROWTH = 0.7  # the size grows by this much per unit of distance from a small feature
PER_RADIUS = 0.7  # edge length over the radius of curvature
PER_CLEARANCE = 0.8  # edge length over the distance to a source, or from a corner to the next feature


@dataclass(frozen=True)
class MeshPlan:
    """All that decides a mesh, beside the layout. Equal plans give equal meshes."""

    top: float
    bottom: float | None  # the lower DtN line; None above a wall
    caps: tuple[float, ...]  # the largest size in each meshed layer
    skins: tuple[float, ...]  # the same on the layer's surfaces; smaller where the field dies within the layer
    sources: tuple[tuple[float, float], ...] = ()
    fineness: float = 1.0  # scales the sizes that curvature, corners and sources ask for


@dataclass(frozen=True, eq=False)
class SizeField:
    """min over seeds of (size + growth * distance), periodic in x."""

    points: np.ndarray  # (n, 2)
    sizes: np.ndarray  # (n,)
    growth: float

    def __call__(self, points: np.ndarray) -> np.ndarray:
        found = np.full(len(points), np.inf)
        step = max(1, 1_000_000 // max(1, len(self.sizes)))
        for i in range(0, len(points), step):
            reach = periodic_distance(points[i : i + step], self.points)
            found[i : i + step] = np.min(self.sizes + self.growth * reach, axis=1, initial=np.inf)
        return found

    def at(self, x: float, y: float) -> float:
        """The same at one point, with less overhead."""
        if not len(self.sizes):
            return np.inf
        dx = self.points[:, 0] - x
        return float((self.sizes + self.growth * np.hypot(dx - np.rint(dx), self.points[:, 1] - y)).min())


def periodic_distance(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    dx = points[:, :1] - others[:, 0]
    dx -= np.rint(dx)
    dy = points[:, 1:] - others[:, 1]
    return np.sqrt(dx * dx + dy * dy)


def feature_sizes(layout: Layout, plan: MeshPlan) -> SizeField:
    """The sizes that the surfaces' bends, corners and media ask for."""
    points, sizes = [layout.corners], [plan.fineness * PER_CLEARANCE * _corner_room(layout)]
    for stroke in layout.strokes:
        skin = min(plan.skins[layer] for layer in (stroke.upper, stroke.lower) if layer < len(plan.skins))
        line = stroke.trace
        if stroke.arc.height is None:
            line = np.linspace(line[0], line[1], 2 + int(3 * np.hypot(*(line[1] - line[0])) / skin + 1e-6))
        steps = np.hypot(*np.diff(line, axis=0).T)
        radius = (steps[1:] + steps[:-1]) / 2 / np.maximum(turning(line), 1e-9)
        radius = np.pad(radius, 1, mode="edge") if len(radius) else np.full(2, np.inf)
        size = np.minimum(skin, plan.fineness * PER_RADIUS * np.maximum(radius, 1e-5))
        # A few seeds per element are enough: keep the smallest of each stretch.
        stretch = np.floor(np.r_[0, np.cumsum(steps / np.minimum(size[1:], size[:-1]))] * 4 + 1e-6)
        order = np.lexsort((size.round(9), stretch))
        kept = order[np.unique(stretch[order], return_index=True)[1]]
        points.append(line[kept])
        sizes.append(size[kept])
    seeds, size = np.concatenate(points), np.concatenate(sizes)
    binding = size < max(plan.caps)
    return SizeField(seeds[binding], size[binding], GROWTH * plan.fineness)


def _corner_room(layout: Layout) -> np.ndarray:
    """From each corner to the nearest other corner, or arc that does not end in it."""
    corners = layout.corners
    apart = periodic_distance(corners, corners)
    room = np.where(apart > 100 * TOUCH, apart, 1.0).min(axis=1, initial=1.0)
    for stroke in layout.strokes:
        line = stroke.trace[np.unique(np.linspace(0, len(stroke.trace) - 1, 100).astype(int))]
        for shift in (-1.0, 0.0, 1.0):
            moved = (corners + [shift, 0])[:, None]
            gap = np.hypot(*(moved - project(moved, line[:-1], line[1:])).T).min(axis=0)
            room = np.minimum(room, np.where(gap > 100 * TOUCH, gap, np.inf))
    return room
