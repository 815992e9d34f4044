"""How far points lie from a profile. Lengths are in periods."""

import numpy as np

from blochsweep.case.profiles.polyline import distance
from blochsweep.case.profiles.profile import Profile

_ROUNDING = 1e-9


def deviations(profile: Profile, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each point's difference in height from the profile, or its distance from a wall or overhang if less."""
    gaps = np.full(len(x), np.inf)
    for arc in profile.outline:
        (x0, y0), (x1, y1) = arc.start, arc.end
        if x1 - x0 < 1e-12:
            nearest_copy = x - np.round(x - (x0 + x1) / 2)
            gaps = np.minimum(gaps, distance(nearest_copy + 1j * y, complex(x0, y0), complex(x1, y1)))
            continue
        at = x - np.floor(x - x0 + _ROUNDING)
        on = at <= x1 + _ROUNDING
        at = at[on].clip(x0, x1)
        height = arc.height(at)
        gaps[on] = np.minimum(gaps[on], np.abs(height - y[on]))
    return gaps
