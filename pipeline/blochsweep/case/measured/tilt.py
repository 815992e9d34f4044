"""The tilt of a scan: the rise from a point to its like one period on. Lengths are in periods.

A least-squares line would not do, because it tilts a blazed grating that is level.
"""

import numpy as np

from blochsweep.case.measured.noise import DENSE, MEDIAN_DEVIATE, SIGNIFICANT

_ROUNDING = 1e-9  # of the depth


def find_tilt(x: np.ndarray, y: np.ndarray, span: float, sigma: float) -> tuple[float, float]:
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
