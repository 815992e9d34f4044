"""From a scan of any length, direction and tilt to one closed period. Lengths are in periods.

Each step adds to `notes` what it changed. `period` only scales the lengths in notes and messages.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from blochsweep.case.measured.alignment import align
from blochsweep.case.measured.average import Departure, average, departures
from blochsweep.case.measured.cuts import cut_period, end_gap, gentle_start
from blochsweep.case.measured.noise import COARSEST, DENSE, scatter, spikes
from blochsweep.case.measured.repeat import find_repeat
from blochsweep.case.measured.tilt import find_tilt
from blochsweep.case.messages import Invalid, listing
from blochsweep.errors import AccuracyWarning

_TILT = 0.02  # of the depth: a smaller rise over a period is removed without being asked
_CALIBRATION = 0.05  # how far the scan's own period may be from the case's
_ALIGNABLE = 1.1  # periods: a shorter scan overlaps itself too little to be aligned
_DISAGREE = 0.1  # of the depth: periods that depart further from their median get a note
_DISAGREE_BADLY = 0.25  # and a warning too
_LARGEST_GAP = 0.25  # of the depth, between the ends of a period that is cut from a periodic scan
_UNITS = "Check the period and the unit of the points (file_unit)."


@dataclass(frozen=True)
class Period:
    """One period, and the scan that it came from."""

    points: np.ndarray  # (n, 2), of which the last is the first plus (1, 0)
    errors: np.ndarray  # (n,): how far averaging may have moved each height
    scan: np.ndarray  # (m, 2): every point of the scan, aligned and levelled
    used: np.ndarray  # (m,): whether the period is meant to describe that point
    spikes: np.ndarray  # (m,): whether the point was left out as a glitch
    notes: list[str]


def one_period(points: np.ndarray, take: int | None, level: bool, despike: bool, period: float) -> Period:
    """`take` counts from 1, and None averages."""
    notes: list[str] = []
    measured_x, y = _in_order(points, notes)
    steps = np.diff(measured_x)
    step = float(np.median(steps[steps > 0]))
    even = np.ptp(steps) < step / 2 and step < COARSEST
    # Anything else is a polygon, whose points are its corners and are taken as they are.
    sampled = bool(steps.min() >= 0 and (even or step < 1 / DENSE))
    missing = 1.01 * step if even else min(1.5 * step, 0.02)  # The last point may be left out, as it repeats the first.

    x = _calibrated(measured_x, y, step, period, notes) if sampled else measured_x
    x, span = _to_whole_span(x, step)
    _check_length(span, missing if x is measured_x or span < _ALIGNABLE else _CALIBRATION + missing, take, period)
    sigma = max(scatter(x, y), scatter(x, y, max(int(len(x) / span) // 128, 1)))
    y = _levelled(x, y, span, sigma, level, period, notes)

    several = sampled and span > 1
    glitches = spikes(x, y) if several and despike else np.zeros(len(x), dtype=bool)
    sound = ~glitches
    start = gentle_start(x[sound], y[sound], take) if several else x[0] + (take or 1) - 1
    numbers = list(range(1 if take else int(x[-1] - start + missing)))
    used, median = sound.copy(), False
    left, right = np.interp([start, start + len(numbers)], x, measured_x) * period
    if several:
        compared, depth = departures(x[sound], y[sound], start)
        odd = _odd_periods(compared, depth, numbers, take, x, measured_x, period, notes)
        used &= ~np.isin(np.floor(x - start), odd)
        median = not take and all(compared[number].odd for number in numbers) and len(numbers) >= 3
        numbers = [number for number in numbers if number not in odd]
    if span > 1:
        which = f"period {take or 1} was taken" if len(numbers) == 1 else f"{len(numbers)} were averaged"
        notes.append(f"of {span:.4g} periods, {which}, from x = {left:.6g} to {right:.6g}")
    if take:
        inside = (x >= start - 1e-9) & (x <= start + 1 + 1e-9)
        used &= inside
        if several:  # One groove keeps its own proportions.
            ends = np.interp([start, start + 1], x, measured_x)
            x = np.where(inside, np.interp(measured_x, ends, [start, start + 1]), x)

    origin = start if several else x[0]
    first = 0 if several else (take or 1) - 1
    cuts = [cut_period(x[sound], y[sound], origin, first + number, min(1e-4, step / 100)) for number in numbers]
    cut, errors = average(cuts, sigma, median)
    if span > 1:
        gap = end_gap(x[sound], y[sound], start + np.array(numbers), sigma) if sampled else cut[-1, 1] - cut[0, 1]
        _close_gap(cut, gap, sampled, period, notes)
    cut[:, 0] -= np.floor(cut[0, 0] + 0.5)
    cut[:, 0] = np.where(np.abs(cut[:, 0] - cut[-1, 0]) < 1e-12, cut[0, 0] + 1, cut[:, 0])
    cut[-1, 1] = cut[0, 1]
    return Period(cut, errors, np.column_stack([x, y]), used, glitches, notes)


def _in_order(points: np.ndarray, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """x and y from left to right."""
    x, y = (points[::-1] if points[-1, 0] < points[0, 0] else points).T
    steps, span = np.diff(x), float(x[-1] - x[0])
    if span <= 0 or np.abs(steps).sum() > 5 * span:
        raise Invalid("its x goes back and forth. Put x in the first column, and the rows in order along the surface.")
    # Hundreds of tiny steps back or none at all are jitter or rounding in x, not so many overhangs and walls.
    if np.count_nonzero(np.diff(steps > 0)) > 200 and np.abs(steps).max() < 0.02:
        x, place = np.unique(x, return_inverse=True)
        y = np.bincount(place, y) / np.bincount(place)
        notes.append("x jitters or repeats, so the points were sorted and those at one x averaged")
    if span > len(x) / 2:
        raise Invalid(f"its {len(x):,} points span {span:.6g} periods. {_UNITS}")
    return x, y


def _calibrated(x: np.ndarray, y: np.ndarray, step: float, period: float, notes: list[str]) -> np.ndarray:
    """x, moved so that like points of all the periods are whole periods apart."""
    span = x[-1] - x[0]
    if abs(span - 1) <= 2 * step:
        return x
    repeat = find_repeat(x, y)
    own, phase = repeat.shift, x
    if repeat.near_period and span >= _ALIGNABLE * own:
        phase = align(x, y, own)
        if phase is x:
            own = 1.0
        else:
            rate, at_start = np.polyfit(x - x[0], phase, 1)
            own = 1 / rate
    if abs(own - 1) > _CALIBRATION:
        raise Invalid(f"repeats every {_three_digits(own / repeat.grooves * period)}, but period = {period!r}. {_UNITS}")
    if phase is not x:
        wander = float(np.ptp(phase - rate * x))
        if abs(rate - 1) * span > max(step, wander):
            phase = phase - at_start + x[0]
            notes.append(f"the scan repeats every {own * period:.4g}, and was stretched to the period")
        else:
            wander = float(np.ptp(phase - x))
            phase = phase - np.mean(phase - x)
        if wander > step:
            notes.append(f"its periods were up to {wander * period:.2g} out of step, and were aligned")
    if repeat.grooves > 1:
        notes.append(f"the scan repeats every {_three_digits(own / repeat.grooves * period)}, so the period holds {repeat.grooves} grooves")
    return phase


def _three_digits(length: float) -> str:
    return f"{float(f'{length:.3g}'):g}"


def _to_whole_span(x: np.ndarray, step: float) -> tuple[np.ndarray, float]:
    """x and its span, made a whole number if it misses one only because x is printed to few digits."""
    span = float(x[-1] - x[0])
    if round(span) >= 1 and abs(span - round(span)) <= min(step / 4, 1e-3):
        return x[0] + (x - x[0]) / span * round(span), round(span)
    return x, span


def _check_length(span: float, missing: float, take: int | None, period: float) -> None:
    count = int(span + missing)
    if count < 1:
        raise Invalid(
            f"covers only {span:.6g} of a period: x spans {span * period:.6g} and period = {period!r}. {_UNITS}"
        )
    if take is not None and take > count:
        raise Invalid(
            f"has {count} whole period{'s' * (count > 1)}, so take = {take} is past its end. Take an earlier one."
        )


def _levelled(
    x: np.ndarray, y: np.ndarray, span: float, sigma: float, level: bool, period: float, notes: list[str]
) -> np.ndarray:
    tilt, doubt = find_tilt(x, y, span, sigma)
    if span < 1 and not level:
        if abs(tilt) > max(doubt, _TILT * np.ptp(y), 3 * abs(y[-1] - y[-2]), 3 * abs(y[1] - y[0])):
            notes.append(f"the ends differ by {tilt * period:.3g} and are joined by a wall; if it is tilt, set level")
        return y
    if not level and abs(tilt) <= doubt:
        return y
    if not level and abs(tilt) > _TILT * np.ptp(y - tilt * x):
        raise Invalid(
            f"is not periodic: its height changes by {tilt * period:.4g} over a period. Check the period. Set level = "
            "true to remove a tilt, or if a vertical wall closes the period, add the wall's other end as a point."
        )
    notes.append(f"a tilt of {tilt * period:.3g} per period was removed")
    return y - tilt * (x - (x[0] + x[-1]) / 2)


def _odd_periods(
    compared: dict[int, Departure],
    depth: float,
    numbers: list[int],
    take: int | None,
    x: np.ndarray,
    measured_x: np.ndarray,
    period: float,
    notes: list[str],
) -> list[int]:
    """The periods to leave out."""

    def name(departure: Departure) -> str:
        return str(int(departure.x - x[0]) + 1)

    def place(departure: Departure) -> str:
        return f"{departure.height * period:.2g} at x = {np.interp(departure.x, x, measured_x) * period:.4g}"

    if take:
        if compared[0].odd:
            notes.append(f"period {take} is unlike the others, by {place(compared[0])}")
        return []
    odd = [number for number, departure in compared.items() if departure.odd]
    if set(numbers) <= set(odd):
        odd = [number for number in odd if number not in numbers]
        if len(numbers) >= 3:
            notes.append("every period has a flaw of its own, so their median was taken for the average")
            return odd
    if odd:
        worst = max((compared[number] for number in odd), key=lambda departure: departure.height)
        names = list(dict.fromkeys(name(compared[number]) for number in odd))
        which = f"period {names[0]} is" if len(names) == 1 else f"periods {listing(names, 'and')} are"
        notes.append(f"{which} unlike the others, by {place(worst)}, and {'was' if len(names) == 1 else 'were'} left out")
    worst = max((each for number, each in compared.items() if number not in odd), key=lambda each: each.height)
    if worst.height > _DISAGREE * depth:
        notes.append(f"the periods disagree, by {place(worst)} from their median; plot the case, and choose one with take")
        if worst.height > _DISAGREE_BADLY * depth:
            warnings.warn(f"In a measured profile, {notes[-1]}.", AccuracyWarning, stacklevel=2)
    return odd


def _close_gap(cut: np.ndarray, gap: float, sampled: bool, period: float, notes: list[str]) -> None:
    """Shear the period in place so that its ends meet, since no two grooves are quite alike."""
    depth = float(np.ptp(cut[:, 1]))
    if abs(gap) <= 1e-9 * max(depth, 1e-3):
        return
    if abs(gap) < _LARGEST_GAP * depth:
        cut[:, 1] -= gap * (cut[:, 0] - cut[0, 0] - 0.5)
        notes.append(f"its ends differed by {gap * period:.3g} and were brought level")
    elif sampled:
        raise Invalid(f"does not repeat: the two ends of a period differ by {gap * period:.3g}. {_UNITS}")
    else:
        notes.append(f"its ends differ by {gap * period:.3g} and are joined by a wall")
