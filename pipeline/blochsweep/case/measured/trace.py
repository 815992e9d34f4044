"""The points of a scan, from left to right. Lengths are in periods."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from blochsweep.case.basics.messages import Invalid
from blochsweep.case.measured.noise import COARSEST, DENSE, STRIDES, scatter

CHECK_UNITS = "Check the period and the unit of the points (file_unit)."

_MOST_TRAVEL = 5  # times its span, that x may cover by going back and forth under overhangs
_MOST_REVERSALS = 200  # More steps back, or of no length, are jitter or rounding and not so many overhangs and walls.
_FINE_STEP = 0.02  # Jitter is told from overhangs only if no step is longer.


@dataclass(frozen=True)
class Trace:
    measured_x: np.ndarray  # as given
    x: np.ndarray  # after calibration
    y: np.ndarray
    step: float  # the usual one, in x
    even: bool  # whether all steps are about that
    period: float  # in the case's unit, for notes and messages

    @property
    def points(self) -> np.ndarray:
        return np.column_stack([self.x, self.y])

    @property
    def span(self) -> float:
        return round(float(self.x[-1] - self.x[0]), 12)

    @property
    def sampled(self) -> bool:
        """Whether the points are samples of a height, and not the corners of a polygon."""
        return bool(np.diff(self.measured_x).min() >= 0 and (self.even or self.step < 1 / DENSE))

    @property
    def missing(self) -> float:
        """How far a period may stop short of its end, since the last point would only repeat the first."""
        return 1.01 * self.step if self.even else min(1.5 * self.step, _FINE_STEP)

    @cached_property
    def sigma(self) -> float:
        """The standard deviation of the noise, including what neighbours share."""
        stride = max(int(len(self.x) / self.span) // STRIDES, 1)
        return max(scatter(self.x, self.y), scatter(self.x, self.y, stride))

    def measured(self, x: np.ndarray) -> np.ndarray:
        """Where calibrated places were in the scan as given."""
        return x if self.x is self.measured_x else x + np.interp(x, self.x, self.measured_x - self.x)

    def number(self, x: float) -> int:
        """The period that holds x, counted from 1 at the left end."""
        return int(x - self.x[0]) + 1

    def without(self, dropped: np.ndarray) -> Self:
        return replace(self, measured_x=self.measured_x[~dropped], x=self.x[~dropped], y=self.y[~dropped])


def read_trace(points: np.ndarray, period: float, notes: list[str]) -> Trace:
    x, y = (points[::-1] if points[-1, 0] < points[0, 0] else points).T
    steps, span = np.diff(x), float(x[-1] - x[0])
    if span <= 0 or np.abs(steps).sum() > _MOST_TRAVEL * span:
        raise Invalid("its x goes back and forth. Put x in the first column, and the rows in order along the surface.")
    if np.count_nonzero(np.diff(steps > 0)) > _MOST_REVERSALS and np.abs(steps).max() < _FINE_STEP:
        x, place = np.unique(x, return_inverse=True)
        y = np.bincount(place, y) / np.bincount(place)
        steps = np.diff(x)
        notes.append("x jitters or repeats, so the points were sorted and those at one x averaged")
    if span > len(x) / 2:
        raise Invalid(f"its {len(x):,} points span {span:.6g} periods. {CHECK_UNITS}")
    step = float(np.median(steps[steps > 0]))
    return Trace(x, x, y, step, bool(np.ptp(steps) < step / 2 and step < COARSEST), period)
