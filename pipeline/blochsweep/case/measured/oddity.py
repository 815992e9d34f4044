"""Compares the aligned periods of a scan, and leaves out those with dust or a scratch. Lengths are in periods."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from blochsweep.case.basics.messages import listing
from blochsweep.case.measured.noise import LOOSEST, smooth
from blochsweep.case.measured.trace import Trace
from blochsweep.errors import AccuracyWarning

_SAMPLES = 400  # to a period
_SMOOTHING = 0.02  # the width of the narrowest feature that is compared at its full height
_PLAY = 0.005  # how far, beyond one step in x, a flank may lie from its like
_MAJORITY = 3  # periods, the fewest among which one can be outvoted
_USUAL = 0.75  # the quantile of all differences that shows how grooves vary; dust covers less than the rest
_ODD = 6  # times the usual difference: about 7 standard deviations
# As shares of the depth:
_DISAGREE = 0.1  # periods that are kept and depart further from the median get a note
_DISAGREE_BADLY = 0.2  # and a warning too
_MOST_NAMED = 8  # periods in a note


@dataclass(frozen=True)
class Choice:
    """Periods, by their number from the one at the first cut."""

    kept: list[int]
    left_out: list[int]
    by_median: bool = False


@dataclass(frozen=True, order=True)
class _Departure:
    """The most by which one period differs from the median of all, and where."""

    height: float
    x: float
    odd: bool

    def describe(self, trace: Trace) -> str:
        x = trace.measured(np.array(self.x))
        return f"{self.height * trace.period:.2g} at x = {x * trace.period:.4g}"


def choose_periods(trace: Trace, start: float, count: int, take: int | None, notes: list[str]) -> Choice:
    """Which of the `count` whole periods from `start` to average."""
    departures, depth = _departures(trace, start)
    whole = list(range(count))
    odd = [number for number, departure in departures.items() if departure.odd]
    if take:
        if 0 in odd:
            notes.append(f"period {take} is unlike the others, by {departures[0].describe(trace)}")
        return Choice(whole, [])

    by_median = False
    if set(whole) <= set(odd):
        odd, by_median = [number for number in odd if number not in whole], count >= _MAJORITY
    if odd:
        notes.append(_left_out([departures[number] for number in odd], trace))
    worst = max(departure for number, departure in departures.items() if number not in odd)
    beyond_noise = worst.height - 2 * trace.sigma  # Smoothing leaves peaks of about that size.
    if by_median:
        notes.append(
            f"every period has a flaw, of up to {worst.describe(trace)}, so their median serves as the average"
        )
    elif beyond_noise > _DISAGREE * depth:
        remedy = "check the period, or plot the case and choose one with take"
        notes.append(f"the periods disagree, by {worst.describe(trace)} from their median; {remedy}")
        if beyond_noise > _DISAGREE_BADLY * depth:
            warnings.warn(f"In a measured profile, {notes[-1]}.", AccuracyWarning, stacklevel=2)
    return Choice([number for number in whole if number not in odd], odd, by_median)


def _left_out(odd: list[_Departure], trace: Trace) -> str:
    names = list(dict.fromkeys(str(trace.number(departure.x)) for departure in odd))
    if len(names) == 1:
        return f"period {names[0]} is unlike the others, by {max(odd).describe(trace)}, and was left out"
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return (
        f"periods {listing(names, 'and')} are unlike the others, by up to {max(odd).describe(trace)}, and were left out"
    )


def _departures(trace: Trace, start: float) -> tuple[dict[int, _Departure], float]:
    """Each period's departure, and the depth of the median period. The pieces at the scan's ends count as periods."""
    x = trace.x
    numbers = np.arange(np.floor(x[0] - start), np.ceil(x[-1] - start), dtype=int)
    grid = start + numbers[:, None] + (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    margin = _SMOOTHING + trace.step  # Smoothing bends the ends, so that a flank there cannot be aligned.
    inside = (grid >= x[0] + margin) & (grid <= x[-1] - margin)
    reached = np.ix_(inside.any(axis=1), inside.any(axis=0))
    numbers, grid, inside = numbers[inside.any(axis=1)], grid[reached], inside[reached]
    rows = np.where(inside, smooth(x, trace.y, grid, _SMOOTHING), np.nan)
    voters = inside.sum(axis=0)
    if voters.min() > 1:  # A period that only lies higher than the others has the same shape.
        rows -= np.nanmedian(rows - np.nanmedian(rows, axis=0), axis=1, keepdims=True)
    median = np.nanmedian(rows, axis=0)
    depth = float(np.ptp(median))

    size = 2 * round((trace.step + _PLAY) * _SAMPLES) + 1
    low, high = minimum_filter1d(median, size, mode="wrap"), maximum_filter1d(median, size, mode="wrap")
    outside = np.nan_to_num(np.abs(rows - rows.clip(low, high)))
    limit = max(_ODD * np.nanquantile(np.abs(rows - median), _USUAL), LOOSEST * depth, 1e-12)
    odd = ((outside > limit) & (voters >= _MAJORITY)).any(axis=1)
    worst = np.arange(len(rows)), outside.argmax(axis=1)
    each = zip(numbers.tolist(), outside[worst].tolist(), grid[worst].tolist(), odd.tolist(), strict=True)
    return {number: _Departure(height, at, is_odd) for number, height, at, is_odd in each}, max(depth, 1e-11)
