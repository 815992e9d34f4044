"""What every body's outline must keep to. Points are (n, 2), in periods."""

import re

import numpy as np
import shapely

from blochsweep.case.basics.limits import MAX_DEPTH, MAX_HEIGHT, MIN_BODY
from blochsweep.case.basics.messages import Invalid

SAME_UNIT = "Give it in the same unit as the period."


def check_extent(points: np.ndarray, widest: float) -> None:
    width, height = np.ptp(points, axis=0)
    if width > widest or height > MAX_DEPTH:
        raise Invalid(
            f"is {width:.3g} periods wide and {height:.3g} high, and the limits are {widest} and {MAX_DEPTH}. "
            + SAME_UNIT
        )
    if (distance := np.abs(points).max()) > MAX_HEIGHT:
        raise Invalid(
            f"lies {distance:.3g} periods from (0, 0), past the limit of {MAX_HEIGHT:,}, where rounding blurs its "
            f"shape. {SAME_UNIT}"
        )
    check_width(min(width, height))


def check_width(width: float) -> None:
    if not width >= MIN_BODY:
        raise Invalid(f"is only {width:.3g} periods across, and the limit is {MIN_BODY:g}. {SAME_UNIT}")


def check_simple(points: np.ndarray, period: float, remedy: str) -> None:
    """Refuse a closed polyline that crosses or touches itself."""
    reason = shapely.is_valid_reason(shapely.Polygon(points))
    if place := re.search(r"\[(\S+) (\S+)\]", reason):
        x, y = (round(float(each), 9) * period + 0.0 for each in place.groups())
        raise Invalid(f"crosses or touches itself near [{x:.4g}, {y:.4g}]. {remedy}")


def is_clockwise(points: np.ndarray) -> bool:
    return not shapely.LinearRing(points).is_ccw
