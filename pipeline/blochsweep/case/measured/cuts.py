"""Cuts whole periods out of a scan. Lengths are in periods.

The two ends of a period never quite agree. On a flank, a small error in x would make them differ by much, so the cut
goes where the profile is gentle.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from blochsweep.case.measured.noise import SIGNIFICANT, smooth
from blochsweep.case.measured.trace import Trace

_REACH = 0.04  # on each side of a cut, over which the profile should be gentle
_SAMPLES = 200  # to a period
_AGREE = 3  # standard deviations: a gap of about the default tolerance of a fit
_AS_GENTLE = 0.03  # of the depth: places that differ by less are as good as each other


def gentle_start(trace: Trace, take: int | None) -> float:
    """Where the period numbered `take` starts, or with None the first of all the whole periods.

    It is the gentle point nearest to where that period would start if they were cut from the scan's left end.
    That place itself serves, however steep, if the scan repeats there to within its noise.
    """
    x, y = trace.x, trace.y
    nominal = x[0] + (take or 1) - 1
    if _repeats_at(trace, nominal, 1 if take else int(trace.span)):
        return float(nominal)
    low, high = (nominal - 0.5, nominal + 0.5) if take else (nominal, nominal + 1)
    starts = x[(x >= low) & (x <= min(high, x[-1] - 1 + 1e-9))]
    if not starts.size:
        return float(nominal)
    starts = starts[:: max(len(starts) // _SAMPLES, 1)]
    grid = np.arange(x[0], x[-1], 1 / _SAMPLES)
    heights = smooth(x, y, grid, _REACH / 2)
    size = 2 * round(_REACH * _SAMPLES) + 1
    ranges = maximum_filter1d(heights, size) - minimum_filter1d(heights, size)
    cuts = starts[:, None] + np.arange(2 if take else max(int(x[-1] - x[0]), 2))
    steepness = np.interp(cuts, grid, ranges).mean(axis=1)
    disagreement = np.abs(np.diff(np.interp(cuts, grid, heights))).mean(axis=1)
    costs = steepness + disagreement
    gentle = starts[costs <= costs.min() + _AS_GENTLE * np.ptp(heights)]
    return float(gentle[np.abs(gentle - nominal).argmin()])


def _repeats_at(trace: Trace, start: float, count: int) -> bool:
    """Whether a scan that needed no alignment has one height at both ends of `count` periods from `start`."""
    cuts = start + np.arange(count + 1)
    if cuts[-1] > trace.x[-1] + 1e-9 or np.abs(trace.x - trace.measured_x).max() > trace.step / 4:
        return False
    gaps = np.diff(np.interp(cuts, trace.x, trace.y))
    return bool(np.abs(gaps).max() <= _AGREE * np.sqrt(2) * trace.sigma + 1e-9 * np.ptp(trace.y))


def cut_period(trace: Trace, start: float, number: int) -> np.ndarray:
    """Points (n, 2) from `start` to `start` + 1: the period that lies `number` periods further on, moved back."""
    x, y = trace.x, trace.y
    slack = min(1e-4, trace.step / 100)  # A point this near an end is at it, but for its printed digits.
    points = np.column_stack([x - number, y])
    start_height = y[np.abs(x - start).argmin()]
    ends: list[tuple[int, int, float]] = []  # the points before an end, the first after it, and its height
    for at in (start, start + 1):
        on = np.flatnonzero(np.abs(points[:, 0] - at) <= slack)
        if on.size:
            # Of several points at the cut, as on a wall, take the one that is like the first period's start.
            i = on[::-1][np.abs(y[on[::-1]] - start_height).argmin()] if number or ends else on[0]
            points[on, 0] = at
            ends.append((i, i + 1, y[i]))
        elif at > points[:, 0].max():
            ends.append((len(x), len(x), ends[0][2]))
        else:
            i = int(np.argmax(points[:, 0] > at))
            ends.append((i, i, np.interp(at, *points[max(i - 1, 0) : i + 1].T)))
    (_, after, first), (before, _, last) = ends
    return np.vstack([[start, first], points[after:before], [start + 1, last]])


def end_gap(x: np.ndarray, y: np.ndarray, starts: np.ndarray, sigma: float) -> float:
    """How much higher the periods at `starts` end than they begin, on average, or 0 if noise may explain it."""
    beside = starts[:, None] + np.linspace(-_REACH, _REACH, 2 * _SAMPLES + 1)
    beside = beside.clip(x[0], max(x[-1] - 1, x[0]))
    gaps = (np.interp(beside + 1, x, y) - np.interp(beside, x, y)).mean(axis=0)
    noise = sigma * np.sqrt(2) / len(starts)  # The gaps of consecutive periods sum to that of two points.
    at_cut, nearby = float(gaps[_SAMPLES]), float(gaps.mean())
    if abs(at_cut - nearby) > SIGNIFICANT * noise:
        return at_cut if abs(at_cut) > 1e-9 * np.ptp(y) else 0.0
    points = max(np.ptp(beside[0]) * len(x) / (x[-1] - x[0]), 1)
    return nearby if abs(nearby) > SIGNIFICANT * noise / np.sqrt(points) + 1e-9 * np.ptp(y) else 0.0
