"""Joins fitted runs into a profile. Lengths are in periods.

Two runs meet at a corner where their curves cross. They are joined by a vertical wall only where the points themselves
jump, and otherwise by the chord between their end points.
"""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from blochcell.geometry.planar import Point
from blochsweep.case.measured.segments import Run, Segmenter
from blochsweep.case.profiles.chain import Span, chain_profile
from blochsweep.case.profiles.profile import Profile

DIGITS = 12  # Fits are rounded to this many decimals of the period, so that they do not depend on the BLAS.

_JUMP = 10  # times the rise of the steps beside it, so that a flank with a point on it is not taken for a wall
_SHOWN = 0.75  # of a wall's height, that the two points beside it must show. Less is a noisy ramp cut into steps.
_TINY = 4  # points in a run
_UNRESOLVED = 0.01  # A flank that is narrower, with at most one point on it, cannot be told from a wall.
_ROUND_FRACTIONS = 40  # Designed walls stand at multiples of 1/40: halves, quarters, fifths, eighths and tenths.
# In tolerances:
_AT_CORNER = 1.2  # how far a point beside a corner may lie from the curve that extends over it
_MEETING = 3  # a gap between two curves that is closed: each may be off by a tolerance, and by more past its end


@dataclass(frozen=True)
class Joint:
    """Where one run's curve ends, and where the next one's starts."""

    end: Point
    start: Point


def join_runs(runs: list[Run], segmenter: Segmenter, period: float) -> Profile:
    runs = _with_straight_flanks(_without_walls(runs, segmenter), segmenter)
    joints = [_joint(left, right, segmenter) for left, right in segmenter.neighbours(runs)]
    last_x, last_y = joints[-1].start
    starts = [(last_x - 1, last_y), *(joint.start for joint in joints[:-1])]
    shift = np.floor(starts[0][0] + 0.5)

    def rounded(point: Point) -> Point:
        return round(float(point[0] - shift), DIGITS), round(point[1], DIGITS)

    spans = []
    for run, start, joint in zip(runs, starts, joints, strict=True):
        series = np.round(_refit(run, start, joint.end, segmenter), DIGITS)
        spans.append(Span(rounded(start), rounded(joint.end), series))
        if joint.start[0] > joint.end[0]:
            spans.append(Span(rounded(joint.end), rounded(joint.start), np.zeros(2)))
    return chain_profile(spans, period)


def _without_walls(runs: list[Run], segmenter: Segmenter) -> list[Run]:
    """Without the runs that hold only a point caught on a wall between their neighbours."""
    tolerance, kept = segmenter.bound.largest, list(runs)
    for run in runs:
        x, y = segmenter.points(run.start, run.stop)
        beside = segmenter.points(run.start - 1, run.stop + 1)[0]
        if len(kept) == 1 or x[-1] - x[0] > min(tolerance, _UNRESOLVED):
            continue
        at = kept.index(run)
        before = kept[at - 1] if at else segmenter.moved(kept[-1], -1)
        after = segmenter.neighbours(kept)[at][1]
        low, high = sorted([before.curve(np.array(before.curve.high)), after.curve(np.array(after.curve.low))])
        allowed = tolerance / segmenter.bound.weights(x)
        between = np.all((y >= low - allowed) & (y <= high + allowed))
        on_flank = np.count_nonzero((y > low + allowed) & (y < high - allowed))
        if between and on_flank <= 1 and on_flank * 2 * np.diff(beside).max() <= _UNRESOLVED + 1e-9:
            kept.remove(run)
    return kept


def _with_straight_flanks(runs: list[Run], segmenter: Segmenter) -> list[Run]:
    """With one line in place of one or two tiny runs, wherever that line meets both neighbours.

    Any two points fit a line, so the division into runs cannot tell which of them lie on a steep flank.
    """
    first = runs[0].start
    for count in (2, 1):
        for _ in range(len(runs)):
            if len(runs) >= count + 2 and (flank := _straight_flank(runs[: count + 2], segmenter)):
                runs = [*flank, *runs[count + 2 :]]
            runs = [*runs[1:], segmenter.moved(runs[0], 1)]
    laps = round((runs[0].start - first) / len(segmenter.x))
    return [segmenter.moved(run, -laps) for run in runs]


def _straight_flank(chain: list[Run], segmenter: Segmenter) -> list[Run] | None:
    """The first and last run of `chain` with one line between them, if the runs that it replaces are tiny."""

    def has_corners(runs: list[Run]) -> bool:
        return all(_corner(left, right, segmenter) for left, right in pairwise(runs))

    before, *tiny, after = chain
    if any(run.stop - run.start > _TINY for run in tiny) or has_corners(chain):
        return None
    moves = np.array([0, 1, -1, 2, -2])
    for start, stop in product(before.stop + moves, after.start + moves):
        if min(np.diff([before.start, start, stop, after.stop])) < 2:
            continue
        fits = segmenter.fit(before.start, start), segmenter.fit(start, stop, 1), segmenter.fit(stop, after.stop)
        runs = [run for run in fits if run]
        if len(runs) == 3 and sum(run.cost for run in runs) <= sum(run.cost for run in chain) and has_corners(runs):
            return runs
    return None


def _refit(run: Run, start: Point, end: Point, segmenter: Segmenter) -> np.ndarray:
    """The least-squares series of the run's degree through both ends, but for the two terms that those fix."""
    (low, first), (high, last) = start, end
    degree = len(run.curve.coefficients) - 1
    if degree < 2 or high <= low:
        return np.zeros(2)
    x, y = segmenter.points(run.start, run.stop)
    u = (2 * x - low - high) / (high - low)
    inside = np.abs(u) <= 1
    u, y, weights = u[inside], y[inside], segmenter.bound.weights(x[inside])
    basis = chebvander(u, degree)
    bubbles = basis[:, 2:] - basis[:, np.arange(2, degree + 1) % 2]  # Tⱼ less its chord
    above_chord = y - np.interp(u, [-1, 1], [first, last])
    return np.append([0, 0], np.linalg.lstsq(weights[:, None] * bubbles, weights * above_chord)[0])


def _joint(left: Run, right: Run, segmenter: Segmenter) -> Joint:
    if corner := _corner(left, right, segmenter):
        return Joint(corner, corner)
    tolerance, a, b = segmenter.bound.largest, left.curve, right.curve
    at = (a.high + b.low) / 2
    # The points put a wall anywhere between two of them. A round fraction of the period there is no accident.
    simple = round(at * _ROUND_FRACTIONS) / _ROUND_FRACTIONS
    narrow = b.low + 1e-9 < a.high + 1 / (4 * _ROUND_FRACTIONS)
    if narrow and a.high - 1e-9 <= simple <= b.low + 1e-9 and min(a.high - a.low, b.high - b.low) > 1e-6:
        at = simple
    before, after = float(a(np.array(at))), float(b(np.array(at)))
    if abs(before - after) > _MEETING * tolerance:
        if _jumps(left, right, segmenter):
            return Joint((at, before), (at, after))
        end, start = segmenter.points(left.stop - 1, left.stop)[0][0], b.low
        return Joint((end, float(a(np.array(end)))), (start, float(b(np.array(start)))))
    # The end of a long, simple run is the better known.
    weights = [(run.stop - run.start) / len(run.curve.coefficients) ** 2 for run in (left, right)]
    middle = at, float(np.average([before, after], weights=weights))
    return Joint(middle, middle)


def _jumps(left: Run, right: Run, segmenter: Segmenter) -> bool:
    """Whether the height changes between the two runs far more abruptly than in the steps beside them."""
    a, b = left.curve, right.curve
    if b.low - a.high <= 1e-9:
        return True
    rise = float(b(np.array(b.low)) - a(np.array(a.high)))
    x, y = segmenter.points(left.stop - 1, right.start + 1)
    known_error = segmenter.bound.largest * np.sum(1 / segmenter.bound.weights(x) - 1)
    if np.sign(rise) * (y[-1] - y[0]) + known_error < _SHOWN * abs(rise):
        return False
    for run, first, outwards in ((left, left.stop - 3, -1), (right, right.start, 1)):
        x, y = segmenter.points(first, first + 3)
        long = run.stop - run.start > _TINY
        heights = run.curve(x) if long else y  # The curve is free of noise.
        nearest, next_nearest = np.sign(rise) * np.diff(heights)[::outwards]
        steady = max(next_nearest, 0) if long else 0.0  # A long slope may run up to a wall.
        if _JUMP * (nearest - steady) > abs(rise) or 2 * abs(nearest) > abs(rise):
            return False
    return abs(rise) > segmenter.bound.largest


def _corner(left: Run, right: Run, segmenter: Segmenter) -> Point | None:
    """Where the two curves cross, if the points that this hands from one to the other still fit."""
    a, b = left.curve, right.curve
    crossing = _crossing(left, right)
    if crossing is None:
        return None
    x, y = segmenter.points(left.start, right.stop)
    swapped = (x < crossing) != (np.arange(left.start, right.stop) < left.stop)
    x, y = x[swapped], y[swapped]
    residuals = segmenter.bound.weights(x) * (np.where(x < crossing, a(x), b(x)) - y)
    if (np.abs(residuals) > _AT_CORNER * segmenter.bound.largest).any():
        return None
    simpler = min(a, b, key=lambda curve: len(curve.coefficients))
    return crossing, float(simpler(np.array(crossing)))


def _crossing(left: Run, right: Run) -> float | None:
    """Where the two curves cross, nearest to the boundary between their runs."""
    a, b = left.curve, right.curve
    low, high, boundary = a.high - (a.high - a.low) / 3, b.low + (b.high - b.low) / 3, (a.high + b.low) / 2
    x = np.union1d(np.linspace(low, high, 257), [a.high, b.low])
    for zoom in range(7):
        cells = np.flatnonzero(np.diff(a(x) > b(x)))
        if not cells.size:
            return float(x.mean()) if zoom else None
        cell = cells[np.abs(x[cells] - boundary).argmin()]
        x = np.linspace(x[cell], x[cell + 1], 65)
    return float(x.mean())
