"""The tilt of a scan: the rise from a point to its like one period on. Lengths are in periods.

A least-squares line would not do, because it tilts a blazed grating that is level.
"""

from dataclasses import replace

import numpy as np

from blochsweep.case.basics.messages import Invalid
from blochsweep.case.measured.noise import DENSE, MEDIAN_DEVIATE, SIGNIFICANT
from blochsweep.case.measured.trace import Trace

_SLIGHT = 0.02  # of the depth: a smaller rise over a period is removed without being asked
_ROUNDING = 1e-9  # of the depth
_LAST_STEPS = 3  # A period that stops one step short ends within this many of its steps of the first height.


def levelled(trace: Trace, level: bool, notes: list[str]) -> Trace:
    """Without its tilt, if that is slight or `level` is set. A larger tilt is otherwise refused."""
    x, y, period = trace.x, trace.y, trace.period
    tilt, doubt = _tilt(x, y, trace.span, trace.sigma)
    if trace.span < 1 and not level:
        last_step = max(abs(y[-1] - y[-2]), abs(y[1] - y[0]))
        if abs(tilt) > max(doubt, _SLIGHT * np.ptp(y), _LAST_STEPS * last_step):
            notes.append(f"the ends differ by {tilt * period:.3g} and are joined by a wall; if it is tilt, set level")
        return trace
    if not level and abs(tilt) <= doubt:
        return trace
    if not level and abs(tilt) > _SLIGHT * np.ptp(y - tilt * x):
        raise Invalid(
            f"is not periodic: its height changes by {tilt * period:.4g} over a period. Check period = {period!r}. "
            "Set level = true to remove a tilt, or if a vertical wall closes the period, add its other end as a point."
        )
    notes.append(f"a tilt of {tilt * period:.3g} per period was removed")
    return replace(trace, y=y - tilt * (x - (x[0] + x[-1]) / 2))


def _tilt(x: np.ndarray, y: np.ndarray, span: float, sigma: float) -> tuple[float, float]:
    """The rise over a period, and how much of it may be noise. `sigma` is the noise of one point."""
    rounding = _ROUNDING * float(np.ptp(y))
    if span <= 1:
        closed = span == 1 and abs(y[-1] - y[0]) <= rounding
        first = _height_at_end(x - x[0], y, sigma, rounding)
        last = _height_at_end(x[::-1] - (x[0] + 1), y[::-1], sigma, rounding)
        return 0.0 if closed else last - first, SIGNIFICANT * sigma + rounding
    if np.diff(x).min() < 0:
        return 0.0, rounding
    lag = max(int(span / 2), 1)  # A long baseline divides the error.
    inside = np.linspace(x[0], x[-1] - lag, 4 * len(x) + 2)[1:-1]
    rises = np.interp(inside + lag, x, y) - np.interp(inside, x, y)
    rise = float(np.median(rises))  # Dust and walls do not move the median.
    # A tilt raises every part alike. Grooves that differ in depth do not, and spread the rises more than noise does.
    variance = (np.median(np.abs(rises - rise)) / MEDIAN_DEVIATE) ** 2
    spread = np.sqrt(max(variance - 2 * sigma**2, 0))
    pairs = max(len(x) * (span - lag) / span, 1)
    doubt = SIGNIFICANT * sigma / np.sqrt(pairs) + 2 * spread
    return rise / lag, float(doubt) / lag + rounding


def _height_at_end(x: np.ndarray, y: np.ndarray, sigma: float, rounding: float) -> float:
    """y at x = 0: on the parabola through the first points if they lie on one, and otherwise that of the first."""
    count = max(len(x) // 40, 3)  # 2.5% of the period
    near_x, near_y = x[:count], y[:count]
    if len(x) >= DENSE and np.diff(near_x).all():
        parabola = np.polynomial.Polynomial.fit(near_x, near_y, 2)
        if np.abs(parabola(near_x) - near_y).max() <= 4 * sigma + rounding:
            return float(parabola(0.0))
    return float(y[0])
