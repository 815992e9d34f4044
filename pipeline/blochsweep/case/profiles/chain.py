"""Builds a profile from Chebyshev series on consecutive intervals, with vertical walls where they do not meet."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from blochcell.geometry.planar import Point
from blochsweep.case.profiles.polyline import polyline_profile
from blochsweep.case.profiles.profile import LINE, Profile, Shape


@dataclass(frozen=True)
class Span:
    start: Point
    end: Point
    coefficients: np.ndarray
    kind: Literal["chebyshev", "arcsine"] = "chebyshev"

    def shape(self) -> Shape:
        """The series, with its constant and linear terms chosen so that it passes through both ends."""
        c = self.coefficients.tolist()
        if (len(c) < 3 and self.kind == "chebyshev") or self.end[0] <= self.start[0]:
            return LINE
        mean, half = (self.end[1] + self.start[1]) / 2, (self.end[1] - self.start[1]) / 2
        return Shape(kind=self.kind, coefficients=(mean - sum(c[2::2]), half - sum(c[3::2]), *c[2:]))


def chain_profile(spans: list[Span], period: float) -> Profile:
    """`spans` cover one period from left to right."""
    shift = float(np.floor(spans[0].start[0] + 0.5))
    corners, shapes = [], []
    for span, following in zip(spans, [*spans[1:], spans[0]], strict=True):
        if span.start != span.end:
            corners.append((span.start[0] - shift + 0.0, span.start[1] + 0.0))
            shapes.append(span.shape())
        if span.end[1] != following.start[1]:
            edge = spans[0].start[0] - shift + 1 if span is spans[-1] else following.start[0] - shift
            corners.append((edge + 0.0, span.end[1] + 0.0))
            shapes.append(LINE)
    if all(shape == LINE for shape in shapes):
        return polyline_profile(np.array([*corners, (corners[0][0] + 1, corners[0][1])]), period)
    return Profile(corners=tuple(corners), shapes=tuple(shapes))
