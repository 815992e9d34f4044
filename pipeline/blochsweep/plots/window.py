"""Which part of the plane shows what a source does. Lengths are in the case's unit."""

import numpy as np

from blochsweep.case import BeamSource, BuriedSource, GaussianSource, LineSource, Source
from blochsweep.errors import CaseError
from blochsweep.results.selection import Selection

Span = tuple[float, float]
WIDEST = 40  # wavelengths to either side: beyond that a picture no longer resolves the waves


def checked(name: str, span: Span) -> Span:
    try:
        low, high = map(float, span)
    except (TypeError, ValueError):
        low = high = np.nan
    if not (np.isfinite(high - low) and low < high):
        raise CaseError(f"{name} = {span!r}: give the two ends of the window, the lower first, such as (-5, 5).")
    return low, high


def default_window(chosen: Selection) -> tuple[Span, Span]:
    case, media = chosen.case, chosen.solution.media
    source, period = case.sources[0], case.period
    wave = case.wavelengths[0] / media.indices[0].real
    low, top = (period * y for y in chosen.solution.physics.layout.span)
    centre, half = 0.0, 1.5 * max(period, wave)
    if isinstance(source, LineSource | BuriedSource):
        centre, y = source.position
        half = max(5 * wave, 3 * period, 2 * (y - top), 3 * (low - y))
    elif isinstance(source, GaussianSource | BeamSource):
        centre, radius = footprint(source, top, wave)
        half = max(2.5 * radius + 3 * wave, 3 * period)
    if half > WIDEST * wave:  # what will not fit is better seen close up
        half = max(5 * wave, min(3 * period, WIDEST * wave), 0.6 * period)
    above, below = (0.55 * half, 0.45 * half) if chosen._open_below() else (0.9 * half, 0.07 * half)
    return (centre - half, centre + half), (low - below, top + above)


def axis(source: Source, wave: float) -> tuple[float, float]:
    """A beam's direction in radians, and its waist; for any density, those of the Gaussian most like it."""
    if isinstance(source, BeamSource):
        edges, series = source.edges, source.coefficients
        t = np.linspace(-1, 1, 101)
        theta = edges[:-1, None] + np.diff(edges)[:, None] * (t + 1) / 2
        weights = np.abs(np.polynomial.chebyshev.chebval(t, series.T)) ** 2 * np.diff(edges)[:, None]
        mean = np.average(theta, weights=weights)
        return float(mean), float(wave / (2 * np.pi) / np.sqrt(np.average((theta - mean) ** 2, weights=weights)))
    return float(np.radians(getattr(source, "angle", 0.0))), getattr(source, "waist", np.inf)


def footprint(source: GaussianSource | BeamSource, level: float, wave: float) -> tuple[float, float]:
    """Where a beam's axis meets the height `level`, and the half-width of the spot that it lights."""
    angle, waist = axis(source, wave)
    path = (source.focus[1] - level) / np.cos(angle)
    return source.focus[0] + path * np.sin(angle), np.hypot(waist, path * wave / (np.pi * waist)) / np.cos(angle)


def shortest_wave(chosen: Selection) -> float:
    """In any medium that a wave can cross."""
    return chosen.case.wavelengths[0] / max(n.real for n in chosen.solution.media.indices if n.imag < 0.5 * n.real)


def pixel_centres(x: Span, y: Span, step: float, fewest: int, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Square pixels of side `step`, but from `fewest` to `most` of them along the longer side."""
    longer = max(x[1] - x[0], y[1] - y[0])
    step = float(np.clip(step, longer / most, longer / fewest))
    across, up = (np.linspace(a, b, 2 * max(20, round((b - a) / step)) + 1)[1::2] for a, b in (x, y))
    return across, up
