"""Compares the aligned periods of a scan, and averages them. Lengths are in periods."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import Akima1DInterpolator
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from blochsweep.case.measured.noise import COARSEST, SIGNIFICANT, largest_noise, smooth
from blochsweep.case.messages import Invalid

_SAMPLES = 400  # to a period
_SMOOTHING = 0.02  # the width of the narrowest feature that is compared at its full height
_PLAY = 0.005  # how far, beyond one step in x, a flank may lie from its like
_USUAL = 0.75  # the quantile of all departures that shows how grooves differ; dust covers less than the rest
_ODD = 6  # times the usual departure: about 7 standard deviations
_LEAST_ODD = 0.03  # of the depth: the loosest default tolerance of a fit


@dataclass(frozen=True)
class Departure:
    """The most by which one period differs from the median of all, and where."""

    height: float
    x: float
    odd: bool


def departures(x: np.ndarray, y: np.ndarray, start: float) -> tuple[dict[int, Departure], float]:
    """Each period's departure, by its number from the one at `start`, and the depth of the median period.

    The pieces at the ends of the scan count as periods. Only a period that two others outvote can be odd.
    """
    step = (x[-1] - x[0]) / len(x)
    numbers = np.arange(np.floor(x[0] - start), np.ceil(x[-1] - start), dtype=int)
    grid = start + numbers[:, None] + (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    margin = min(_SMOOTHING, (x[-1] - x[0] - 1) / 2 - 1 / _SAMPLES)  # Smoothing bends the ends.
    inside = (grid >= x[0] + margin) & (grid <= x[-1] - margin)
    rows = np.where(inside, smooth(x, y, grid, _SMOOTHING), np.nan)
    reached = inside.any(axis=1)
    numbers, grid, rows = numbers[reached], grid[reached], rows[reached]
    voters = inside.sum(axis=0)
    if voters.min() >= 2:  # A period that only lies higher than the others has the same shape.
        rows -= np.nanmedian(rows - np.nanmedian(rows, axis=0), axis=1, keepdims=True)
    median = np.nanmedian(rows[:, voters > 0], axis=0)
    rows, grid, voters = rows[:, voters > 0], grid[:, voters > 0], voters[voters > 0]

    size = 2 * round((step + _PLAY) * _SAMPLES) + 1
    low, high = minimum_filter1d(median, size, mode="wrap"), maximum_filter1d(median, size, mode="wrap")
    outside = np.nan_to_num(np.abs(rows - rows.clip(low, high)))
    depth = float(np.ptp(median))
    limit = max(_ODD * np.nanquantile(np.abs(rows - median), _USUAL), _LEAST_ODD * depth)
    odd = ((outside > limit) & (voters >= 3)).any(axis=1)
    worst = np.arange(len(rows)), outside.argmax(axis=1)
    heights = np.where(outside[worst] > 0, np.abs(rows - median)[worst], 0)
    each = zip(numbers.tolist(), heights.tolist(), grid[worst].tolist(), odd.tolist(), strict=True)
    return {number: Departure(*rest) for number, *rest in each}, depth


def average(cuts: list[np.ndarray], sigma: float, median: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The mean or median of periods (n, 2) at the first one's x, and how far resampling may have moved each height.

    `sigma` is the noise of one point.
    """
    x = cuts[0][:, 0]
    same_x = min(1e-4, 0.02 / len(x))  # x is printed to few digits.
    if all(len(cut) == len(x) and np.abs(cut[:, 0] - x).max() < same_x for cut in cuts):
        heights, errors = np.array([cut[:, 1] for cut in cuts]), np.zeros(len(x))
    elif all(np.diff(cut[:, 0]).min() > 0 for cut in cuts):
        heights = np.array([_resample(cut, x) for cut in cuts])
        errors = np.mean([_resampling_error(cut, x, sigma) for cut in cuts], axis=0)
        errors += largest_noise(sigma / np.sqrt(len(cuts)), len(x))  # Resampled noise looks smaller than it is.
    else:
        raise Invalid("has walls or overhangs that differ between periods, and cannot be averaged. Set take = 1.")
    typical = np.median(heights, axis=0) if median else heights.mean(axis=0)
    shapes = heights - heights.mean(axis=1, keepdims=True)
    if np.std(shapes - shapes.mean(axis=0)) > max(np.std(typical), 1e-13) and not median:
        raise Invalid(
            f"its {len(cuts):,} periods are not alike, so their average would mean nothing. "
            "Check the period and the unit of the points (file_unit)."
        )
    return np.column_stack([x, typical]), errors


def _resample(cut: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Akima's cubic keeps a facet straight up to its last point, and does not ring beside a wall."""
    dense = len(cut) > 8 and np.diff(cut[:, 0]).max() < COARSEST
    return Akima1DInterpolator(*cut.T)(x) if dense else np.interp(x, *cut.T)


def _resampling_error(cut: np.ndarray, x: np.ndarray, sigma: float) -> np.ndarray:
    """At a fraction t of a step h, a corner in that step is missed by up to t(1 − t) h times its change of slope."""
    steps = np.diff(cut[:, 0])
    slopes = np.diff(cut[:, 1]) / steps
    turns = np.abs(np.roll(slopes, -1) - slopes) + np.abs(slopes - np.roll(slopes, 1))
    cell = np.searchsorted(cut[1:-1, 0], x)
    t = (x - cut[cell, 0]) / steps[cell]
    return t * (1 - t) * np.maximum(turns[cell] * steps[cell] - SIGNIFICANT * sigma, 0)
