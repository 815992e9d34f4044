"""The one form in which every surface is kept and stored. Lengths are in units of the period."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.polynomial.chebyshev import chebval
from pydantic import model_validator

from blochcell.geometry.curves import Chain, Graph, Segment
from blochcell.geometry.planar import Point, as_complex
from blochcell.geometry.shapes import polygon
from blochsweep.case.basics.limits import MAX_HEIGHT
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.basics.record import Record
from blochsweep.case.profiles.expression import canonical, evaluate
from blochsweep.case.profiles.parser import parse


class Shape(Record):
    """The curve between two corners. With u running from −1 to 1 between them and c the coefficients, it is

    - line: straight;
    - formula: the profile's formula;
    - chebyshev: y = Σ cⱼ Tⱼ(u);
    - arcsine: y = Σ cⱼ Tⱼ((2/π) arcsin u), which may have vertical tangents at its ends;
    - fourier: y = c₀ + Σ c₂ⱼ₋₁ cos(2πjx) + c₂ⱼ sin(2πjx).
    """

    kind: Literal["line", "formula", "chebyshev", "arcsine", "fourier"]
    coefficients: tuple[float, ...] | None = None


LINE = Shape(kind="line")


class Formula(Record):
    """y(x) in the case's unit, for |x| ≤ period/2."""

    text: str
    period: float
    drop: float | None = None  # in periods, by which it is moved down


@dataclass(frozen=True)
class Height:
    """y(x) on one curved arc. A class rather than a closure, so that it can be compared and sent to a worker."""

    start: Point
    end: Point
    shape: Shape
    formula: Formula | None = None

    def __call__(self, x: np.ndarray) -> np.ndarray:
        x = np.asarray(x, dtype=float)
        # Beside a vertical tangent, rounding in x costs half the digits of y, so the ends are pinned.
        return np.where(x == self.start[0], self.start[1], np.where(x == self.end[0], self.end[1], self._curve(x)))

    def _curve(self, x: np.ndarray) -> np.ndarray:
        if self.formula:
            period = self.formula.period
            inside = np.where(x > 0.5, x - 1, x) if self.end[0] > 0.5 else x
            return evaluate(parse(self.formula.text, period), inside * period) / period - (self.formula.drop or 0.0)
        c = np.array(self.shape.coefficients)
        if self.shape.kind == "fourier":
            return np.polyval(np.append((c[1::2] - 1j * c[2::2])[::-1], c[0]), np.exp(2j * np.pi * x)).real
        u = ((x - self.start[0]) - (self.end[0] - x)) / (self.end[0] - self.start[0])
        return chebval(np.arcsin(np.clip(u, -1, 1)) * (2 / np.pi) if self.shape.kind == "arcsine" else u, c)


class Scan(Record):
    """Some of the measured points that a profile was fitted to, aligned and levelled. They serve only for pictures."""

    used: tuple[Point, ...]
    left_out: tuple[Point, ...]


class Profile(Record):
    """`shapes[i]` joins `corners[i]` to the next corner, and the last joins the first corner's next copy."""

    corners: tuple[Point, ...]
    shapes: tuple[Shape, ...]
    formula: Formula | None = None
    scan: Scan | None = None
    corner_radius: float | None = None  # only where all shapes are lines

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        complete = all(s == LINE or (self.formula if s.kind == "formula" else s.coefficients) for s in self.shapes)
        if not (complete and 0 < len(self.corners) == len(self.shapes)):
            raise Invalid("needs one shape for each corner, with its coefficients or formula.")
        return self

    @cached_property
    def outline(self) -> Chain:
        if self.corner_radius is not None:
            return polygon(as_complex(np.array(self.corners)), 1.0, self.corner_radius)
        ends = (*self.corners[1:], (self.corners[0][0] + 1, self.corners[0][1]))
        return tuple(
            Segment(start, end) if shape.kind == "line" else Graph(start, end, Height(start, end, shape, self.formula))
            for start, end, shape in zip(self.corners, ends, self.shapes, strict=True)
        )

    def lowered(self, drop: float) -> "Profile":
        """Moved down. The first coefficient of every series is its constant."""
        shapes = tuple(
            Shape(kind=shape.kind, coefficients=(c[0] - drop, *c[1:])) if (c := shape.coefficients) else shape
            for shape in self.shapes
        )
        formula = self.formula and self.formula.model_copy(update={"drop": drop + (self.formula.drop or 0.0)})
        corners = tuple((x, y - drop) for x, y in self.corners)
        return Profile(corners=corners, shapes=shapes, formula=formula, corner_radius=self.corner_radius)

    def describe(self) -> str:
        if self.shapes[0].kind == "fourier":
            harmonics = len(self.shapes[0].coefficients or ()) // 2
            return f"a smooth curve of {harmonics} harmonic{'s' * (harmonics > 1)} with no corners"
        if self.shapes == (LINE,):
            return "a flat line"
        curved = sum(shape != LINE for shape in self.shapes)
        return f"{len(self.shapes) - curved} straight and {curved} curved arcs with {len(self.corners)} corners"

    def structure(self) -> dict[str, Any]:
        if self.formula:
            drop = {"drop": self.formula.drop} if self.formula.drop else {}
            return {"formula": canonical(parse(self.formula.text, self.formula.period))} | drop
        return self.model_dump(mode="json", exclude_none=True, exclude={"scan"})


def flat(height: float) -> Profile:
    return Profile(corners=((-0.5, float(height) + 0.0),), shapes=(LINE,))


def fourier_profile(coefficients: np.ndarray) -> Profile:
    """From the mean, then the cosine and the sine of each harmonic."""
    c = (coefficients + 0.0).tolist()
    if len(c) == 1:
        return flat(c[0])
    edge = c[0] - sum(c[1::4]) + sum(c[3::4])
    return Profile(corners=((-0.5, edge),), shapes=(Shape(kind="fourier", coefficients=c),))


def check_heights(y: np.ndarray) -> None:
    if np.abs(y).max() > MAX_HEIGHT:
        raise Invalid(
            f"reaches {np.abs(y).max():.3g} periods from y = 0, past the limit of {MAX_HEIGHT:,}, where rounding "
            "blurs its shape. Measure heights from near the surface, and in the same unit as the period."
        )
