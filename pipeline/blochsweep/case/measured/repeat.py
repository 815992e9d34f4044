"""The distance at which a scan repeats, found from the scan alone. Lengths are in the case's periods.

The mismatch D(s) is the mean absolute deviation of y(x + s) − y(x) from its median. It is blind to a tilt, and dust
counts only by its area. It dips at every multiple of the scan's own period.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize_scalar

from blochsweep.case.measured.noise import smooth

_LONGEST = 32  # periods that are searched; more would add only time
_SAMPLES = 4096  # over that length, so 128 or more to a period
_SHORTEST = 6  # samples in the shortest shift: fewer draw no groove
_OVERLAP = 0.2  # of the scan, that the longest shift leaves to compare
_SPACING = 0.01  # between shifts, relative: half the width of the narrowest dip
_DIP = 0.9  # a score. Noise alone stays near 1, and a large grain of dust in three periods gives 0.7.
_CLEAR = 0.5  # a score that shows a repeat where none was expected
_ALIKE = 0.1  # scores that differ by less are as good as each other
_RIM = 20  # shifts on each side of a dip, within which the mismatch must rise again
_FEW = 4  # grooves. Among more, one that is wider on purpose would hardly raise the mismatch.
_NEAR = 0.12  # a dip this near 1 may be the period itself, since creep shifts a dip by several per cent


@dataclass(frozen=True)
class Repeat:
    """`shift` maps the scan on to itself, and spans `grooves` like grooves."""

    shift: float
    grooves: int = 1

    @property
    def near_period(self) -> bool:
        return abs(self.shift - 1) <= _NEAR


@dataclass(frozen=True)
class _Match:
    shift: float
    score: float


def mismatch(differences: np.ndarray) -> np.ndarray:
    """The mean absolute deviation from the median, along the last axis."""
    centre = np.median(differences, axis=-1, keepdims=True)
    return np.abs(differences - centre).mean(axis=-1)


def find_repeat(x: np.ndarray, y: np.ndarray) -> Repeat:
    """The repeat nearest to the case's period. It is that period if the scan shows no better one."""
    length = min(x[-1] - x[0], _LONGEST)
    grid, spacing = np.linspace(x[0], x[0] + length, _SAMPLES, retstep=True)
    step = max((x[-1] - x[0]) / len(x), spacing)
    heights = smooth(x, y, grid, _SHORTEST * spacing)

    def mismatch_at(shift: float) -> float:
        inside = grid + shift <= grid[-1]
        return float(mismatch(np.interp(grid[inside] + shift, grid, heights) - heights[inside]))

    shifts = np.exp(np.arange(np.log(_SHORTEST * step), np.log((1 - _OVERLAP) * length), _SPACING))
    mismatches = np.array([mismatch_at(shift) for shift in shifts])
    if len(shifts) < 2 or mismatches.max() <= 1e-9 * np.abs(y).max():  # flat, to rounding
        return Repeat(1.0)
    # The score of a shift s is D(s) over the mean of D at all shorter shifts.
    areas = cumulative_trapezoid(np.append(0, mismatches), np.append(0, shifts))
    usual = np.maximum(areas / shifts, 1e-9 * mismatches.max())
    scores = mismatches / usual
    dips = _dips(scores)

    def bottom(dip: int) -> _Match:
        bounds = shifts[dip] * (1 - _SPACING), shifts[dip] * (1 + _SPACING)
        least = minimize_scalar(mismatch_at, bounds=bounds, method="bounded")
        return _Match(float(least.x), float(least.fun / usual[dip]))

    period = _Match(1.0, mismatch_at(1.0) / np.interp(1.0, shifts, usual) if length > 1 else np.inf)
    near = dips[np.abs(shifts[dips] - 1) <= _NEAR]
    if near.size and (best := bottom(near[scores[near].argmin()])).score < period.score - _ALIKE:
        period = best
    clear = dips[scores[dips] < _CLEAR]
    if not clear.size:
        return Repeat(period.shift)
    # A long shift leaves little to compare and fits by chance, so a shorter one need only be nearly as good.
    groove = bottom(clear[scores[clear] <= 2 * (scores[clear].min() + _ALIKE)][0])
    return _choose(period, groove, bool(near.size), length)


def _choose(period: _Match, groove: _Match, period_dips: bool, length: float) -> Repeat:
    """Between the best match near the case's period, and the shortest good match of all."""
    if period_dips and _is_multiple(groove.shift, period.shift):
        return Repeat(period.shift)  # Several periods match better than one when they step over dust.
    grooves = round(period.shift / groove.shift)
    if _is_multiple(period.shift, groove.shift) and groove.score <= period.score + _ALIKE / 2 < _CLEAR:
        return Repeat(period.shift, grooves)
    poor = period.score > (_CLEAR if period_dips else 3 * _ALIKE) + groove.score
    # Less than a groove of overlap may hold only a flat, which matches anything.
    untested = 1.5 * groove.shift < length < period.shift + groove.shift and grooves <= _FEW
    if poor or (untested and groove.score < _ALIKE and not _is_multiple(period.shift, groove.shift)):
        return Repeat(groove.shift)
    return Repeat(period.shift)


def _is_multiple(long: float, short: float) -> bool:
    return abs(long / short - max(round(long / short), 1)) <= _NEAR


def _dips(scores: np.ndarray) -> np.ndarray:
    """The low local minima with a rim on both sides. An overlap that holds only a facet gives a plain instead."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(scores, _RIM, "edge"), 2 * _RIM + 1)
    lowest = scores == around[:, _RIM - 3 : _RIM + 4].min(axis=1)
    rim = np.minimum(around[:, :_RIM].max(axis=1), around[:, _RIM + 1 :].max(axis=1))
    return np.flatnonzero(lowest & (scores < _DIP) & (rim > scores + _ALIKE))
