"""From a scan of any length, direction and tilt to one closed period. Lengths are in periods."""

import numpy as np

from blochsweep.case.measured.noise import DENSE, scatter
from blochsweep.case.messages import Invalid

_TILT = 0.02  # of the depth: a smaller rise over a period is removed without being asked
_CALIBRATION = 0.05  # how far the scan's own period may be from the case's
_UNITS = "Check the period and the unit of the points (file_unit)."


def one_period(points: np.ndarray, take: int | None, level: bool, period: float) -> tuple[np.ndarray, list[str]]:
    """Points (n, 2) whose last is the first plus (1, 0), and notes. `take` counts from 1, and None averages."""
    x, y = (points[::-1] if points[-1, 0] < points[0, 0] else points).T
    steps, span = np.diff(x), float(x[-1] - x[0])
    if span <= 0 or np.abs(steps).sum() > 5 * span:
        raise Invalid("its x goes back and forth. Put x in the first column, and the rows in order along the surface.")
    notes = []
    # Hundreds of tiny steps back or none at all are jitter or rounding in x, not so many overhangs and walls.
    if np.count_nonzero(np.diff(steps > 0)) > 200 and np.abs(steps).max() < 0.02:
        x, place = np.unique(x, return_inverse=True)
        y = np.bincount(place, y) / np.bincount(place)
        steps, span = np.diff(x), float(x[-1] - x[0])
        notes.append("x jitters or repeats, so the points were sorted and those at one x averaged")
    step = float(np.median(steps[steps > 0]))
    if span > len(x) / 2:
        raise Invalid(f"its {len(x):,} points span {span:.6g} periods. {_UNITS}")
    if span > 1.5 and step < 1 / DENSE and steps.min() >= 0 and (own := _own_period(x, y, step)) != 1:
        if abs(own - 1) > _CALIBRATION:
            raise Invalid(f"repeats every {own * period:.4g}, but period = {period!r}. {_UNITS}")
        x, span = x[0] + (x - x[0]) / own, span / own
        notes.append(f"the scan repeats every {own * period:.5g}, and was stretched to the period")
    if round(span) >= 1 and abs(span - round(span)) <= min(step / 4, 1e-3):  # x is printed to few digits.
        x, span = x[0] + (x - x[0]) / span * round(span), round(span)
    # Evenly spaced points may leave out the last one, which would repeat the first.
    count = int(span + (1.01 * step if np.ptp(steps) < step / 2 and step < 0.13 else min(1.5 * step, 0.02)))
    if count < 1:
        raise Invalid(
            f"covers only {span:.6g} of a period: x spans {span * period:.6g} and period = {period!r}. {_UNITS}"
        )
    if take is not None and take > count:
        raise Invalid(
            f"has {count} whole period{'s' * (count > 1)}, so take = {take} is past its end. Take an earlier one."
        )
    sigma = max(scatter(x, y), scatter(x, y, max(int(len(x) / span) // 128, 1)))
    tilt, doubt = _tilt(x, y, span, sigma)
    if span < 1 and not level:
        if abs(tilt) > max(doubt, _TILT * np.ptp(y), 3 * abs(y[-1] - y[-2]), 3 * abs(y[1] - y[0])):
            notes.append(f"the ends differ by {tilt * period:.3g} and are joined by a wall; if it is tilt, set level")
    elif level or abs(tilt) > doubt:
        if not level and abs(tilt) > _TILT * np.ptp(y - tilt * x):
            raise Invalid(
                f"is not periodic: its height changes by {tilt * period:.4g} over a period. Set level = true to remove "
                "a tilt, or if a vertical wall closes the period, add the wall's other end as a point."
            )
        y = y - tilt * (x - (x[0] + x[-1]) / 2)
        notes.append(f"a tilt of {tilt * period:.3g} per period was removed")
    numbers = range(count) if take is None else [take - 1]
    cut = _average([_cut(x, y, number, min(1e-4, step / 100)) for number in numbers])
    if span > 1:
        which = f"periods 1 to {count} were averaged" if len(numbers) > 1 else f"period {numbers[0] + 1} was taken"
        notes.append(f"of {span:.4g} periods, {which}")
        drift = cut[-1, 1] - cut[0, 1]  # No two grooves are quite alike.
        if 6 * scatter(*cut.T) < abs(drift) < 0.1 * np.ptp(cut[:, 1]):
            cut[:, 1] -= drift * (cut[:, 0] - cut[0, 0] - 0.5)
            notes.append(f"its ends differed by {drift * period:.3g} and were brought level")
        elif abs(drift) > max(6 * scatter(*cut.T), 1e-9):
            notes.append(f"its ends differ by {drift * period:.3g} and are joined by a wall")
    cut[:, 0] -= np.floor(cut[0, 0] + 0.5)
    cut[:, 0] = np.where(np.abs(cut[:, 0] - cut[-1, 0]) < 1e-12, cut[0, 0] + 1, cut[:, 0])
    cut[-1, 1] = cut[0, 1]
    return cut, notes


def _own_period(x: np.ndarray, y: np.ndarray, step: float) -> float:
    """The shift that best maps the scan on to itself, or exactly 1 if that does about as well."""
    step = max(step, (x[-1] - x[0]) / len(x) / 2, 1e-3)
    even = np.arange(x[0], x[-1], step)
    width = max(int(0.02 / step), 3)
    smooth = np.convolve(np.interp(even, x, y), np.ones(width) / width, "valid")
    even = even[: len(smooth)]

    def mismatch(shift: float) -> float:
        inside = even + shift <= even[-1]
        return float(np.var(np.interp(even[inside] + shift, even, smooth) - smooth[inside]))

    best = min(np.linspace(0.8, 1.25, 91).tolist(), key=mismatch)
    lag, reach = 1, 0.005
    for _ in range(6):  # Shifts of several periods sharpen the estimate.
        lag = min(3 * lag, max(int((x[-1] - x[0]) / 2), 1))
        best = min(np.linspace(best - reach, best + reach, 9).tolist(), key=lambda trial: mismatch(lag * trial))
        reach /= 3
    return best if abs(best - 1) * lag > step / 2 and mismatch(lag * best) < 0.5 * mismatch(lag) else 1.0


def _tilt(x: np.ndarray, y: np.ndarray, span: float, sigma: float) -> tuple[float, float]:
    """The rise from a point to its like one period on, and how much of that may be noise.

    A least-squares line would not do: it tilts a blazed grating that is level.
    """
    rounding = 1e-9 * float(np.ptp(y))
    if span > 1 and np.diff(x).min() >= 0:
        inside = np.linspace(x[0], x[-1] - 1, 4 * len(x) + 2)[1:-1]
        rises = np.interp(inside + 1, x, y) - np.interp(inside, x, y)
        # A tilt raises every part alike. Grooves that differ in depth do not.
        spread = max((np.median(np.abs(rises - np.median(rises))) / 0.6745) ** 2 - 2 * sigma**2, 0) ** 0.5
        doubt = 6 * sigma / np.sqrt(max(len(x) * (span - 1) / span, 1)) + 2 * spread
        # The mean is exact when the shift is a little off, and the median when the points straddle walls.
        return float(
            np.mean(rises) if span >= 1.99 and sigma > 1e-4 * np.ptp(y) else np.median(rises)
        ), doubt + rounding
    if span > 1:
        return 0.0, rounding
    ends = []
    for side, at in ((slice(None), x[0]), (slice(None, None, -1), x[0] + 1)):
        near_x, near_y = x[side][: max(len(x) // 40, 3)] - at, y[side][: max(len(x) // 40, 3)]
        ends.append(near_y[0])
        if len(x) >= DENSE and np.diff(near_x).all():
            parabola = np.polynomial.Polynomial.fit(near_x, near_y, 2)
            if np.abs(parabola(near_x) - near_y).max() <= 4 * sigma + rounding:
                ends[-1] = parabola(0.0)
    exact = span == 1 and abs(y[-1] - y[0]) <= rounding
    return 0.0 if exact else float(ends[1] - ends[0]), 6 * sigma + rounding


def _cut(x: np.ndarray, y: np.ndarray, number: int, slack: float) -> np.ndarray:
    """The period that starts `number` periods after the first point, moved back to start at it."""
    points = np.column_stack([x - number, y])
    ends: list[tuple[int, int, float]] = []
    for at in (x[0], x[0] + 1):
        # Of several points at the cut, as on a wall, take the one that is like the first point.
        on = np.flatnonzero(np.abs(points[:, 0] - at) <= slack)
        if on.size:
            i = on[::-1][np.abs(y[on[::-1]] - y[0]).argmin()] if number or ends else 0
            points[on, 0] = at
            ends.append((i, i + 1, y[i]))
        elif at > points[:, 0].max():
            ends.append((len(x), len(x), ends[0][2]))
        else:
            i = int(np.argmax(points[:, 0] > at))
            ends.append((i, i, np.interp(at, *points[i - 1 : i + 1].T)))
    (_, after, first), (before, _, last) = ends
    return np.vstack([[x[0], first], points[after:before], [x[0] + 1, last]])


def _average(cuts: list[np.ndarray]) -> np.ndarray:
    x = cuts[0][:, 0]
    if all(len(cut) == len(x) and np.abs(cut[:, 0] - x).max() < min(1e-4, 0.02 / len(x)) for cut in cuts):
        heights = np.array([cut[:, 1] for cut in cuts])
    elif all(np.diff(cut[:, 0]).min() > 0 for cut in cuts):
        heights = np.array([np.interp(x, *cut.T) for cut in cuts])
    else:
        raise Invalid("has walls or overhangs that differ between periods, and cannot be averaged. Set take = 1.")
    mean = heights.mean(axis=0)
    if np.std(heights - mean) > max(np.std(mean), 1e-13):
        raise Invalid(f"its {len(cuts):,} periods are not alike, so their average would mean nothing. {_UNITS}")
    return np.column_stack([x, mean])
