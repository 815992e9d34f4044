"""Ellipses, polygons and rounded corners, as chains of curves. A closed chain runs clockwise."""

from dataclasses import dataclass, replace

import numpy as np

from blochcell.geometry.curves import Chain, Curve, Segment
from blochcell.geometry.parametric import Parametric, parametric_curves
from blochcell.geometry.planar import SAME_POINT, STRAIGHT_ON, Point


@dataclass(frozen=True)
class Ellipse:
    """t -> centre + u cos t + v sin t, in complex numbers. v is vertical, so x turns back where t is 0 or pi."""

    centre: complex
    u: complex
    v: complex

    def __call__(self, t: np.ndarray) -> np.ndarray:
        z = self.centre + self.u * np.cos(t) + self.v * np.sin(t)
        return np.stack([z.real, z.imag], axis=-1)

    def arcs(self, first: float, last: float) -> list[Parametric]:
        turns = np.add.outer(np.pi * np.arange(-3, 4), [0, np.arctan2(self.v.imag, self.u.imag)]).ravel()
        return parametric_curves(self, first, last, sorted(turns[(turns > first) & (turns < last)].tolist()), Arc)


@dataclass(frozen=True)
class Arc(Parametric):
    """A piece of an ellipse, whose height has a closed form."""

    point_at: Ellipse

    def _magnified(self, factor: float) -> Ellipse:
        return Ellipse(factor * self.point_at.centre, factor * self.point_at.u, factor * self.point_at.v)

    def height(self, x: np.ndarray) -> np.ndarray:
        ellipse = self.point_at
        cosine = np.clip((x - self.shift - ellipse.centre.real) / ellipse.u.real, -1, 1)
        sine = np.sqrt((1 - cosine) * (1 + cosine)) * np.sign(np.sin((self.first + self.last) / 2))
        return ellipse.centre.imag + ellipse.u.imag * cosine + ellipse.v.imag * sine


def ellipse(centre: Point, radii: tuple[float, float], direction: complex = 1) -> Chain:
    """`direction` is that of the first radius, as a complex number of size 1."""
    a, b = radii[0] * direction, -1j * radii[1] * direction
    reach = float(np.hypot(a.real, b.real))
    cosine, sine = a.real / reach, b.real / reach  # of the t at which a cos t + b sin t is furthest to the right
    u, v = a * cosine + b * sine, b * cosine - a * sine
    return closed(Ellipse(complex(*centre), u, 1j * v.imag).arcs(0.0, 2 * np.pi))


def closed(curves: list) -> Chain:
    """Each curve made to end exactly where the next starts, which it did but for rounding."""
    return tuple(replace(a, end=b.start) for a, b in zip(curves, [*curves[1:], curves[0]], strict=True))


def _edges(corners: np.ndarray, advance: float) -> tuple[np.ndarray, np.ndarray]:
    """The edge that leaves each corner, and the angle by which the polygon turns left there."""
    leaving = np.diff(corners, append=corners[0] + advance)
    return leaving, np.angle(leaving / np.roll(leaving, 1))


def largest_radius(corners: np.ndarray, advance: float) -> float:
    """To which a `polygon`'s corners can be rounded before the arcs at the two ends of an edge overlap."""
    leaving, turns = _edges(corners, advance)
    setbacks = np.tan(np.abs(turns) / 2)
    with np.errstate(divide="ignore"):
        return float(np.min(np.abs(leaving) / (setbacks + np.roll(setbacks, -1))))


def polygon(corners: np.ndarray, advance: float = 0.0, radius: float = 0.0) -> Chain:
    """Through complex `corners`, and on to the first one moved by `advance` along x. Arcs of a `radius` round them."""
    leaving, turns = _edges(corners, advance)
    directions = leaving / np.abs(leaving)
    setbacks = radius * np.tan(np.abs(turns) / 2)  # from a corner to the ends of its arc
    setbacks[(np.abs(turns) <= STRAIGHT_ON) | (setbacks < SAME_POINT)] = 0
    entries = corners - setbacks * np.roll(directions, 1)
    exits = corners + setbacks * directions

    curves: list[Curve] = []
    for i, following in enumerate(np.r_[entries[1:], entries[0] + advance]):
        has_edge = not setbacks.any() or abs(following - exits[i]) > SAME_POINT
        exit_ = exits[i] if has_edge else following
        if setbacks[i]:
            curves += _fillet(entries[i], exit_, directions[i - 1], turns[i], radius)
        if has_edge:
            curves.append(Segment(_point(exit_), _point(following)))
    return tuple(curves)


def _fillet(entry: complex, exit_: complex, direction: complex, turn: float, radius: float) -> list[Parametric]:
    """The arc that leaves `entry` along `direction`, and turns left by `turn`."""
    sense = np.sign(turn)
    outward = -1j * sense * direction
    first = float(sense * np.angle(outward))
    circle = Ellipse(complex(entry - radius * outward), complex(radius), complex(1j * sense * radius))
    arcs = circle.arcs(first, first + float(abs(turn)))
    arcs[0] = replace(arcs[0], start=_point(entry))
    arcs[-1] = replace(arcs[-1], end=_point(exit_))
    return arcs


def _point(z: complex) -> Point:
    return float(z.real) + 0.0, float(z.imag) + 0.0
