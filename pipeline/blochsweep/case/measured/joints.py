"""Joins fitted runs into a profile: at a corner where two curves meet, and by a vertical wall where they do not."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from blochsweep.case.measured.segments import Run, Segmenter
from blochsweep.case.profiles.chain import Span, chain_profile
from blochsweep.case.profiles.profile import Profile

DIGITS = 12  # Fits are rounded to this many decimals of the period, so that they do not depend on the BLAS.


def join_runs(runs: list[Run], segmenter: Segmenter, period: float) -> Profile:
    runs = _without_walls(runs, segmenter)
    joints = [_joint(left, right, segmenter) for left, right in segmenter.neighbours(runs)]
    joints.insert(0, (joints[-1][0] - 1, *joints[-1][1:]))
    shift, spans = np.floor(joints[0][0] + 0.5), []
    for run, (low, _, first), (high, last, _) in zip(runs, joints, joints[1:], strict=False):
        start, end = ((round(float(x - shift), DIGITS), round(y, DIGITS)) for x, y in ((low, first), (high, last)))
        spans.append(Span(start, end, np.round(_refit(run, low, high, first, last, segmenter), DIGITS)))
    return chain_profile(spans, period)


def _without_walls(runs: list[Run], segmenter: Segmenter) -> list[Run]:
    """Without the runs whose few points lie on a wall between their neighbours, to within the tolerance."""
    kept = list(runs)
    for run in runs:
        at = kept.index(run)
        if len(kept) > 1 and run.curve.high - run.curve.low <= min(segmenter.bound.largest, 0.01):
            before = kept[at - 1] if at else segmenter.moved(kept[-1], -1)
            after = segmenter.neighbours(kept)[at][1]
            ends = sorted([before.curve(np.array(before.curve.high)), after.curve(np.array(after.curve.low))])
            y = segmenter.points(run.start, run.stop)[1]
            if np.abs(y - y.clip(*ends)).max() <= segmenter.bound.largest and run.stop - run.start <= 4:
                kept.remove(run)
    return kept


def _refit(run: Run, low: float, high: float, first: float, last: float, segmenter: Segmenter) -> np.ndarray:
    """The least-squares series of the run's degree through both joints, but for the two terms that those fix."""
    degree = len(run.curve.coefficients) - 1
    if degree < 2 or high <= low:
        return np.zeros(2)
    x, y = segmenter.points(run.start, run.stop)
    u = (2 * x - low - high) / (high - low)
    u, y = u[np.abs(u) <= 1], y[np.abs(u) <= 1]
    basis = chebvander(u, degree)
    bubbles = basis[:, 2:] - basis[:, np.arange(2, degree + 1) % 2]
    return np.append([0, 0], np.linalg.lstsq(bubbles, y - np.interp(u, [-1, 1], [first, last]))[0])


def _joint(left: Run, right: Run, segmenter: Segmenter) -> tuple[float, float, float]:
    """x of the joint, and the heights on its left and right."""
    tolerance, a, b = segmenter.bound.largest, left.curve, right.curve
    if (crossing := _crossing(left, right)) is not None:
        x, y = segmenter.points(left.start, right.stop)
        swapped = (x < crossing) != (np.arange(left.start, right.stop) < left.stop)
        x, y = x[swapped], y[swapped]
        if (np.abs(np.where(x < crossing, a(x), b(x)) - y) <= 1.2 * tolerance).all():
            height = float(min(a, b, key=lambda curve: len(curve.coefficients))(np.array(crossing)))
            return crossing, height, height
    at = (a.high + b.low) / 2
    # The points put a wall anywhere between two of them. A round fraction of the period there is no accident.
    simple = round(at * 40) / 40
    if a.high - 1e-9 <= simple <= b.low + 1e-9 < a.high + 1 / 160 and min(a.high - a.low, b.high - b.low) > 1e-6:
        at = simple
    before, after = float(a(np.array(at))), float(b(np.array(at)))
    if abs(before - after) <= 1.5 * tolerance:
        # The end of a long, simple run is the better known.
        weights = [(run.stop - run.start) / len(run.curve.coefficients) ** 2 for run in (left, right)]
        before = after = float(np.average([before, after], weights=weights))
    return at, before, after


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
