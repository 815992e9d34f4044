"""A closed curve (x(t), y(t)) for t from 0 to 2 pi, from formulas or from Python functions."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_CORNERS, MAX_FORMULA_EXTREMA, MAX_HARMONICS
from blochsweep.case.basics.messages import Invalid, about, within
from blochsweep.case.bodies.checks import check_extent, check_simple, is_clockwise
from blochsweep.case.bodies.outlines import TURN, FormulaCurve, FourierCurve, Harmonics
from blochsweep.case.profiles.expression import Node, evaluate, substitute
from blochsweep.case.profiles.kinks import GRID, find_breaks
from blochsweep.case.profiles.parser import parse
from blochsweep.case.sampling.function import vectorised

SURVEY = TURN * (GRID + 0.5)  # uneven, so that no wave can hide between the points
CLOSED = 2e-8  # in periods, between the two ends. A root of rounding is 1e-8, and ends this near are one in the mesh.
PERIODIC = 1e-12  # of the largest coordinate: formulas that repeat to this may be followed past 2 pi
SERIES_MISFIT = 1e-13  # of the same, for a function's Fourier series

Coordinate = Callable[[np.ndarray], np.ndarray]


def read_curve(x: Any, y: Any, period: float, widest: float) -> FormulaCurve | FourierCurve:
    given: dict[str, Any] = {
        key: each if callable(each) or isinstance(each, str) else _number(key, each)
        for key, each in (("x", x), ("y", y))
    }
    coordinates = {key: _coordinate(key, each, period) for key, each in given.items()}

    def point_at(t: np.ndarray) -> np.ndarray:
        return np.column_stack([coordinate(t) for coordinate in coordinates.values()]) / period

    survey = point_at(SURVEY)
    check_extent(survey, widest)
    _check_survey(survey, period)
    sense: Literal[1, -1] = 1 if is_clockwise(survey[:-1]) else -1
    if any(map(callable, given.values())):
        return _fourier_curve(point_at, survey, sense)
    periodic = np.abs(_unchecked(given, period, SURVEY + TURN) - survey).max() <= PERIODIC * np.abs(survey).max()
    breaks = _breaks(given, period, bool(periodic))
    return FormulaCurve(
        x=given["x"], y=given["y"], period=period, sense=sense, breaks=tuple(sorted(sense * breaks + 0.0))
    )


def _unchecked(texts: dict[str, Any], period: float, t: np.ndarray) -> np.ndarray:
    """The formulas' points, which may be NaN."""
    return np.column_stack([evaluate(parse(text, period, "t"), t) for text in texts.values()]) / period


def _number(key: str, value: Any) -> str:
    with within("curve"), about(key, value):
        return repr(values.real(value))


def _coordinate(key: str, given: Any, period: float) -> Coordinate:
    """It names its key in any complaint."""

    def coordinate(t: np.ndarray) -> np.ndarray:
        with within("curve"), about(key, given):
            found = vectorised(given)(t) if callable(given) else evaluate(parse(given, period, "t"), t)
            if (bad := np.flatnonzero(~np.isfinite(found) | (found.imag != 0))).size:
                raise Invalid(f"is not a finite, real number at t = {t[bad[0]]:.6g}.")
        return found.real

    return coordinate


def _check_survey(points: np.ndarray, period: float) -> None:
    if np.abs(points[-1] - points[0]).max() > CLOSED:
        (x0, y0), (x1, y1) = points[[0, -1]] * period
        raise Invalid(
            f"is not closed: it starts at [{x0:.10g}, {y0:.10g}] and ends at [{x1:.10g}, {y1:.10g}]. "
            "t runs from 0 to 2 pi."
        )
    for steps in np.diff(points, axis=0).T:
        moving = steps[np.abs(steps) > PERIODIC]
        if np.count_nonzero(np.diff(moving > 0)) > MAX_FORMULA_EXTREMA:
            raise Invalid(f"turns back over {MAX_FORMULA_EXTREMA} times. Simplify it.")
    check_simple(points[:-1], period, "It must go round its inside once, as t runs from 0 to 2 pi.")


def _breaks(texts: dict[str, Any], period: float, periodic: bool) -> np.ndarray:
    """t at the kinks, and 2 pi after the first. The two ends are a kink unless the formulas run on smoothly there."""
    inner, ends_are_smooth = [np.empty(0)], periodic
    for key, text in texts.items():
        tree = parse(text, period, "t")
        with within("curve"), about(key, text):
            inner.append(_kinks(tree, np.pi)[1:-1])
            ends_are_smooth = ends_are_smooth and np.abs(_kinks(tree, 0.0)).min() > CLOSED
    kinks = np.sort(np.concatenate(inner))
    kinks = kinks[(np.diff(kinks, prepend=0) > CLOSED) & (kinks < TURN - CLOSED)]
    kinks = kinks if ends_are_smooth else np.r_[0, kinks]
    return np.r_[kinks, kinks[:1] + TURN]


def _kinks(tree: Node, middle: float) -> np.ndarray:
    """t within pi of the `middle`, both ends included."""
    try:
        return middle + TURN * find_breaks(substitute(tree, ("+", "x", middle)), TURN)
    except Invalid:
        raise Invalid(
            f"has a pole, a jump, a root of a negative number or over {MAX_CORNERS:,} kinks, for t from 0 to 2 pi. "
            "It must be real and continuous."
        ) from None


def _fourier_curve(point_at: Coordinate, survey: np.ndarray, sense: int) -> FourierCurve:
    count, noise = 4 * MAX_HARMONICS, SERIES_MISFIT * np.abs(survey).max()
    spectrum = np.fft.fft(point_at(TURN * np.arange(count) / count) @ [1, 1j]) / count
    orders = np.fft.fftfreq(count, 1 / count).astype(int)
    highest = min(MAX_HARMONICS, np.abs(orders[np.abs(spectrum) > noise / 100]).max())
    coefficients = spectrum[np.arange(-highest, highest + 1)]
    if np.abs(Harmonics(tuple(coefficients))(SURVEY) - survey).max() > 10 * noise:
        raise Invalid(
            f"is not smooth all round: {MAX_HARMONICS} harmonics do not follow it. "
            "Give a curve with kinks as formulas, or as a polygon."
        )
    return FourierCurve(coefficients=tuple((c.real, c.imag) for c in coefficients[::sense].tolist()))
