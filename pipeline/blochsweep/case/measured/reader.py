"""A profile from a file or an array, with the options file_unit, level, take and fit_tolerance."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from blochsweep.case.basics import values
from blochsweep.case.basics.limits import MAX_PROFILE_POINTS
from blochsweep.case.basics.messages import Invalid, about, suggest
from blochsweep.case.measured.noise import DENSE
from blochsweep.case.profiles.profile import Profile

Options = Mapping[str, Any]


def array_profile(array: Any, options: Options, period: float) -> tuple[Profile, list[str]]:
    """Points (n, 2), or heights equally spaced from x = −period/2."""
    data = values.real_array(array, MAX_PROFILE_POINTS, "points") / period
    if len(data) < 2 or data.shape[1:] not in ((), (2,)):
        raise Invalid("must be two or more points [x, y], or heights equally spaced over one period.")
    if data.ndim == 2:
        return fitted_profile(data, options, period)
    # Equal ends mean that both edges are included, unless the profile is flat there and they would be equal anyway.
    same = np.abs(data[[-1, -2, 1]] - data[0]) <= 1e-9 * np.ptp(data)
    closed = bool(same[0] and not same.all())
    points = np.column_stack([np.linspace(-0.5, 0.5, len(data), closed), data])
    if not closed and len(data) < DENSE:
        points = np.vstack([points, points[0] + [1, 0]])
    profile, notes = fitted_profile(points, options, period)
    end = "period/2" if closed else "one step short of period/2"
    return profile, [f"the heights were spread from x = -period/2 to {end}", *notes]


def _read_take(take: Any) -> int | None:
    if isinstance(take, str) and take.strip().lower() == "average":
        return None
    try:
        return values.whole(1)(take)
    except Invalid:
        raise Invalid(f'must be "average" or a period\'s number, counted from 1.{suggest(take, ["average"])}') from None


def fitted_profile(points: np.ndarray, options: Options, period: float) -> tuple[Profile, list[str]]:
    with about("take", options.get("take")):
        take = _read_take(options.get("take", "average"))
    with about("level", options.get("level")):
        level = values.flag(options.get("level", False))
    with about("fit_tolerance", options.get("fit_tolerance")):
        tolerance = values.positive(options["fit_tolerance"]) / period if "fit_tolerance" in options else None
    from blochsweep.case.measured.measurement import measured_profile  # Slow to import, and seldom needed.

    return measured_profile(points, take, level, tolerance, period)
