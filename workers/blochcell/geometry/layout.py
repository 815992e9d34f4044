"""The surfaces cut into one cell, left <= x <= left + 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from blochcell.geometry.arcs import Arc, Surface
from blochcell.geometry.contacts import check_order, is_below, split_at_contacts
from blochcell.geometry.curves import TOUCH, between, distance, height_at, project, shifted, split, trace


@dataclass(frozen=True)
class Stroke:
    """An arc with the layers on its left and right hands. Layer 0 is the top medium."""

    arc: Arc
    upper: int
    lower: int

    @cached_property
    def trace(self) -> np.ndarray:
        return trace(self.arc)


@dataclass(frozen=True, eq=False)
class Layout:
    left: float
    surfaces: tuple[Surface, ...]
    strokes: tuple[Stroke, ...]  # where surfaces overlap, one stroke stands for them all
    corners: np.ndarray  # (n, 2): every point where a surface is not smooth, or meets another

    @cached_property
    def span(self) -> tuple[float, float]:
        """The lowest and highest y of any surface."""
        y = np.concatenate([stroke.trace[:, 1] for stroke in self.strokes])
        return float(y.min()), float(y.max())

    @property
    def flat(self) -> bool:
        return all(s.arc.height is None and s.arc.start[1] == s.arc.end[1] for s in self.strokes)

    def wrap(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of the cell that holds each x, and x moved into cell 0."""
        cell = np.floor(x - self.left)
        return cell.astype(int), np.clip(x - cell, self.left, self.left + 1 - 1e-15)

    def layer_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        x = self.wrap(x)[1]
        return np.sum([is_below(surface, x, y) for surface in self.surfaces], axis=0)

    def strictly_below(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Whether each point is under the last surface, and not on it."""
        under = np.arange(len(x))
        for dx, dy in ((0, TOUCH), (TOUCH, 0), (-TOUCH, 0), (TOUCH, TOUCH), (-TOUCH, TOUCH)):
            under = under[is_below(self.surfaces[-1], self.wrap(x[under] + dx)[1], y[under] + dy)]
        below = np.zeros(len(x), bool)
        below[under] = True
        return below

    def clearance(self, point: tuple[float, float]) -> float:
        """The distance from a point of this cell to the nearest surface; from far above or below, a lower bound."""
        if (away := max(point[1] - self.span[1], self.span[0] - point[1])) > 1e-3:
            return away
        copies = np.array(point) + [[-1.0, 0], [0, 0], [1, 0]]
        nearest = np.inf
        for stroke in self.strokes:
            feet = project(copies[:, None], stroke.trace[:-1], stroke.trace[1:])
            nearest = min(nearest, np.hypot(*(feet - copies[:, None]).T).min())
            if stroke.arc.height is not None and nearest < 1e-4:
                nearest = min(nearest, distance(stroke.arc, copies).min())
        return float(nearest)


def lay_out(surfaces: tuple[Surface, ...], centred: bool = False, left: float | None = None) -> Layout:
    """Cut at `left` if given, or else at x = -1/2 unless a corner or a steep stretch is near.

    With `centred`, the cut moves only if it must.
    """
    joints = [arc.start for surface in surfaces for arc in surface]
    rough = [b.start for s in surfaces for a, b in zip((shifted(s[-1], -1), *s), s, strict=False) if _kinked(a, b)]
    if left is None:
        draft = _cut(surfaces, -0.5)
        left = _choose_cut(draft, joints, rough + _new_ends(draft, split_at_contacts(draft)), centred)

    pieces = split_at_contacts(_cut(surfaces, left))
    check_order(pieces)
    strokes = _merge_overlaps(pieces)
    ends = np.array([point for stroke in strokes for point in (stroke.arc.start, stroke.arc.end)])
    marked = np.array(rough).reshape(-1, 2)
    marked[:, 0] = (marked[:, 0] - left) % 1 + left
    meeting = np.sum(np.hypot(*(ends[:, None] - ends).T) < 100 * TOUCH, axis=0) > 2
    listed = np.any(np.hypot(*(ends[:, None] - marked).T) < 100 * TOUCH, axis=0)
    inside = (ends[:, 0] > left + 100 * TOUCH) & (ends[:, 0] < left + 1 - 100 * TOUCH)
    corners = ends[(meeting | listed) & inside]
    first = np.unique(corners.round(7), axis=0, return_index=True)[1]
    return Layout(left, pieces, strokes, corners[first])


def _kinked(a: Arc, b: Arc) -> bool:
    """Whether the surface fails to be one smooth curve where `a` ends and `b` starts."""
    if a.height is None and b.height is None:
        u, v = complex(*np.subtract(a.end, a.start)), complex(*np.subtract(b.end, b.start))
        return bool(abs(np.angle(v / u)) > 1e-12)
    reach = min(a.end[0] - a.start[0], b.end[0] - b.start[0])
    if reach <= 0:
        return True
    t = chebyshev.chebpts1(33)
    for width in (0.02, 0.002):
        x = b.start[0] + min(reach, width) * t
        y = np.where(t < 0, height_at(a, x), height_at(b, x))
        if np.abs(chebyshev.chebfit(t, y, 20)[-4:]).max() < 1e-14 * max(1, abs(b.start[1])):
            return False
    return True


def _cut(surfaces: tuple[Surface, ...], left: float) -> tuple[Surface, ...]:
    def pieces(arc: Arc) -> list[Arc]:
        low, high = sorted((arc.start[0] - left, arc.end[0] - left))
        sides = left + np.arange(np.floor(low) + 1, np.ceil(high))
        parts = split(arc, [(float(x), float(y)) for x, y in zip(sides, height_at(arc, sides), strict=True)])
        return [_snapped(shifted(p, -np.floor((p.start[0] + p.end[0]) / 2 - left)), left) for p in parts]

    return tuple(tuple(piece for arc in surface for piece in pieces(arc)) for surface in surfaces)


def _snapped(arc: Arc, left: float) -> Arc:
    """The arc, with any end that is on a side of the cell exactly there."""
    ends = [
        (next((side for side in (left, left + 1) if abs(x - side) <= 100 * TOUCH), x), y)
        for x, y in (arc.start, arc.end)
    ]
    return Arc(ends[0], ends[1], arc.height)


def _new_ends(before: tuple[Surface, ...], after: tuple[Surface, ...]) -> list[tuple[float, float]]:
    """The points where surfaces meet: the ends that splitting added, and those where some surfaces part."""
    known = [{arc.start for arc in surface} for surface in before]
    found = [arc.start for old, surface in zip(known, after, strict=True) for arc in surface if arc.start not in old]
    edge = [s.arc.start for s in _merge_overlaps(after) if s.arc.start[0] == -0.5]
    return found + [p for i, p in enumerate(edge) if any(abs(p[1] - q[1]) < 100 * TOUCH for q in edge[:i])]


def _choose_cut(draft: tuple[Surface, ...], joints: list, corners: list, centred: bool) -> float:
    candidates = (np.arange(400) / 400 + 0.5) % 1 - 1  # -1/2 comes first
    obstacles = [x for x, _ in corners] + [x for x, _ in joints if abs(x % 1 - 0.5) > 100 * TOUCH]
    if obstacles:
        gaps = np.sort(np.mod(obstacles, 1))
        candidates = np.r_[candidates, ((gaps + np.r_[gaps[1:], gaps[0] + 1]) / 2).round(9) % 1 - 1]
    room = np.full(len(candidates), 0.1)
    for x in obstacles:
        room = np.minimum(room, np.abs((candidates - x + 0.5) % 1 - 0.5))
    seam = np.abs(candidates + 0.5)  # a smooth joint may lie on the cut, but must not leave a sliver beside it
    room = np.where((seam > 0) & (seam < 0.05), room * seam / 0.05, room)
    slope = np.zeros(len(candidates))
    at = (candidates + 0.5) % 1 - 0.5
    for arc in (arc for surface in draft for arc in surface):
        low, high = sorted((arc.start[0], arc.end[0]))
        under = np.flatnonzero((at >= low) & (at < high))
        a, b = np.maximum(at[under] - 1e-6, low), np.minimum(at[under] + 1e-6, high)
        slope[under] = np.maximum(slope[under], np.abs(height_at(arc, b) - height_at(arc, a)) / (b - a))
    score = (room / np.maximum(1, slope)).round(7)
    good_enough = score[0] >= (0.02 if centred else 0.45) * score.max()
    return -0.5 if good_enough else float(candidates[np.argmax(score)])


def _merge_overlaps(surfaces: tuple[Surface, ...]) -> tuple[Stroke, ...]:
    strokes: list[Stroke] = []
    marks = np.empty((0, 3, 2))
    for number, surface in enumerate(surfaces):
        for arc in surface:
            a, b = np.array([arc.start]), np.array([arc.end])
            mark = np.array([a[0], between(arc, a, b, np.array([0.37]))[0, 0], b[0]])
            same = np.flatnonzero(np.abs(marks - mark).max(axis=(1, 2)) < 100 * TOUCH)
            if same.size:
                strokes[same[0]] = Stroke(strokes[same[0]].arc, strokes[same[0]].upper, number + 1)
            else:
                strokes.append(Stroke(arc, number, number + 1))
                marks = np.r_[marks, mark[None]]
    return tuple(strokes)
