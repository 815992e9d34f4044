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
_DIP = 0.5  # of the mean mismatch at shorter shifts. Noise alone stays near 1.
_ALIKE = 0.1  # on that scale: dips that differ by less are as good as each other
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


def mismatch(differences: np.ndarray) -> np.ndarray:
    """The mean absolute deviation from the median, along the last axis."""
    centre = np.median(differences, axis=-1, keepdims=True)
    return np.abs(differences - centre).mean(axis=-1)


def find_repeat(x: np.ndarray, y: np.ndarray) -> Repeat:
    """The repeat nearest to the case's period. It is that period if the scan shows no better one."""
    length = min(x[-1] - x[0], _LONGEST)
    grid, spacing = np.linspace(x[0], x[0] + length, _SAMPLES, retstep=True)
    step = max((x[-1] - x[0]) / len(x), spacing)
    heights = smooth(x, y, grid, length / _SAMPLES * _SHORTEST)

    def mismatch_at(shift: float) -> float:
        inside = grid + shift <= grid[-1]
        return float(mismatch(np.interp(grid[inside] + shift, grid, heights) - heights[inside]))

    shifts = np.exp(np.arange(np.log(_SHORTEST * step), np.log((1 - _OVERLAP) * length), _SPACING))
    mismatches = np.array([mismatch_at(shift) for shift in shifts])
    if len(shifts) < 2 or mismatches.max() <= 1e-9 * np.abs(y).max():  # a straight line, to rounding
        return Repeat(1.0)
    areas = cumulative_trapezoid(np.append(0, mismatches), np.append(0, shifts))
    usual = np.maximum(areas / shifts, 1e-9 * mismatches.max())
    scores = mismatches / usual
    dips = _dips(scores)
    if not dips.size:
        return Repeat(1.0)

    def refined(dip: int) -> tuple[float, float]:
        """The shift and the score at the bottom of a dip."""
        bounds = shifts[dip] * (1 - _SPACING), shifts[dip] * (1 + _SPACING)
        least = minimize_scalar(mismatch_at, bounds=bounds, method="bounded")
        return float(least.x), float(least.fun / usual[dip])

    # A long shift leaves little to compare and fits by chance, so a shorter one need only be nearly as good.
    groove, groove_score = refined(dips[scores[dips] <= 2 * scores[dips].min() + 2 * _ALIKE][0])
    shift, score = 1.0, mismatch_at(1.0) / np.interp(1.0, shifts, usual) if length > 1 else np.inf
    if (near := dips[np.abs(shifts[dips] - 1) <= _NEAR]).size:
        best_shift, best_score = refined(near[scores[near].argmin()])
        if best_score < score - _ALIKE:
            shift, score = best_shift, best_score
    grooves = max(round(shift / groove), 1)
    whole = abs(grooves * groove - shift) <= _NEAR * groove
    worse = score > max(_DIP, groove_score + _ALIKE) or (shift == 1 and score > groove_score + 3 * _ALIKE)
    by_chance = 1.5 * groove < length < shift + groove and groove_score < _ALIKE and not whole and grooves <= _FEW
    if worse or by_chance:
        return Repeat(groove)
    return Repeat(shift, grooves if whole and groove_score <= score + _ALIKE / 2 else 1)


def _dips(scores: np.ndarray) -> np.ndarray:
    """The low local minima with a rim on both sides. An overlap that holds only a facet gives a plain instead."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(scores, _RIM, "edge"), 2 * _RIM + 1)
    lowest = scores == around[:, _RIM - 3 : _RIM + 4].min(axis=1)
    rim = np.minimum(around[:, :_RIM].max(axis=1), around[:, _RIM + 1 :].max(axis=1))
    return np.flatnonzero(lowest & (scores < _DIP) & (rim > scores + _ALIKE))
