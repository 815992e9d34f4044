"""A beam's angular density, from a function or a table, as Chebyshev series on a few pieces. Angles are in degrees."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_DENSITY_ROWS
from blochsweep.case.basics.messages import Invalid, about, within
from blochsweep.case.basics.record import Record
from blochsweep.case.sampling.explore import explore
from blochsweep.case.sampling.fitter import Fitter
from blochsweep.case.sampling.function import Function, vectorised
from blochsweep.case.sampling.pieces import Piece, Samples
from blochsweep.errors import CaseError

_SURVEY = 36_001  # over the whole half-plane, every multiple of 0.005°
_FUNCTION_TOLERANCE = 1e-13  # of the peak
_TABLE_TOLERANCE = 1e-7  # of the peak, from the spline
_TERMS = (16, 32, 64, 96)


class Density(Record):
    """`real[i]` and `imag[i]` are the Chebyshev coefficients between `edges[i]` and `edges[i + 1]`."""

    edges: tuple[float, ...]
    real: tuple[tuple[float, ...], ...]
    imag: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        edges, pieces = np.array([-90, *self.edges, 90]), len(self.edges) - 1
        if not (0 < pieces == len(self.real) == len(self.imag) and (np.diff(edges) >= 0).all()):
            raise Invalid("needs increasing edges from -90 to 90, and a series for each piece between them.")
        return self

    def coefficients(self) -> np.ndarray:
        table = np.zeros((len(self.real), max(map(len, (*self.real, *self.imag)))), dtype=complex)
        for row, real, imag in zip(table, self.real, self.imag, strict=True):
            row.real[: len(real)], row.imag[: len(imag)] = real, imag
        return table


def read_density(density: Any, angles: Any) -> Density:
    if density is None:
        raise CaseError("density is missing. Give rows [angle, amplitude], or in Python a function of the angle.")
    if isinstance(density, Density | Mapping) and angles is None:
        with within("density"):
            return density if isinstance(density, Density) else Density(**{str(k): v for k, v in density.items()})
    with about("angles", angles):
        low, high = (-90.0, 90.0) if angles is None else _read_support(angles)
    with about("density", density):
        pieces = _sample(vectorised(density), low, high) if callable(density) else _interpolate(density, low, high)
    return Density(
        edges=(pieces[0].low, *(piece.high for piece in pieces)),
        real=tuple(tuple(piece.coefficients.real + 0.0) for piece in pieces),
        imag=tuple(tuple(np.trim_zeros(piece.coefficients.imag, "b") + 0.0) for piece in pieces),
    )


def _read_support(angles: Any) -> tuple[float, float]:
    ends = [values.real(angle) for angle in angles] if values.is_list(angles) and len(angles) == 2 else [0, 0]
    if not -90 <= ends[0] < ends[1] <= 90:
        raise Invalid("must be [low, high] in degrees, with -90 <= low < high <= 90.")
    return ends[0], ends[1]


def _sample(f: Function, low: float, high: float) -> list[Piece]:
    x = np.round(np.linspace(low, high, _SURVEY), 13).clip(low, high)
    y = f(x)
    for _ in range(4):  # Climb the highest peak, which may be narrower than the survey's spacing.
        top = int(np.abs(y).argmax())
        closer = np.setdiff1d(np.linspace(x[max(top - 1, 0)], x[min(top + 1, len(x) - 1)], 32), x)
        places = np.searchsorted(x, closer)
        x, y = (np.insert(x, places, closer), np.insert(y, places, f(closer))) if closer.size else (x, y)
    tolerance = _FUNCTION_TOLERANCE * float(np.abs(y).max())
    alive = np.flatnonzero(np.abs(y) > tolerance / 10)
    if len(alive) < 2:
        raise Invalid("is zero at every angle tried. If it is a very narrow peak, say where with angles = [low, high].")
    support = slice(max(alive[0] - 1, 0), alive[-1] + 2)
    try:
        marks, samples = explore(f, x[support], y[support], tolerance)
    except Invalid as problem:
        raise Invalid(f"{problem} A table of rows [angle, amplitude] also serves.") from problem.__cause__
    pieces = list(Fitter(f, samples, tolerance, _TERMS).cover(marks))
    alive = np.flatnonzero([np.abs(piece.coefficients).sum() > tolerance for piece in pieces])
    if not alive.size:
        raise Invalid('is zero but at single angles. For a single angle use kind = "plane".')
    return pieces[alive[0] : alive[-1] + 1]


def _interpolate(table: Any, low: float, high: float) -> list[Piece]:
    """A cubic spline through the rows, with its pieces joined wherever one series can stand for several."""
    from scipy.interpolate import CubicSpline  # Slow to import, and seldom needed.

    angle, amplitude = _read_rows(table)
    low, high = max(low, angle[0]), min(high, angle[-1])
    if low >= high or not amplitude.any():
        raise Invalid("is zero at every angle of the beam. Check the amplitudes, and `angles` if it is given.")
    spline = CubicSpline(angle, amplitude)
    marks = np.array([low, *angle[(low < angle) & (angle < high)], high])
    x = (marks[:-1, None] + np.diff(marks)[:, None] * np.arange(8) / 8).ravel()
    y, tolerance = spline(x), _TABLE_TOLERANCE * float(np.abs(amplitude).max())
    if np.abs(y).max() > 1.5 * np.abs(amplitude).max():
        raise Invalid(
            f"the spline through the rows overshoots near {x[np.abs(y).argmax()]:.6g}°. Add rows there. "
            "For a sharp edge, end the table at the edge: the density is zero outside it."
        )
    return list(Fitter(spline, Samples(x, y, np.full(len(x), tolerance)), tolerance, _TERMS).cover(marks.tolist()))


def _read_rows(table: Any) -> tuple[np.ndarray, np.ndarray]:
    rows = values.items(table, MAX_DENSITY_ROWS, "rows")
    if len(rows) < 2 or not all(values.is_list(row) and len(row) in (2, 3) for row in rows):
        raise Invalid("must be two or more rows [angle, amplitude] or [angle, re, im], or in Python a function.")
    angle = np.array([values.complex_number(row[0]) for row in rows])
    amplitude = np.array(
        [values.complex_number(row[1]) if len(row) == 2 else complex(*map(values.real, row[1:])) for row in rows]
    )
    order = np.argsort(angle.real)
    if angle.imag.any() or np.abs(angle).max() > 90 or np.diff(angle.real[order]).min() < 1e-12:
        raise Invalid("its angles must be distinct, in degrees, and from -90 to 90.")
    return angle.real[order], amplitude[order]
