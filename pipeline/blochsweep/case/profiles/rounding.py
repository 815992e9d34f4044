"""The key `corner_radius`, of a polyline or a polygon."""

from typing import Any

import numpy as np
import shapely

from blochcell.geometry.shapes import largest_radius, polygon
from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MIN_BODY
from blochsweep.case.basics.messages import Invalid, about

FITS = 1 + 1e-9  # arcs that overlap by less than this meet exactly, but for rounding


def read_corner_radius(value: Any, corners: np.ndarray, advance: float, period: float) -> float | None:
    """In periods, and None for sharp corners. `corners` and `advance` are as for `shapes.polygon`."""
    with about("corner_radius", value):
        if value is None or values.real(value) == 0 or len(corners) == 1:
            return None
        radius, largest = values.positive(value) / period, largest_radius(corners, advance)
        if radius > FITS * largest:
            raise Invalid(
                f"is too large: the arcs at the two ends of an edge overlap. Give at most {largest * period:.6g}."
            )
        if radius < MIN_BODY:
            raise Invalid(f"is only {radius:.3g} periods, and the limit is {MIN_BODY:g}. Raise it, or remove it.")
        radius = min(radius, largest)
        _check_simple(np.concatenate([curve.trace[:-1] for curve in polygon(corners, advance, radius)]), advance)
        return radius


def _check_simple(points: np.ndarray, advance: float) -> None:
    """An arc cuts its corner off, and may so run into another part of the outline."""
    if advance:
        copies = range(2 + int(np.ptp(points[:, 0])))
        line = shapely.LineString(np.concatenate([points + [advance * copy, 0] for copy in copies]))
    else:
        line = shapely.LinearRing(points)
    if not line.is_simple:
        raise Invalid("makes the outline cross itself. Give a smaller one.")
