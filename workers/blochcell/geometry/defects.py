"""A periodic background with defects. The cells that they touch are painted as strips, which do not repeat."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from blochcell.basics.errors import GeometryError
from blochcell.geometry.arrangement import arrange
from blochcell.geometry.curves import Chain, Curve, Segment
from blochcell.geometry.cut import CENTRED, clipped
from blochcell.geometry.kinks import inner_kinks, kinks_of
from blochcell.geometry.lifts import lifted
from blochcell.geometry.painting import Paint, region_numbers, unpainted, with_interfaces
from blochcell.geometry.planar import Point
from blochcell.geometry.rays import ends_of
from blochcell.geometry.regions import ABOVE, Geometry, Interface

# In cells, from a defect or an emitter to a strip's side. The widest elements are then about as long as they are far.
MARGIN = 0.4137


class Shape(NamedTuple):
    """A body that is painted only at these `shifts` along x."""

    paint: Paint
    shifts: tuple[float, ...] = (0.0,)


class Change(NamedTuple):
    surface: int
    lift: Chain  # what is added to its height


def is_level(paint: Paint) -> bool:
    return paint.is_surface and all(each.straight and each.start[1] == each.end[1] for each in paint.outline)


def _extent(curves: Sequence[Curve]) -> np.ndarray:
    x = ends_of(curves)[..., 0]
    return np.array([x.min(), x.max()])


def repeated(paint: Paint, left: float, right: float) -> tuple[Chain, np.ndarray]:
    """A surface or a body with all its copies that reach between two values of x, and the shifts of those."""
    if is_level(paint):
        y = paint.outline[0].start[1]
        return (Segment((left - 1, y), (right + 1, y)),), np.empty(0)
    low, high = _extent(paint.outline)
    shifts = np.arange(np.floor(left - high), np.ceil(right - low) + 1)
    return _copies(paint.outline, shifts), shifts


def _copies(outline: Chain, shifts: np.ndarray) -> Chain:
    return tuple(curve.shifted(shift) for shift in shifts.tolist() for curve in outline)


def changed(surface: Chain, number: int, changes: Sequence[Change]) -> Chain:
    """A stretch of the surface with this `number`, with those of the `changes` that are its own."""
    for change in changes:
        surface = lifted(surface, change.lift) if change.surface == number else surface
    return surface


def free_space() -> Geometry:
    """With a seam that parts nothing, since a periodic mesh is built round some interface."""
    return Geometry((Interface(Segment((CENTRED, 0.0), (CENTRED + 1, 0.0)), ABOVE, ABOVE),), 1, ABOVE)


def with_regions_of(geometry: Geometry, paints: Sequence[Paint]) -> Geometry:
    """Numbered for all `paints`, of which it shows the first few. More media come before its walls."""
    named = unpainted(paints, geometry.left)

    def moved(region: int) -> int:
        return region if region < geometry.media else region + named.media - geometry.media

    interfaces = tuple(
        replace(each, left_region=moved(each.left_region), right_region=moved(each.right_region))
        for each in geometry.interfaces
    )
    return replace(named, interfaces=interfaces, corners=geometry.corners, below=moved(geometry.below))


class Layout:
    """Regions are numbered for the periodic `paints` and the `shapes` together, in the `background` as in a strip."""

    def __init__(
        self, background: Geometry, paints: Sequence[Paint], shapes: Sequence[Shape], changes: Sequence[Change]
    ) -> None:
        self.paints, self.shapes, self.changes = paints, shapes, changes
        real = tuple(each for each in background.interfaces if each.left_region != each.right_region)
        self.background = replace(background, interfaces=real, reach=self._reach())
        self._strips: dict[range, Geometry] = {}

    def _reach(self) -> tuple[float, ...]:
        curves = [curve for shape in self.shapes for curve in shape.paint.outline]
        for surface, lift in self.changes:
            left, right = _extent(lift)
            curves += clipped(
                changed(repeated(self.paints[surface], left, right)[0], surface, self.changes), left, right
            )
        y = np.concatenate([[], *(curve.trace[:, 1] for curve in curves)])
        return (float(y.min()), float(y.max())) if y.size else ()

    @cached_property
    def extents(self) -> np.ndarray:
        """(n, 2): the least and the greatest x of each copy of each defect."""
        of_shapes = [np.add.outer(shape.shifts, _extent(shape.paint.outline)) for shape in self.shapes]
        return np.vstack([np.empty((0, 2)), *of_shapes, *(_extent(change.lift) for change in self.changes)])

    @property
    def regions(self) -> list[int]:
        """Of the `shapes`."""
        return region_numbers([each.is_wall for each in self._all_paints])[1 + len(self.paints) :].tolist()

    @property
    def _all_paints(self) -> list[Paint]:
        return [*self.paints, *(shape.paint for shape in self.shapes)]

    def runs(self, emitters: Sequence[float] = ()) -> list[range]:
        """The cells that hold the defects, and the emitters at these x. No two runs touch."""
        extents = np.vstack([self.extents, np.outer(emitters, [1, 1])]) + [-MARGIN, MARGIN]
        runs: list[range] = []
        for first, last in sorted(np.floor(extents - self.background.left).astype(int).tolist()):
            if runs and first <= runs[-1].stop:
                first, last = runs[-1].start, max(last, runs.pop().stop - 1)
            runs.append(range(first, last + 1))
        return runs or [range(1)]

    def around(self, x: float) -> Geometry:
        """The strip that holds a defect and this x, or else the background."""
        cell = int(np.floor(x - self.background.left))
        return next((self.strip(run) for run in self.runs() if cell in run), self.background)

    def strip(self, cells: range) -> Geometry:
        if cells not in self._strips:
            self._strips[cells] = self._painted(cells)
        return self._strips[cells]

    def _painted(self, cells: range) -> Geometry:
        left = self.background.left + cells.start
        right, none = left + len(cells), np.empty((0, 2))
        empty = replace(self.background, interfaces=(), corners=none, left=left, cells=len(cells))
        outlines, kinks = [], []
        for number, paint in enumerate(self.paints):
            curves, shifts = repeated(paint, left, right)
            if any(change.surface == number for change in self.changes):
                curves = changed(curves, number, self.changes)
                kinks += inner_kinks(curves)
            else:
                kinks += _shifted_kinks(paint, shifts)
            outlines.append(clipped(curves, left, right))
        for paint, all_shifts in self.shapes:
            middles = np.mean(_extent(paint.outline)) + all_shifts
            shifts = np.array(all_shifts)[(middles > left) & (middles < right)]
            outlines.append(_copies(paint.outline, shifts))
            kinks += _shifted_kinks(paint, shifts)
        if not any(outlines):
            return empty
        meets_itself = [each.meets_its_copies for each in self.paints] + [len(s.shifts) > 1 for s in self.shapes]
        return with_interfaces(empty, self._all_paints, arrange(tuple(outlines), meets_itself), kinks)

    def check_covered(self) -> None:
        """Raise GeometryError if later defects cover one completely."""
        shown = {region for run in self.runs() for each in self.strip(run).interfaces for region in each.regions}
        for shape, region in zip(self.shapes, self.regions, strict=True):
            if region not in shown:
                raise GeometryError(
                    f"{shape.paint.name} is covered completely by later defects, since what comes later covers what "
                    "came before. Reorder them, or remove one."
                )


def _shifted_kinks(paint: Paint, shifts: np.ndarray) -> list[Point]:
    return [(x + shift, y) for x, y in kinks_of(paint.outline) for shift in shifts.tolist()]
