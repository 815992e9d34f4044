"""Averages the aligned periods of a scan. Lengths are in periods."""

import numpy as np
from scipy.interpolate import Akima1DInterpolator

from blochsweep.case.basics.messages import Invalid
from blochsweep.case.measured.noise import COARSEST, SIGNIFICANT, largest_noise
from blochsweep.case.measured.trace import CHECK_UNITS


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
    if np.median(np.std(shapes - (typical - typical.mean()), axis=1)) > max(np.std(typical), 1e-13):
        raise Invalid(f"its {len(cuts):,} periods are not alike, so their average would mean nothing. {CHECK_UNITS}")
    return np.column_stack([x, typical]), errors


def _resample(cut: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Akima's cubic keeps a facet straight up to its last point, and does not ring beside a wall."""
    dense = np.diff(cut[:, 0]).max() < COARSEST
    return Akima1DInterpolator(*cut.T)(x) if dense else np.interp(x, *cut.T)


def _resampling_error(cut: np.ndarray, x: np.ndarray, sigma: float) -> np.ndarray:
    """At a fraction t of a step h, a corner in that step is missed by up to t(1 − t) h times its change of slope."""
    steps = np.diff(cut[:, 0])
    slopes = np.diff(cut[:, 1]) / steps
    turns = np.abs(np.roll(slopes, -1) - slopes) + np.abs(slopes - np.roll(slopes, 1))
    cell = np.searchsorted(cut[1:-1, 0], x)
    t = (x - cut[cell, 0]) / steps[cell]
    return t * (1 - t) * np.maximum(turns[cell] * steps[cell] - SIGNIFICANT * sigma, 0)
