"""The field of point emitters at any points. Each set of points has its own path, where slices are solved anew."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blochcell.points import integral
from blochcell.points.integral import MOST_NODES, Reach, with_mirror
from blochcell.points.panels import Sums
from blochcell.points.slices import Slicer
from blochcell.solution.field import PARTS

FEW_NODES = 150  # of gamma. Points that need more are parted by their distance along z, if that is cheaper.
BAND = 3  # the furthest point of such a part over its nearest
FAINT = 0.1  # a point is held to the tolerance times its own field, or times this share of the free one if that is more


@dataclass(frozen=True, eq=False)
class Targets:
    """Points (3, points) outside walls, from the emitter's cell and z; and combinations of its basic sources."""

    points: np.ndarray
    combinations: np.ndarray  # (combinations, basic sources)

    @cached_property
    def in_plane(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct (x, y), and which of them each point has."""
        distinct, place = np.unique(self.points[0] + 1j * self.points[1], return_inverse=True)
        return np.array([distinct.real, distinct.imag]), place

    def where(self, chosen: np.ndarray) -> "Targets":
        return replace(self, points=self.points[:, chosen])


def summed(slicer: Slicer, targets: Targets, sums: Sums) -> tuple[np.ndarray, float]:
    """(sums, combinations, values, points) of the scattered field, and the largest error of a zone."""
    (x, y), place = targets.in_plane
    total, error = 0, 0.0
    for gamma, weights in zip(sums.gamma, sums.weights.T, strict=True):
        found = slicer.scattered(gamma, x, y)
        both = with_mirror(slicer.emitter, gamma, found.values[..., place], targets.points[2])
        total = total + np.multiply.outer(weights, np.tensordot(targets.combinations, both, 1))
        error = max(error, found.error)
    return np.asarray(total), error


def field(
    slicer: Slicer, targets: Targets, part: str, on_axis: bool
) -> Generator[tuple[Targets, Sums], np.ndarray, tuple[np.ndarray, float]]:
    """(combinations, values, points), and the largest relative error of the integral over gamma.

    It yields what is to be `summed`. Points that are too far along z are NaN, and the error is then infinite.
    """
    emitter, equation, points = slicer.emitter, slicer.equation, targets.points
    values = np.zeros((len(targets.combinations), len(emitter.value_parity), points.shape[1]), complex)
    worst = 0.0
    for chosen in _bands(slicer, points, np.arange(points.shape[1])) if part != "incident" and points.size else []:
        reach = _reach(slicer, points[:, chosen])
        if 2 * reach.path().count > MOST_NODES:
            values[..., chosen], worst = complex(np.nan, np.nan), np.inf
            continue
        distance = np.maximum(np.linalg.norm(reach.offsets, axis=0), 1 / abs(emitter.k(equation)))

        def size(error: np.ndarray, total: np.ndarray, faint: np.ndarray = FAINT / (4 * np.pi * distance)) -> float:
            return float(np.max(np.linalg.norm(error, axis=1) / np.maximum(np.linalg.norm(total, axis=1), faint)))

        tolerance, band = slicer.solver.tolerance, targets.where(chosen)
        steps = integral.on_axis(reach, size, tolerance) if on_axis else integral.on_path(reach.path(), size, tolerance)
        try:
            sums = next(steps)
            while True:
                sums = steps.send((yield band, sums))
        except StopIteration as end:
            values[..., chosen], worst = end.value.value, max(worst, end.value.error)

    if PARTS[part] >= 0:
        lit = slicer.geometry.owner(*points[:2])[0] == emitter.line.region
        incident = emitter.incident(equation, _reach(slicer, points[:, lit]).offsets)
        values[..., lit] += np.tensordot(targets.combinations, incident, 1)
    return values, worst


def _reach(slicer: Slicer, points: np.ndarray) -> Reach:
    line = slicer.emitter.line
    offsets = points - [[line.x], [line.y], [0.0]]
    return Reach(slicer.geometry, slicer.equation, slicer.emitter, offsets, slicer.solver.tolerance)


def _bands(slicer: Slicer, points: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
    """Points that are far along z need a shallow path, and those that are near the emitter a long one."""

    def nodes(some: np.ndarray) -> int:
        return _reach(slicer, points[:, some]).path().count

    along = np.abs(points[2, chosen])
    is_far = along > along.max() / BAND
    if (together := nodes(chosen)) <= FEW_NODES or is_far.all() or not is_far.any():
        return [chosen]
    parted = [chosen[is_far], *_bands(slicer, points, chosen[~is_far])]
    return parted if sum(map(nodes, parted)) < together or 2 * together > MOST_NODES else [chosen]
