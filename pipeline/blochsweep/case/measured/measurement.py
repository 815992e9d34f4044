"""A profile from measured points, with an account of how well it matches them. Lengths are in periods."""

import numpy as np

from blochsweep.case.measured.deviation import deviations
from blochsweep.case.measured.fit import fit_period
from blochsweep.case.measured.scan import one_period
from blochsweep.case.profiles.profile import Profile, Scan, check_heights

_KEPT_POINTS = 1000  # of those used, and of those left out: about one for each pixel across a picture
_KEPT_DIGITS = 9  # decimals of the period


def measured_profile(
    points: np.ndarray, take: int | None, level: bool, tolerance: float | None, period: float
) -> tuple[Profile, list[str]]:
    """The profile and the notes. `take` counts from 1, and None averages."""
    notes: list[str] = []
    cut = one_period(points, take, level, tolerance is None, period, notes)
    heights = cut.points[:, 1]
    check_heights(heights)
    fit = fit_period(cut.points, cut.errors, tolerance, period)

    used = cut.used.copy()
    for x in fit.spikes:
        used &= np.abs((cut.scan[:, 0] - x + 0.5) % 1 - 0.5) > 1e-12
    if spikes := len(fit.spikes) + len(cut.spikes):
        notes.append(f"{spikes} isolated spike{'s were' if spikes > 1 else ' was'} left out")
    gaps = deviations(fit.profile, *cut.scan[used].T)
    notes.append(
        f"{len(points):,} points between y = {heights.min() * period:.6g} and {heights.max() * period:.6g} became "
        f"{fit.profile.describe()} (fit_tolerance {fit.tolerance * period:.2g}); "
        f"largest deviation {gaps.max() * period:.2g} from the scan, rms {np.sqrt(np.mean(gaps**2)) * period:.2g}"
    )
    left_out = np.vstack([cut.scan[~used], cut.spikes])
    scan = Scan(used=_thinned(cut.scan[used], fit.profile), left_out=_thinned(left_out, fit.profile))
    return Profile(corners=fit.profile.corners, shapes=fit.profile.shapes, scan=scan), notes


def _thinned(points: np.ndarray, profile: Profile) -> tuple[tuple[float, float], ...]:
    """Points spread evenly over the period, among them the one furthest from the profile."""
    if len(points) > _KEPT_POINTS:
        by_phase = np.argsort(points[:, 0] % 1, kind="stable")
        spread = by_phase[np.linspace(0, len(points) - 1, _KEPT_POINTS - 1).astype(int)]
        points = points[np.union1d(spread, deviations(profile, *points.T).argmax())]
    return tuple((x, y) for x, y in points.round(_KEPT_DIGITS).tolist())
