"""The forms in which a body's outline is kept and stored. Lengths are in periods, and angles in degrees."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field
from scipy.special import cosdg, sindg

from blochcell.geometry import shapes
from blochcell.geometry.curves import Chain, Curve, Segment
from blochcell.geometry.parametric import PointAt, parametric_curves, turning_points
from blochcell.geometry.planar import SAME_POINT, Point, as_complex, project
from blochsweep.case.basics.record import Record
from blochsweep.case.profiles.expression import Node, branch, canonical, evaluate
from blochsweep.case.profiles.parser import parse

TURN = 2 * np.pi
STRAIGHTNESS_SAMPLES = 65
STRAIGHT = 1e-13  # in periods: a stretch that strays less from its chord is that chord but for rounding


def rotation(degrees: float) -> complex:
    """Exact at right angles, so that level edges stay level."""
    return complex(cosdg(degrees), sindg(degrees))


class Outline(Record):
    @abstractmethod
    def chain(self) -> Chain:
        """Clockwise."""

    def homed(self) -> Self:
        """Moved by whole periods to near x = 0, where it keeps the most digits."""
        return self

    def structure(self) -> dict[str, Any]:
        """As JSON that does not depend on spelling."""
        return self.to_record()


class Ellipse(Outline):
    kind: Literal["ellipse"] = "ellipse"
    center: Point
    radii: tuple[float, float]
    angle: float = 0.0

    def chain(self) -> Chain:
        return shapes.ellipse(self.center, self.radii, rotation(self.angle))

    def homed(self) -> Self:
        x, y = self.center
        return self.model_copy(update={"center": (x - round(x), y)})


class Polygon(Outline):
    kind: Literal["polygon"] = "polygon"
    corners: tuple[Point, ...]  # clockwise
    corner_radius: float | None = None

    def chain(self) -> Chain:
        return shapes.polygon(as_complex(np.array(self.corners)), radius=self.corner_radius or 0.0)

    def homed(self) -> Self:
        shift = round(np.mean(self.corners, axis=0)[0])
        return self.model_copy(update={"corners": tuple((x - shift + 0.0, y) for x, y in self.corners)})


@dataclass(frozen=True)
class Branch:
    """t -> (x, y) by two smooth formulas, which are in the case's unit."""

    x: Node
    y: Node
    period: float
    sense: int

    def __call__(self, t: np.ndarray) -> np.ndarray:
        return np.stack([evaluate(tree, self.sense * t) for tree in (self.x, self.y)], axis=-1) / self.period


class FormulaCurve(Outline):
    """The formulas are taken at `sense` times t, so that the curve runs clockwise as t rises."""

    kind: Literal["formula"] = "formula"
    x: str
    y: str
    period: float
    sense: Literal[1, -1]
    breaks: tuple[float, ...]  # t at its kinks, and 2 pi after the first. There are none if it is smooth all round.

    def trees(self) -> list[Node]:
        return [parse(text, self.period, "t") for text in (self.x, self.y)]

    def chain(self) -> Chain:
        if not self.breaks:
            x, y = self.trees()
            return _smooth_loop(Branch(x, y, self.period, self.sense))
        curves: list[Curve] = []
        for first, last in zip(self.breaks, self.breaks[1:], strict=False):
            inside = self.sense * (first + 0.4871 * (last - first))  # off centre, where symmetry may put a zero
            x, y = (branch(tree, inside) for tree in self.trees())
            curves += _stretch(Branch(x, y, self.period, self.sense), first, last)
        return shapes.closed(curves)

    def structure(self) -> dict[str, Any]:
        return {"kind": self.kind, "formulas": [canonical(tree) for tree in self.trees()]}


@dataclass(frozen=True)
class Harmonics:
    """t -> x + iy = the sum of c_m exp(imt), for m from -M to M."""

    coefficients: tuple[complex, ...]

    def __call__(self, t: np.ndarray) -> np.ndarray:
        z = np.polyval(self.coefficients[::-1], np.exp(1j * t)) * np.exp(-1j * (len(self.coefficients) // 2) * t)
        return np.stack([z.real, z.imag], axis=-1)


class FourierCurve(Outline):
    kind: Literal["fourier"] = "fourier"
    coefficients: tuple[tuple[float, float], ...]  # of `Harmonics`, as (real part, imaginary part)

    def chain(self) -> Chain:
        return _smooth_loop(Harmonics(tuple(complex(*pair) for pair in self.coefficients)))


AnyOutline = Annotated[Ellipse | Polygon | FormulaCurve | FourierCurve, Field(discriminator="kind")]


def _smooth_loop(point_at: PointAt) -> Chain:
    """It starts where x or y turns back, since a piece has to end there anyway."""
    start = turning_points(point_at, 0.0, TURN)[0]
    return shapes.closed(parametric_curves(point_at, start, start + TURN))


def _stretch(point_at: PointAt, first: float, last: float) -> list[Any]:
    """Between two kinks. A straight one is a segment, and one that stands still is nothing."""
    points = point_at(np.linspace(first, last, STRAIGHTNESS_SAMPLES))
    if np.ptp(points, axis=0).max() < SAME_POINT:
        return []
    start, end = points[0], points[-1]
    if np.any(start != end) and np.abs(points - project(points, start, end)).max() < STRAIGHT:
        (x0, y0), (x1, y1) = start.tolist(), end.tolist()
        return [Segment((x0, y0), (x1, y1))]
    return parametric_curves(point_at, first, last)
