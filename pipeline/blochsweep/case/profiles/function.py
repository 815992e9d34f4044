"""A profile from a Python function of x, sampled to near rounding on one period centred on x = 0."""

from collections.abc import Callable
from typing import Any

import numpy as np

from blochsweep.case.basics.limits import MAX_CORNERS, MAX_HARMONICS
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.profiles.chain import Span, chain_profile
from blochsweep.case.profiles.profile import Profile, check_heights, fourier_profile
from blochsweep.case.sampling.explore import explore
from blochsweep.case.sampling.fitter import Fitter
from blochsweep.case.sampling.function import Function, vectorised
from blochsweep.case.sampling.pieces import Piece

_SURVEY = np.linspace(-0.5, 0.5, 4001)
_TERMS = (8, 32, 64, 128, 256)


def in_periods(function: Callable[[Any], Any], period: float) -> Function:
    """The user's function with x and y in units of the period."""
    many = vectorised(function)

    def height(x: np.ndarray) -> np.ndarray:
        y = many(x * period)
        if y.imag.any():
            raise Invalid(
                f"returns a complex height at x = {x[np.abs(y.imag).argmax()] * period:.6g}. It must be real."
            )
        return y.real / period

    return height


def function_profile(function: Callable[[Any], Any], period: float) -> tuple[Profile, list[str]]:
    f = in_periods(function, period)
    y = f(_SURVEY)
    check_heights(y)
    depth = float(np.ptp(y))
    tolerance = 1e-13 * depth + 1e-14 * float(np.abs(y).max()) + 1e-16
    if profile := _smooth_profile(f, y, tolerance):
        return profile, []
    gap = 1e-7 * depth + 100 * tolerance
    # A jump at the edge is a wall if the function itself jumps there, as x % period does.
    if abs(y[-1] - y[0]) > gap and np.ptp(f(np.array([-0.5, 0.5]) + 1e-14)) > gap:
        raise Invalid(
            f"is not periodic: it is {y[0] * period:.10g} at x = {-period / 2:.10g} and {y[-1] * period:.10g} at "
            f"x = {period / 2:.10g}. Make it repeat with the period, or if it is noisy set fit_tolerance."
        )
    try:
        marks, samples = explore(f, _SURVEY, y, tolerance)
        pieces = list(Fitter(f, samples, tolerance, _TERMS, arcsine=True).cover(marks))
        if len(pieces) > MAX_CORNERS:
            raise Invalid(f"has more kinks than the limit of {MAX_CORNERS:,}.")
    except Invalid as problem:
        raise Invalid(f"{problem} Set fit_tolerance to have it fitted instead.") from problem.__cause__
    if min(piece.high - piece.low for piece in pieces) < 1e-8:
        at = min(pieces, key=lambda piece: piece.high - piece.low).low * period
        raise Invalid(f"has a pole or a cusp at x = {at:.6g}. Remove it, or set fit_tolerance to have it rounded off.")
    profile = chain_profile(_spans(_across_edge(f, pieces, tolerance), gap), period)
    return profile, [f"the function, read for |x| <= period/2 and repeated, became {profile.describe()}"]


def _smooth_profile(f: Function, survey: np.ndarray, tolerance: float) -> Profile | None:
    count = 4 * MAX_HARMONICS
    spectrum = np.fft.rfft(np.fft.ifftshift(f(np.arange(count) / count - 0.5))) * (2 / count)
    harmonics = int(np.flatnonzero(np.abs(spectrum) > tolerance / 30).max(initial=0))
    if harmonics > MAX_HARMONICS:
        return None
    series = np.append(spectrum[0].real / 2, spectrum[1 : harmonics + 1].conj().view(float))
    profile = fourier_profile(np.where(np.abs(series) > tolerance / 300, series, 0.0))
    misfit = np.abs(profile.outline[0].height(_SURVEY) - survey).max()
    return profile if misfit <= 4 * tolerance else None


def _across_edge(f: Function, pieces: list[Piece], tolerance: float) -> list[Piece]:
    """With the last piece and the first made one, if the curve runs smoothly through the cell's edge."""
    if len(pieces) == 1:
        return pieces

    def wrapped(x: np.ndarray) -> np.ndarray:
        return f(np.where(x > 0.5, x - 1, x))

    low, high = pieces[-1].low, pieces[0].high + 1
    x = np.linspace(low, high, 2001)[1:-1]
    _, samples = explore(wrapped, x, wrapped(x), tolerance)
    joined = Fitter(wrapped, samples, tolerance, _TERMS, arcsine=True).fit(low, high)
    return [*pieces[1:-1], joined] if joined else pieces


def _spans(pieces: list[Piece], gap: float) -> list[Span]:
    """Neighbours that end within `gap` of each other share the end of the simpler one. A larger gap is a wall."""
    ends = [piece(np.array([piece.low, piece.high])).tolist() for piece in pieces]
    for i, piece in enumerate(pieces):
        if abs(ends[i - 1][1] - ends[i][0]) <= gap:
            simpler = len(pieces[i - 1].coefficients) < len(piece.coefficients)
            ends[i - 1][1] = ends[i][0] = round(ends[i - 1][1] if simpler else ends[i][0], 15)
        else:
            ends[i - 1][1], ends[i][0] = round(ends[i - 1][1], 15), round(ends[i][0], 15)
    return [
        Span((piece.low, first), (piece.high, last), piece.coefficients, "arcsine" if piece.arcsine else "chebyshev")
        for piece, (first, last) in zip(pieces, ends, strict=True)
    ]
