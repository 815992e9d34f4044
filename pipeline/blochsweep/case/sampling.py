"""Turns a function that can only be called into Chebyshev series on a few pieces, to near rounding.

Intervals are halved until a short series fits each. That closes in on every jump and kink, and those become the
ends of pieces. Each piece is then checked against every sample seen, so nothing once noticed is smoothed away.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander

from blochsweep.case.limits import MAX_SAMPLED_INTERVALS
from blochsweep.case.messages import Invalid, show

Function = Callable[[np.ndarray], np.ndarray]

_EPS = float(np.finfo(float).eps)
_SPLIT = 0.4871  # Off centre, so that a kink at a round number does not fall between two intervals unnoticed.
_LOOK_AHEAD = 12
_PROBES = -np.cos(np.pi * np.arange(25) / 24)
_FROM_PROBES = np.linalg.inv(chebvander(_PROBES, 24))


def vectorised(function: Callable[[Any], Any]) -> Function:
    """The user's function as one from a 1-D array to finite complex values, whether or not it takes arrays."""

    def one(x: float) -> complex:
        try:
            value = np.asarray(function(x)).item()
            return complex(value + 0)
        except Exception as error:
            raise Invalid(f"failed at {x!r} ({type(error).__name__}: {error}). It must return one number.") from error

    def many(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            try:
                y = np.asarray(function(x.copy()), dtype=complex)
                # A function written for one number may accept an array and still mean something else by it.
                spots = (0, len(x) // 2, len(x) - 1)
                fine = y.shape == x.shape and all(abs(y[i] - one(float(x[i]))) <= 1e-9 * abs(y).max() for i in spots)
            except Invalid:
                fine = True  # It takes nothing but arrays.
            except Exception:
                fine = False
            if not fine:
                y = np.array([one(value) for value in x.tolist()], dtype=complex)
        if not np.isfinite(y).all():
            bad = np.argmin(np.isfinite(y))
            raise Invalid(f"returns {show(y[bad].real)} at {show(x[bad])}. It must be finite everywhere.")
        return y

    return many


@dataclass(frozen=True)
class Piece:
    """Σ cⱼ Tⱼ(u) with u from −1 at `low` to 1 at `high`, or with `arcsine` Σ cⱼ Tⱼ((2/π) arcsin u)."""

    low: float
    high: float
    coefficients: np.ndarray
    arcsine: bool = False

    def __call__(self, x: np.ndarray) -> np.ndarray:
        u = ((x - self.low) - (self.high - x)) / (self.high - self.low)
        return chebval(np.arcsin(np.clip(u, -1, 1)) * (2 / np.pi) if self.arcsine else u, self.coefficients)


@dataclass(frozen=True)
class Samples:
    """Values at increasing x, each with the error that a fit may have there."""

    x: np.ndarray
    y: np.ndarray
    slack: np.ndarray

    def inside(self, low: float, high: float) -> slice:
        return slice(np.searchsorted(self.x, low, "right"), np.searchsorted(self.x, high, "left"))

    def admit(self, piece: Piece) -> bool:
        part = self.inside(piece.low, piece.high)
        return bool((np.abs(piece(self.x[part]) - self.y[part]) <= self.slack[part]).all())


def _slack(x: np.ndarray, y: np.ndarray, tolerance: float, reach: float) -> np.ndarray:
    """The tolerance, plus what the rounding of an x as large as `reach` does to y."""
    slope = np.abs(np.diff(y)) / np.maximum(np.diff(x), _EPS * reach)
    return tolerance + 8 * _EPS * reach * np.maximum(np.append(slope, 0), np.append(0, slope))


def explore(f: Function, x: np.ndarray, y: np.ndarray, tolerance: float) -> tuple[list[float], Samples]:
    """From a survey y = f(x): the ends and every place between where f may not be smooth, and all samples taken."""
    reach = float(max(abs(x[0]), abs(x[-1])))
    survey = Samples(x, y, _slack(x, y, tolerance, reach))
    seen, suspects = [survey], []

    def refine(low: float, high: float) -> bool:
        """Whether one short series fits."""
        if len(seen) > MAX_SAMPLED_INTERVALS:
            raise Invalid("is too rough to sample: it is noisy, in single precision, or has hundreds of kinks.")
        probes = np.clip((low + high) / 2 + (high - low) / 2 * _PROBES, low, high)
        values = f(probes)
        slack, series = _slack(probes, values, tolerance, reach), _FROM_PROBES @ values
        if high - low < 16 * _EPS * reach or (
            np.abs(series[-8:]).max() <= slack.max() / 8 and survey.admit(Piece(low, high, series))
        ):
            seen.append(Samples(probes, values, np.full(len(probes), slack.max())))
            return True
        middle = low + _SPLIT * (high - low)
        if all([refine(low, middle), refine(middle, high)]):
            suspects.append((low, high))
        return False

    refine(float(x[0]), float(x[-1]))
    x, y, slack = (np.concatenate([getattr(part, name) for part in seen]) for name in ("x", "y", "slack"))
    order = np.argsort(x)
    x, y, slack = x[order], y[order], 4 * slack[order]
    marks = {float(x[0]), float(x[-1])}
    for low, high in suspects:
        if high - low < 1e-9 * reach:  # A jump or kink lies somewhere in here, and either side's series may claim it.
            slack[np.searchsorted(x, 2 * low - high) : np.searchsorted(x, 2 * high - low, "right")] = np.inf
            low, high = 1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low
        if x[0] < low and high < x[-1]:
            marks.add(_roundest(low, high))
    return sorted(marks), Samples(x, y, slack)


def _roundest(low: float, high: float) -> float:
    """The number with the fewest decimals in the interval, which is most often the very place of a kink."""
    return next((x for digits in range(18) if low <= (x := round((low + high) / 2, digits)) <= high), low) + 0.0


@cache
def _transform(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev points without the ends, where a function may jump, and the matrix from values to coefficients."""
    odd = 2 * np.arange(count) + 1
    matrix = np.cos(np.pi * (np.outer(np.arange(count), odd) % (4 * count)) / (2 * count)) * (2 / count)
    matrix[0] /= 2
    return np.cos(np.pi * odd / (2 * count)), matrix


@dataclass(frozen=True)
class Fitter:
    f: Function
    samples: Samples
    tolerance: float
    counts: Sequence[int]  # the numbers of terms to try
    arcsine: bool = False

    def fit(self, low: float, high: float) -> Piece | None:
        """The shortest series that agrees with all samples in the interval, if there is one."""
        for count in self.counts:
            nodes, matrix = _transform(count)
            for arcsine in (False, True) if self.arcsine and count <= 64 else (False,):
                series = matrix @ self.f(
                    (low + high) / 2 + (high - low) / 2 * (np.sin(np.pi / 2 * nodes) if arcsine else nodes)
                )
                floor = np.abs(series[-count // 4 :]).max()
                if floor > 1e3 * self.tolerance:
                    continue
                needed = np.flatnonzero(np.abs(series) > max(self.tolerance / 30, min(2 * floor, self.tolerance / 4)))
                piece = Piece(low, high, series[: needed.max(initial=0) + 1], arcsine)
                if self.samples.admit(piece):
                    return piece
        return None

    def cover(self, marks: Sequence[float]) -> Iterator[Piece]:
        """Few pieces from the first mark to the last, which end at marks wherever they can."""
        start, last = 0, len(marks) - 1
        while start < last:
            far = [start + (last - start) // 2**i for i in range(12) if (last - start) // 2**i > _LOOK_AHEAD]
            for stop in (*far, *range(min(start + _LOOK_AHEAD, last), start, -1)):
                if piece := self.fit(marks[start], marks[stop]):
                    yield piece
                    break
            else:
                yield from self._halve(marks[start], marks[stop])
            start = stop

    def _halve(self, low: float, high: float) -> Iterator[Piece]:
        middle = (low + high) / 2
        if high - low < 1e-14 * np.abs(self.samples.x[[0, -1]]).max():
            yield Piece(low, high, self.f(np.array([middle])))
            return
        for a, b in ((low, middle), (middle, high)):
            piece = self.fit(a, b)
            yield from [piece] if piece else self._halve(a, b)
