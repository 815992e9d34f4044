"""Where the outlines in one cell touch or cross."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy  # its submodules load on first use, and `optimize` is a slow one
import shapely

from blochcell.geometry.curves import TRACE_MARGIN, Curve
from blochcell.geometry.planar import SAME_POINT, TOUCH, Point
from blochcell.geometry.rays import ends_of

Gap = Callable[[np.ndarray], np.ndarray]  # the height of one curve over another, at each x

LEAST_OVERLAP = 1e-6  # in x. Curves that share less than this are tangent at their ends, if at all.
GAP_SAMPLES = 513  # of the gap between two curves, in search of a tangency
NEAR_ENDS = np.logspace(-7, -3, 9)  # more, as shares of the overlap, for curves that cross soon after they meet
TANGENCY_DIGITS = 7  # the gap's minimum is flat, so its place is known to half the digits of a double
SAME_CONTACT = 2 * SAME_POINT  # so that no curve is split at one of two points while another is at the second


def find_contacts(curves: list[Curve], may_meet: Callable[[int, int], bool]) -> list[Point]:
    """Where two curves cross or are tangent, and none ends. `may_meet` is asked of pairs of their numbers."""
    traces = [shapely.LineString(curve.trace) for curve in curves]
    pairs = shapely.STRtree(traces).query(traces, "dwithin", 2 * TRACE_MARGIN).T.tolist()
    known = ends_of(curves).reshape(-1, 2)
    contacts = []
    for i, j in sorted(pair for pair in pairs if pair[0] < pair[1] and may_meet(*pair)):
        for point in _meetings(curves[i], curves[j]):
            if np.hypot(*(known - point).T).min() > SAME_CONTACT:
                contacts.append(point)
                known = np.r_[known, [point]]
    return contacts


def split_at(curve: Curve, points: np.ndarray) -> list[Curve]:
    """At those of `points` (n, 2) that lie on it."""
    near = curve.near(points)
    return curve.split([(x, y) for x, y in near[curve.distance(near) < TOUCH].tolist()])


def _meetings(a: Curve, b: Curve) -> Iterator[Point]:
    upright, other = sorted((a, b), key=lambda curve: np.ptp(curve.extent))
    if np.ptp(upright.extent) < TOUCH:
        yield from _on_upright(upright, other)
        return
    left = max(a.extent[0], b.extent[0])
    right = min(a.extent[1], b.extent[1])
    if right <= left:
        return

    def gap(x: np.ndarray) -> np.ndarray:
        return a.height(x) - b.height(x)

    samples = np.array([left, right])
    if not (a.straight and b.straight):
        dips = _dips(gap, left, right) if right - left > LEAST_OVERLAP else np.empty(0)
        for x in dips[np.abs(gap(dips)) < TOUCH].round(TANGENCY_DIGITS).tolist():
            yield x, float(a.height(np.array([x]))[0])
        shares = np.r_[np.linspace(0, 1, GAP_SAMPLES), NEAR_ENDS, 1 - NEAR_ENDS]
        samples = np.r_[left + (right - left) * shares, dips, a.trace[:, 0], b.trace[:, 0]]
        samples = np.unique(np.clip(samples, left, right))

    gaps = gap(samples)
    samples, gaps = samples[np.abs(gaps) > TOUCH], gaps[np.abs(gaps) > TOUCH]
    for i in np.flatnonzero(np.diff(gaps > 0)):
        x = scipy.optimize.brentq(lambda x: gap(np.array([x]))[0], samples[i], samples[i + 1], xtol=1e-16)
        yield _on_both(a, b, x)


def _on_upright(upright: Curve, other: Curve) -> Iterator[Point]:
    x, (left, right) = upright.start[0], other.extent
    if right - left >= TOUCH and left < x < right:
        y = float(other.height(np.array([x]))[0])
        if min(upright.start[1], upright.end[1]) < y < max(upright.start[1], upright.end[1]):
            yield x, y


def _dips(gap: Gap, left: float, right: float) -> np.ndarray:
    """x wherever the gap turns back so near to zero that it may reach or pass it between two samples."""
    x = np.linspace(left, right, GAP_SAMPLES)
    gaps = gap(x)
    signs = np.sign(gaps[:-2] + gaps[2:])
    before, here, after = signs * gaps[:-2], signs * gaps[1:-1], signs * gaps[2:]
    # At its least sample, a parabola that touches zero has neighbours that sum to at least 10 times as much.
    dips = np.flatnonzero((here <= before) & (here < after) & (before + after > 4 * np.maximum(here, 0) + TOUCH))
    step = x[1] - x[0]
    places = []
    for guess, sign in zip(x[1:-1][dips], signs[dips], strict=True):
        least = scipy.optimize.minimize_scalar(
            lambda dx, guess=guess, sign=sign: sign * gap(np.array([guess + dx]))[0],
            bounds=(-step, step),
            method="bounded",
            options={"xatol": 1e-12},
        )
        places.append(guess + least.x)
    return np.array(places)


def _on_both(a: Curve, b: Curve, x: float) -> Point:
    """The crossing at x. Its height is taken from the less steep curve, where rounding in x does least harm."""
    candidates = np.array([[x, curve.height(np.array([x]))[0]] for curve in (a, b)])
    misses = np.maximum(a.distance(candidates), b.distance(candidates)).round(15)
    return x, float(candidates[np.argmin(misses), 1])
