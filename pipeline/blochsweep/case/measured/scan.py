"""From a scan of any length, direction and tilt to one closed period. Lengths are in periods.

Each step adds to `notes` what it changed. `period` only scales the lengths in notes and messages.
"""

from dataclasses import dataclass, replace

import numpy as np

from blochsweep.case.basics.messages import Invalid
from blochsweep.case.measured.average import average
from blochsweep.case.measured.calibration import CALIBRATION, calibrated
from blochsweep.case.measured.cuts import cut_period, end_gap, gentle_start
from blochsweep.case.measured.noise import spikes
from blochsweep.case.measured.oddity import choose_periods
from blochsweep.case.measured.tilt import levelled
from blochsweep.case.measured.trace import CHECK_UNITS, Trace, read_trace

_LARGEST_GAP = 0.25  # of the depth, between the ends of a period that is cut from a periodic scan
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Period:
    """One period, and the scan that it came from."""

    points: np.ndarray  # (n, 2), of which the last is the first plus (1, 0)
    errors: np.ndarray  # (n,): how far averaging may have moved each height
    scan: np.ndarray  # (m, 2): the points of the scan, aligned and levelled
    used: np.ndarray  # (m,): whether the period is meant to describe that point
    spikes: np.ndarray  # (k, 2): the points that were left out as glitches


def one_period(
    points: np.ndarray, take: int | None, level: bool, despike: bool, period: float, notes: list[str]
) -> Period:
    """`take` counts from 1, and None averages."""
    trace = calibrated(read_trace(points, period, notes), notes)
    _check_length(trace, take)
    trace = levelled(trace, level, notes)
    if trace.sampled and trace.span > 1:
        glitches = spikes(trace.x, trace.y) & despike
        result = _cut_where_gentle(trace.without(glitches), take, notes)
        result = replace(result, spikes=trace.points[glitches])
    else:
        result = _cut_from_start(trace, take, notes)
    x, y = result.points.T
    x -= np.floor(x[0] + 0.5)
    x[np.abs(x - x[-1]) < 1e-12] = x[0] + 1
    y[-1] = y[0]
    return result


def _check_length(trace: Trace, take: int | None) -> None:
    span, period = trace.span, trace.period
    # Stretching must not cost the last period its number. It can start a little early instead.
    count = int(span + (CALIBRATION if trace.sampled and span > 1.5 else 0) + trace.missing)
    if count < 1:
        raise Invalid(
            f"covers only {span:.6g} of a period: x spans {span * period:.6g} and period = {period!r}. {CHECK_UNITS}"
        )
    if take is not None and take > count:
        raise Invalid(
            f"has {count} whole period{'s' * (count > 1)}, so take = {take} is past its end. Take an earlier one."
        )


def _cut_where_gentle(trace: Trace, take: int | None, notes: list[str]) -> Period:
    """For samples of more than one period."""
    start = gentle_start(trace, take)
    count = 1 if take else int(trace.x[-1] - start + trace.missing)
    choice = choose_periods(trace, start, count, take, notes)
    used = ~np.isin(np.floor(trace.x - start), choice.left_out)
    shown, span = trace.points, trace.span
    if take:
        trace = _evenly_stretched(trace, start)
        used = np.abs(trace.x - start - 0.5) <= 0.5 + _ROUNDING
        shown[used, 0] = trace.x[used]
    cuts = [cut_period(trace, start, number) for number in choice.kept]
    cut, errors = average(cuts, trace.sigma, choice.by_median)
    starts = start + np.array(choice.kept)
    notes.append(f"of {span:.4g} periods, {_describe(trace, starts, take)}")
    gap = end_gap(trace.x, trace.y, starts, trace.sigma)
    if not _close_gap(cut, gap, trace.period, notes):
        raise Invalid(f"does not repeat: the two ends of a period differ by {gap * trace.period:.3g}. {CHECK_UNITS}")
    return Period(cut, errors, shown, used, np.zeros((0, 2)))


def _evenly_stretched(trace: Trace, start: float) -> Trace:
    """With the period at `start` stretched as a whole and not flank by flank, so that it keeps its own proportions."""
    around = trace.x[(np.abs(trace.x - start) <= 0.5) & (trace.x + 1 <= trace.x[-1] + _ROUNDING)]
    if not around.size:
        return trace
    length = np.mean(trace.measured(around + 1) - trace.measured(around))
    left = min(float(trace.measured(np.array(start))), max(trace.measured_x[-1] - length, trace.measured_x[0]))
    return replace(trace, x=start + (trace.measured_x - left) / length)


def _cut_from_start(trace: Trace, take: int | None, notes: list[str]) -> Period:
    """For a single period, and for the corners of a polygon, which are exact wherever it starts."""
    numbers = np.array([take - 1]) if take else np.arange(int(trace.span + trace.missing))
    cut, errors = average([cut_period(trace, trace.x[0], number) for number in numbers.tolist()], trace.sigma)
    used = np.ones(len(trace.x), dtype=bool)
    if trace.span > 1:
        starts = trace.x[0] + numbers
        used = (trace.x >= starts[0] - _ROUNDING) & (trace.x <= starts[-1] + 1 + _ROUNDING)
        notes.append(f"of {trace.span:.4g} periods, {_describe(trace, starts, take)}")
        gap = cut[-1, 1] - cut[0, 1]
        if not _close_gap(cut, gap, trace.period, notes):
            notes.append(f"its ends differ by {gap * trace.period:.3g} and are joined by a wall")
    return Period(cut, errors, trace.points, used, np.zeros((0, 2)))


def _describe(trace: Trace, starts: np.ndarray, take: int | None) -> str:
    left, right = trace.measured(np.array([starts[0], starts[-1] + 1])) * trace.period
    number = take or trace.number(starts[0] + 0.5)
    which = f"{len(starts)} were averaged" if len(starts) > 1 else f"period {number} was taken"
    return f"{which}, from x = {left:.6g} to {right:.6g}"


def _close_gap(cut: np.ndarray, gap: float, period: float, notes: list[str]) -> bool:
    """Shear the period in place so that its ends meet, since no two grooves are quite alike. False if too far apart."""
    depth = float(np.ptp(cut[:, 1]))
    if abs(gap) <= max(_ROUNDING * depth, 1e-12):
        return True
    if abs(gap) > _LARGEST_GAP * depth:
        return False
    cut[:, 1] -= gap * (cut[:, 0] - cut[0, 0] - 0.5)
    notes.append(f"its ends differed by {gap * period:.3g} and were brought level")
    return True
