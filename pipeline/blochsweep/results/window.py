"""Which part of the plane shows what a source does. Lengths are in the case's unit."""

from numbers import Real
from typing import NamedTuple

import numpy as np

from blochsweep.case.physics import Physics, cell_length
from blochsweep.errors import CaseError
from blochsweep.results.selection import Selection

Span = tuple[float, float]
PLANES = {"xy": "xy", "xz": "xz", "yz": "zy"}  # with y upwards
WIDEST = 40  # wavelengths to either side: beyond that a picture no longer resolves the waves


def checked(name: str, span: Span) -> Span:
    try:
        low, high = map(float, span)
    except (TypeError, ValueError):
        low = high = np.nan
    if not (np.isfinite(high - low) and low < high):
        raise CaseError(f"{name} = {span!r}: give the two ends of the window, the lower first, such as (-5, 5).")
    return low, high


def indices(chosen: Selection) -> tuple[complex, ...]:
    """Of the media, at the first wavelength."""
    return chosen.case.indices(chosen.wavelength_numbers[0])


def period_of(chosen: Selection) -> float:
    """At the first wavelength, which stands for it if the case has none."""
    return cell_length(chosen.case, chosen.case.wavenumbers[chosen.wavelength_numbers[0]])


def heights(chosen: Selection) -> Span:
    """The lowest and the highest y of any surface, body or defect."""
    physics = chosen.run.physics
    low, high = physics.span
    return physics.length * low, physics.length * high


def defect_span(physics: Physics, widest: float) -> Span | None:
    """From the first defect, to the last that ends within `widest` of where that starts."""
    if not physics.case.defects:
        return None
    starts, stops = physics.length * physics.layout.extents.T
    first = np.argmin(starts)
    return float(starts[first]), float(
        max(stops[first], stops.max(where=stops < starts[first] + widest, initial=-np.inf))
    )


def default_window(chosen: Selection) -> tuple[Span, Span]:
    source, period = chosen.sources[0], period_of(chosen)
    wave = chosen.wavelengths[0] / indices(chosen)[0].real
    low, top = heights(chosen)
    centre, half = 0.0, 1.5 * max(period, wave)
    if source.marker is not None:
        centre, y = source.marker
        near = max(2 * wave, 1.5 * period) if source.is_point else max(5 * wave, 3 * period)
        half = max(near, 2 * (y - top), 3 * (low - y))
    elif (spot := source.footprint(top, wave)) is not None:
        centre, radius = spot
        half = max(2.5 * radius + 3 * wave, 3 * period)
    if half > WIDEST * wave:  # what will not fit is better seen close up
        half = max(5 * wave, min(3 * period, WIDEST * wave), 0.6 * period)
    if (span := defect_span(chosen.run.physics, 2 * WIDEST * wave)) is not None:
        if source.marker is not None and span[0] - 5 * wave < source.marker[0] < span[1] + 5 * wave:
            span = min(span[0], source.marker[0]), max(span[1], source.marker[0])
            top = max(top, min(source.marker[1], top + 5 * wave))
        centre, half = (span[0] + span[1]) / 2, 0.6 * (span[1] - span[0]) + 2.5 * wave
    above, below = (0.55 * half, 0.45 * half) if chosen.open_below else (0.9 * half, 0.07 * half)
    return (centre - half, centre + half), (low - below, top + above)


class Cut(NamedTuple):
    """A window in one of the coordinate planes."""

    axes: str  # the names of the horizontal and the vertical one
    spans: tuple[Span, Span]
    normal: str
    at: float  # along that


def cut_of(chosen: Selection, windows: dict[str, Span | None], plane: str, at: float | None) -> Cut:
    """By default it goes through the source, or for a wave along the top of the grating."""
    if (axes := PLANES.get("".join(sorted(str(plane))))) is None:
        raise CaseError(f"plane = {plane!r}: use 'xy', 'xz' or 'yz'.")
    (normal,) = set("xyz") - set(axes)
    if windows[normal] is not None:
        raise CaseError(f"{normal} = {windows[normal]!r}: the plane {plane!r} has one {normal}. Give it as `at`.")
    source, (x, y) = chosen.sources[0], default_window(chosen)
    half = (x[1] - x[0]) / 2
    default = {"x": x, "y": y, "z": (source.z - half, source.z + half)}
    first, second = (default[axis] if (span := windows[axis]) is None else checked(axis, span) for axis in axes)
    through = dict(zip("xyz", (*(source.marker or (sum(x) / 2, heights(chosen)[1])), source.z), strict=True))
    if at is not None and not (isinstance(at, Real) and np.isfinite(at)):
        raise CaseError(f"at = {at!r}: give the plane's {normal} as a number.")
    return Cut(axes, (first, second), normal, float(through[normal] if at is None else at))


def shortest_wave(chosen: Selection) -> float:
    """In any medium that a wave can cross."""
    return chosen.wavelengths[0] / max(n.real for n in indices(chosen) if n.imag < 0.5 * n.real)


def pixel_centres(x: Span, y: Span, step: float, fewest: int, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Square pixels of side `step`, but from `fewest` to `most` of them along the longer side."""
    longer = max(x[1] - x[0], y[1] - y[0])
    step = float(np.clip(step, longer / most, longer / fewest))
    across, up = (np.linspace(a, b, 2 * max(20, round((b - a) / step)) + 1)[1::2] for a, b in (x, y))
    return across, up
