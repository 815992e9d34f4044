"""Finds the jumps, kinks and narrow peaks of a function."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from blochsweep.case.basics.limits import MAX_SAMPLED_INTERVALS
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.sampling.function import Function
from blochsweep.case.sampling.pieces import Piece, Samples

_EPS = float(np.finfo(float).eps)
_SPLIT = 0.4871  # Off centre, so that a kink at a round number does not fall between two intervals unnoticed.
_ROUGH = "is too rough to sample: it is noisy, in single precision, or has a great many kinks."
_PROBES = -np.cos(np.pi * np.arange(25) / 24)
_FROM_PROBES = np.linalg.inv(chebvander(_PROBES, 24))


def _slack(x: np.ndarray, y: np.ndarray, tolerance: float, reach: float) -> np.ndarray:
    """The tolerance, plus what the rounding of an x as large as `reach` does to y."""
    slope = np.abs(np.diff(y)) / np.maximum(np.diff(x), _EPS * reach)
    return tolerance + 8 * _EPS * reach * np.maximum(np.append(slope, 0), np.append(0, slope))


def explore(f: Function, x: np.ndarray, y: np.ndarray, tolerance: float) -> tuple[list[float], Samples]:
    """From a survey y = f(x): the ends and every place between where f may not be smooth, and all samples taken."""
    reach = float(max(abs(x[0]), abs(x[-1])))
    survey = Samples(x, y, _slack(x, y, tolerance, reach))
    seen, suspects = [survey], []

    def probe(low: float, high: float) -> Samples | None:
        """The samples of an interval, if one short series fits them."""
        probes = np.clip((low + high) / 2 + (high - low) / 2 * _PROBES, low, high)
        values = f(probes)
        slack, series = _slack(probes, values, tolerance, reach).max(), _FROM_PROBES @ values
        fits = np.abs(series[-8:]).max() <= slack / 8 and survey.admit(Piece(low, high, series))
        return Samples(probes, values, np.full(len(probes), slack)) if fits or high - low < 16 * _EPS * reach else None

    def refine(low: float, high: float) -> bool:
        if len(seen) > MAX_SAMPLED_INTERVALS:
            raise Invalid(_ROUGH)
        if samples := probe(low, high):
            seen.append(samples)
            return True
        middle = low + _SPLIT * (high - low)
        if all([refine(low, middle), refine(middle, high)]):
            suspects.append((low, high))
        return False

    spots = np.linspace(x[0], x[-1], 14)[1:-1]
    if sum(probe(spot, spot + 1e-3 * (x[-1] - x[0])) is None for spot in spots) > 6:  # Noise shows at once.
        raise Invalid(_ROUGH)
    refine(float(x[0]), float(x[-1]))
    x, y, slack = (np.concatenate([getattr(part, name) for part in seen]) for name in ("x", "y", "slack"))
    order = np.argsort(x)
    x, y, slack = x[order], y[order], 4 * slack[order]
    marks, breaks = set(), []
    for low, high in suspects:
        if high - low < 1e-9 * reach:  # A jump or kink lies somewhere in here, and either side's series may claim it.
            slack[np.searchsorted(x, 2 * low - high) : np.searchsorted(x, 2 * high - low, "right")] = np.inf
            low, high = 1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low
        if x[0] < low and high < x[-1]:
            if high - low < 1e-11 * reach:
                breaks.append(_roundest(*_steepest(f, low, high, 1e3 * tolerance, 8 * _EPS * reach)))
            else:
                marks.add(_roundest(low, high))
    # Right beside a vertical tangent, rounding raises false suspicions.
    marks = {mark for mark in marks if all(abs(mark - at) > 1e-8 * reach for at in breaks)}
    return sorted({float(x[0]), *marks, *breaks, float(x[-1])}), Samples(x, y, slack, sorted(breaks))


def _steepest(f: Function, low: float, high: float, rise: float, width: float) -> tuple[float, float]:
    """Narrow an interval to `width` about a jump or a vertical tangent, if f changes by over `rise` in a step."""
    while high - low > width:
        x = np.linspace(low, high, 9)
        steps = np.abs(np.diff(f(x)))
        if steps.max() <= rise:
            break
        cell = int(steps.argmax())
        low, high = float(x[max(cell - 1, 0)]), float(x[min(cell + 2, 8)])
    return low, high


def _roundest(low: float, high: float) -> float:
    """The number with the fewest decimals in the interval, which is most often the very place of a kink."""
    return next((x for digits in range(18) if low <= (x := round((low + high) / 2, digits)) <= high), low) + 0.0
