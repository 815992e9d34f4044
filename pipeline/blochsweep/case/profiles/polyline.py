"""A polyline over one period, taken exactly."""

from typing import Any

import numpy as np

from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_CORNERS, MAX_PROFILE_POINTS, MAX_WIDTH
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.profiles.profile import LINE, Profile, check_heights, flat

_CLOSED = 1e-9  # how far the last point may miss the first one's next copy, in periods
_ROUNDING = 1e-13


def points_profile(value: Any, period: float) -> Profile:
    points = values.real_array(value, MAX_PROFILE_POINTS, "points")
    if points.shape[1:] != (2,) or len(points) < 2:
        raise Invalid("must be two or more pairs [x, y], as in [[-0.5, 0.0], [0.0, 0.3], [0.5, 0.0]].")
    if points[-1, 0] < points[0, 0]:
        points = points[::-1]
    (x0, y0), (x1, y1) = points[0].tolist(), points[-1].tolist()
    if abs(x1 - x0 - period) > _CLOSED * period:
        raise Invalid(
            f"x runs from {x0!r} to {x1!r}, which is not one period of {period!r}. "
            f"End at [{x0 + period:.15g}, {y0!r}], or change the period."
        )
    if abs(y1 - y0) > _CLOSED * period:
        raise Invalid(
            f"is not periodic: it starts at y = {y0!r} and ends at y = {y1!r}. "
            f"End at the first height; for a vertical wall at the edge, add the point [{x1!r}, {y0!r}]."
        )
    return polyline_profile(points / period, period)


def polyline_profile(points: np.ndarray, period: float) -> Profile:
    """`points` (n, 2) are in periods, and the last is the first one's next copy to within rounding."""
    check_heights(points[:, 1])
    if np.ptp(points[:, 0]) > MAX_WIDTH:
        raise Invalid(f"is over {MAX_WIDTH} periods wide. Check the x of every point.")
    rounding = _ROUNDING * max(1.0, float(np.abs(points).max()) / 10)
    # Close exactly, moving with the last point all that are level with it or straight above it.
    x, y = points[:, 0] - np.floor(points[0, 0] + 0.5), points[:, 1]
    x, y = np.where(x == x[-1], x[0] + 1, x), np.where(y == y[-1], y[0], y)
    corners = _merge([complex(*point) for point in zip(x, y, strict=True)], rounding)
    if len(corners) == 2:
        return flat(y[0])
    if _between(corners[-2] - 1, corners[0], corners[1], rounding):
        corners = [*corners[1:-1], corners[1] + 1]
    if len(corners) - 1 > MAX_CORNERS:
        raise Invalid(
            f"has {len(corners) - 1:,} corners, past the limit of {MAX_CORNERS:,}. Measured or sampled points belong "
            "in `file`, or in Python in `profile` as an array, where they are fitted with a smooth curve."
        )
    _check_simple(np.array(corners), rounding, period)
    return Profile(corners=tuple((z.real + 0.0, z.imag + 0.0) for z in corners[:-1]), shapes=(LINE,) * len(corners[1:]))


def distance(point: Any, start: Any, end: Any) -> Any:
    """From a point to a segment, all as complex numbers."""
    along = ((point - start) / (end - start)).real
    return abs(start + np.minimum(np.maximum(along, 0), 1) * (end - start) - point)


def _between(before: complex, point: complex, after: complex, rounding: float) -> bool:
    return before != after and bool(distance(point, before, after) <= rounding)


def _merge(points: list[complex], rounding: float) -> list[complex]:
    """Without repeated points, and without those on the segment between their neighbours."""
    kept = points[:1]
    for point in points[1:]:
        if abs(point - kept[-1]) <= rounding:
            continue
        if len(kept) > 1 and _between(kept[-2], kept[-1], point, rounding):
            kept.pop()
        kept.append(point)
    return [*kept[:-1], points[-1]]


def _check_simple(z: np.ndarray, rounding: float, period: float) -> None:
    """Refuse a chain that touches or crosses itself or one of its periodic copies."""

    def place(point: complex) -> str:
        return f"[{point.real * period:.6g}, {point.imag * period:.6g}]"

    start, end = z[:-1], z[1:]
    before = np.append(z[-2] - 1, z[:-2])
    folded = np.minimum(distance(end, before, start), distance(before, start, end)) <= rounding
    if folded.any():
        raise Invalid(
            f"doubles back on itself at {place(start[folded.argmax()])}. Give that fin or slit a width, or remove it."
        )
    a, b, number = start[:, None], end[:, None], np.arange(len(start))
    for shift in range(int(np.ptp(z.real) + rounding) + 1):
        c, d = start + shift, end + shift
        crossing = (((c - a) / (b - a)).imag * ((d - a) / (b - a)).imag < -(rounding**2)) & (
            ((a - c) / (d - c)).imag * ((b - c) / (d - c)).imag < -(rounding**2)
        )
        touching = np.minimum(distance(a, c, d), distance(c, a, b)) <= rounding
        meets = (crossing | touching) & (np.abs(number + shift * len(start) - number[:, None]) > 1)
        if meets.any():
            i, j = np.argwhere(meets)[0]
            raise Invalid(
                f"crosses or touches itself: the segment from {place(start[i])} to {place(end[i])} meets that from "
                f"{place(c[j])} to {place(d[j])}{' in a later period' if shift else ''}. "
                "List the points in order along the surface."
            )
