"""Chooses the simplest profile within a height tolerance of a period of points. Lengths are in periods.

Every corner costs the solver a graded patch of mesh and every tight bend a fine one. So the candidates are a short
Fourier series and a chain of lines and short Chebyshev series, and the one with fewer parameters wins.
"""

from dataclasses import dataclass, replace

import numpy as np

from blochsweep.case.basics.limits import MAX_FITTED_RUNS, MAX_HARMONICS
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.measured.deviation import deviations
from blochsweep.case.measured.joints import DIGITS, join_runs
from blochsweep.case.measured.noise import DENSE, FINEST, LOOSEST, Bound, default_bound, largest_noise, scatter, spikes
from blochsweep.case.measured.polygon import simplify
from blochsweep.case.measured.segments import Segmenter
from blochsweep.case.profiles.polyline import polyline_profile
from blochsweep.case.profiles.profile import Profile, fourier_profile

_EXACT = 1e-5  # of the depth: the rounding of numbers printed to six digits
_DEAR = 65  # a cost that is worth a looser default tolerance: 32 harmonics, or 16 corners
_CLEARLY = 0.8  # of a series' cost, that a chain must stay under: its corners cost the solver more than their count
_WORTH = 0.7  # of the cost, that a looser tolerance must get under to be worth its error
_CHEAP = 7  # a cost that no chain can clearly beat: three harmonics
_MOST_WALLS = 0.1  # of the steps. With more, the points are the corners of a staircase.
_FEWEST_SAMPLES = 12  # Fewer evenly spaced points are more likely a polygon than samples of a wave.
_MOSTLY_NOISE = 0.4  # of the depth: a tolerance that would leave nothing of the shape
_LARGEST_POLYGON = 200  # points. So few that look like noise are a jagged polygon.
_WIDE_GAP = 0.02  # between points: over four usual steps and over this, a series could swing unseen
_LARGEST_BASIS = 5e6  # points times harmonics, for memory


@dataclass(frozen=True)
class Fit:
    profile: Profile
    cost: float
    tolerance: float
    deviation: float
    spikes: tuple[float, ...] = ()  # x of the points that were left out


def fit_period(points: np.ndarray, errors: np.ndarray, tolerance: float | None, period: float) -> Fit:
    """`points` (n, 2) end with the first one's next copy. Without a tolerance, one is chosen from noise and depth.

    `errors` (n,) are known to be in the heights, and the default tolerance allows for them.
    """
    known = np.column_stack([points[:, 0], errors]) if errors.any() else None
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    steps = np.diff(points[:, 0])
    inside_wall = np.concatenate([[False], (steps[:-1] == 0) & (steps[1:] == 0), [False]])
    x, y = points[~inside_wall][:-1].T
    depth = float(np.ptp(y))
    if steps.min() < 0 or np.mean(np.diff(points[~inside_wall, 0]) == 0) > _MOST_WALLS:
        return _fit_polygon(points, tolerance, period)
    if len(x) < DENSE:
        exact = max(_EXACT * depth, 1e-13) if tolerance is None else tolerance
        even = len(x) >= _FEWEST_SAMPLES and steps.min() > 0.5 * steps.max()
        return (even and _fit_fourier(x, y, Bound(exact, exact), len(x))) or _fit_polygon(points, tolerance, period)
    if tolerance is not None:
        return _fit_within(x, y, tolerance, period)
    if default_bound(x, y).largest > max(_MOSTLY_NOISE * depth, 1e-12):
        if len(x) <= _LARGEST_POLYGON:
            return _fit_polygon(points, None, period)
        raise Invalid("is mostly noise, so no tolerance can be chosen for it. Check the columns, or set fit_tolerance.")
    bad = spikes(x, y)
    return replace(_fit_default(x[~bad], y[~bad], known, period), spikes=tuple(x[bad]))


def _fit_within(x: np.ndarray, y: np.ndarray, tolerance: float, period: float) -> Fit:
    for share in (1, 0.85, 0.7, 0.5, 0.3):  # Joining the runs moves their ends a little.
        fit = _cheapest(x, y, Bound(share * tolerance, share * tolerance), np.inf, period)
        if fit is None:
            break
        if fit.deviation <= tolerance:
            return replace(fit, tolerance=tolerance)
    raise Invalid(
        f"cannot be fitted within fit_tolerance = {tolerance * period:.3g} without a host of corners. "
        f"Leave fit_tolerance out, or raise it to about {max(default_bound(x, y).largest, 2 * tolerance) * period:.2g}."
    )


def _fit_default(x: np.ndarray, y: np.ndarray, errors: np.ndarray | None, period: float) -> Fit:
    depth, bound = float(np.ptp(y)), replace(default_bound(x, y), errors=errors)
    best = _cheapest(x, y, bound, np.inf, period)
    # Points that were computed rather than measured are followed to their last digits, if that costs little more.
    exact = max(largest_noise(scatter(x, y), len(x)), _EXACT * depth)
    computed = errors is None and exact < bound.floor / 4
    if best and computed and (fit := _cheapest(x, y, Bound(exact, exact), 1.5 * best.cost + 4, period)):
        return fit if fit.deviation <= best.deviation else best
    # Roughness too broad to be seen as noise shows in the cost.
    while (best is None or best.cost > _DEAR) and 2 * bound.floor <= LOOSEST * depth:
        bound = replace(bound, largest=max(bound.largest, 2 * bound.floor), floor=2 * bound.floor)
        best = _cheapest(x, y, bound, _WORTH * best.cost if best else np.inf, period) or best
    if best is None:
        raise Invalid(f"is too rough to fit. Set a fit_tolerance well over {bound.largest * period:.2g}.")
    return replace(best, tolerance=max(best.tolerance, best.deviation))


def _cheapest(x: np.ndarray, y: np.ndarray, bound: Bound, budget: float, period: float) -> Fit | None:
    """The better of the two kinds of fit, if it costs no more than the budget."""
    filled = _fill_gaps(x, y)
    best = _fit_fourier(*filled, bound, min(budget, _DEAR))
    segmenter = Segmenter(*filled, bound)
    if (best is None and budget == np.inf) or ((best is None or best.cost > _CHEAP) and segmenter.may_have_corners()):
        allowed = _CLEARLY * best.cost if best else budget
        runs = segmenter.divide(int(min(2 * allowed, MAX_FITTED_RUNS)))
        cost = segmenter.cost(runs) if runs else np.inf
        if best is None and cost > _DEAR:
            best = _fit_fourier(*filled, bound, min(budget, cost / _CLEARLY))
        if runs and cost <= (_CLEARLY * best.cost if best else budget):
            best = Fit(join_runs(runs, segmenter, period), cost, bound.largest, 0.0)
    return best and replace(best, deviation=_deviation(best.profile, x, y, bound))


def _fill_gaps(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With points added along the chord of any wide gap, where a fit would otherwise be free to swing."""
    dx, dy = np.diff(x, append=x[0] + 1), np.diff(y, append=y[0])
    usual = max(float(np.median(dx)), 1e-3)
    counts = np.where(dx > max(4 * usual, _WIDE_GAP), np.ceil(dx / usual), 1).astype(int)
    owner = np.repeat(np.arange(len(x)), counts)
    along = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]) / counts[owner]
    return x[owner] + along * dx[owner], y[owner] + along * dy[owner]


def _fit_fourier(x: np.ndarray, y: np.ndarray, bound: Bound, budget: float) -> Fit | None:
    if bound.errors is not None:  # The larger ones lie at corners, and would let a series ring there.
        bound = replace(bound, errors=np.minimum(bound.errors, [np.inf, np.median(bound.errors[:, 1])]))
    most = int(min((budget - 1) / 2, (len(x) / 2 - 1) / 2, MAX_HARMONICS, _LARGEST_BASIS / len(x)))
    for harmonics in sorted({min(16, most), most}):
        waves = np.exp(2j * np.pi * np.outer(x, np.arange(1, harmonics + 1))).view(float)
        series = bound.shortest(np.column_stack([np.ones(len(x)), waves]), x, y, step=2)
        if series is not None:
            profile = fourier_profile(np.round(series, DIGITS))
            return Fit(profile, len(series), bound.largest, _deviation(profile, x, y, bound))
    return None


def _fit_polygon(points: np.ndarray, tolerance: float | None, period: float) -> Fit:
    depth = float(np.ptp(points[:, 1]))
    choices = [tolerance] if tolerance is not None else [depth * share for share in (_EXACT, FINEST, 0.01, LOOSEST)]
    best = None
    for choice in choices:
        corners, deviation = simplify(points, choice)
        if best is None or len(corners) < _WORTH * len(best[0]):
            best = corners, choice, deviation
        if len(best[0]) <= _DEAR:
            break
    assert best is not None
    return Fit(polyline_profile(best[0], period), 4 * len(best[0]), *best[1:])


def _deviation(profile: Profile, x: np.ndarray, y: np.ndarray, bound: Bound) -> float:
    return float((bound.weights(x) * deviations(profile, x, y)).max())
