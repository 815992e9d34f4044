"""Lines up the periods of a scan, whose x creeps and whose grooves are not evenly ruled. Lengths are in periods.

The scan is taken to be y(x) = exp(g(x)) T(u(x)) + b(x). T is the median period, u the phase, b a slow background and g
a slow swell in depth.
Sliding each period along a typical one finds u roughly. Gauss-Newton steps then refine u, which is linear between
one flank and the next, and b and g, which are linear over each period.
"""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from blochsweep.case.measured.noise import FINEST, smooth
from blochsweep.case.measured.repeat import mismatch

_SLIDES = 128  # trial shifts over a period, in the rough search
_SLIP = 0.15  # a change of shift from one half period to the next that must halve the mismatch to be believed
_SAMPLES = 256  # to a period, in the refinement
_WIDTHS = (0.08, 0.08, 0.04, 0.04, 0.02, 0.02, 0.02, 0.02)  # of the smoothing at each step; wide ones reach further
_OUTLIER = 0.05  # of the depth: the residual that has half weight, so that dust has next to none
_NEAREST_FLANKS = 0.1  # Knots any nearer would let u fold over.
_FACET = 0.5  # of the steeper flank's ∫T'²: a gentler one is a blaze's facet, whose shift looks like a change of b
_GAIN = 0.5  # of the squared residual: an alignment that leaves more is only fitting noise
# Where the heights do not fix u, b or g, these do. Each is the size that costs as much as a residual of 1% of the depth
# over 2% of a period, and is well above what instruments show.
_RESIDUAL = 0.01 * np.sqrt(0.02 * _SAMPLES)
_STRETCH = 0.1  # du/dx, less its rough value
_STRETCH_CHANGE = 0.05  # of du/dx at a knot
_BOW = 0.1  # the change of db/dx at a knot, in depths
_SWELL = 0.1  # g


def align(x: np.ndarray, y: np.ndarray, repeat: float) -> np.ndarray | None:
    """The phase u of each point, up to a constant, or None if x itself does about as well."""
    grid = np.linspace(x[0], x[-1], round((x[-1] - x[0]) * _SAMPLES))
    step = float(np.median(np.diff(x)))
    rounding = 1e-9 * np.abs(y).max()
    y = y - _rough_tilt(grid, smooth(x, y, grid, _WIDTHS[0]), repeat) * (x - x[0])
    heights = smooth(x, y, grid, _WIDTHS[0])
    rough = _rough_phase(grid, heights, repeat)
    template = _median_period(rough, heights)[0]
    depth = float(np.ptp(template))
    if depth <= rounding or np.diff(rough).min() <= 0:
        return None

    knots = _flank_knots(grid, rough, template, repeat)
    offsets = np.interp(knots, grid, rough - grid / repeat)
    # Smoothing over three steps or more, a flank's place does not depend on where the points fall.
    stages = [smooth(x, y, grid, max(width, 3 * step)) / depth for width in _WIDTHS]
    trusted = np.minimum(grid - x[0], x[-1] - grid) > max(_WIDTHS[-1], 3 * step) / 2  # Smoothing bends the ends.
    offsets, aligned, weights = _refine(grid, stages, trusted, knots, grid / repeat, offsets)
    unaligned = _refine(grid, stages[-3:], trusted, knots, grid, None)[1]
    phase = x / repeat + _hats(x, knots) @ offsets
    weights = weights**2  # Dust is in both residuals, and must not hide the difference between them.
    better = weights @ (aligned**2 + FINEST**2) < _GAIN * weights @ unaligned**2
    return phase if better and np.diff(phase).min() >= 0 else None


def _refine(
    grid: np.ndarray,
    stages: list[np.ndarray],
    trusted: np.ndarray,
    knots: np.ndarray,
    trend: np.ndarray,
    offsets: np.ndarray | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """u − `trend` at the knots, and the residuals and their weights. With `offsets` None, u is held at `trend`.

    There is one Gauss-Newton step for each of `stages`, which are the heights on the grid, in depths.
    """
    slow_knots = np.linspace(grid[0], grid[-1], max(int(grid[-1] - grid[0]), 1) + 1)
    hats, slow_hats = _hats(grid, knots), _hats(grid, slow_knots)
    if offsets is None:
        hats, offsets = 0 * hats, np.zeros(len(knots))
    penalty = _penalty(knots, slow_knots)
    unknowns = np.append(offsets, np.zeros(2 * len(slow_knots)))
    damping = sparse.eye_array(len(unknowns))  # It fixes the constants in u and b, which nothing else does.
    for heights in stages:
        offsets, background, swell = np.split(unknowns, [len(knots), len(knots) + len(slow_knots)])
        phase = trend + hats @ offsets
        if np.diff(phase).min() <= 0:
            return offsets, np.zeros(len(grid)), np.zeros(len(grid))
        levelled = (heights - heights.mean() - slow_hats @ background) * np.exp(-slow_hats @ swell)
        fitted, slopes, shared = _compare(phase, levelled)
        residuals = levelled - fitted
        weights = (shared & trusted) / (1 + (residuals / _OUTLIER) ** 2)  # Cauchy's
        columns = [sparse.diags_array(slopes) @ hats, slow_hats, sparse.diags_array(fitted) @ slow_hats]
        jacobian = sparse.hstack(columns)
        weighted = jacobian.T @ sparse.diags_array(weights / _RESIDUAL**2)
        normal = weighted @ jacobian + penalty + damping
        unknowns = unknowns + spsolve(normal.tocsc(), weighted @ residuals - penalty @ unknowns)
    return unknowns[: len(knots)], residuals, weights


def _median_period(phase: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median height at the phases j/_SAMPLES, and how many periods reach each of them."""
    laps = np.arange(np.floor(phase[0]), np.ceil(phase[-1]) + 1)
    rows = np.interp(laps[:, None] + np.arange(_SAMPLES) / _SAMPLES, phase, heights, left=np.nan, right=np.nan)
    counts = np.isfinite(rows).sum(axis=0)
    rows[0, counts == 0] = heights[-1]
    return np.nanmedian(rows, axis=0), counts


def _compare(phase: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, ...]:
    """At each point: T(u), T'(u), and whether another period reaches that phase."""
    template, counts = _median_period(phase, heights)
    slopes = (np.roll(template, -1) - np.roll(template, 1)) * _SAMPLES / 2
    phases = np.arange(_SAMPLES) / _SAMPLES
    fitted, slopes, shared = (np.interp(phase, phases, each, period=1) for each in (template, slopes, counts > 1))
    return fitted, slopes, shared == 1


def _rough_tilt(grid: np.ndarray, heights: np.ndarray, repeat: float) -> float:
    inside = grid <= max(grid[-1] - repeat, grid[0])
    return float(np.median(np.interp(grid[inside] + repeat, grid, heights) - heights[inside])) / repeat


def _rough_phase(grid: np.ndarray, heights: np.ndarray, repeat: float) -> np.ndarray:
    """u to about 1% of a period, from windows one period long and half a period apart."""
    length = (grid[-1] - grid[0]) / repeat
    if length < 2:
        return grid / repeat
    starts = np.linspace(grid[0], grid[-1] - repeat, int(2 * length) - 1)
    slides = np.arange(_SLIDES) / _SLIDES
    windows = np.interp(starts[:, None] + repeat * slides, grid, heights)
    # The window most like the next period has no dust, and a length near the mean.
    paired = starts + 2 * repeat <= grid[-1] + 1e-9
    following = np.interp(starts[paired, None] + repeat * (1 + slides), grid, heights)
    typical = int(mismatch(following - windows[paired]).argmin())
    trials = np.array([np.roll(windows[typical], -slide) for slide in range(_SLIDES)])

    shifts = np.full(len(starts), -starts[typical] / repeat)  # u − x/repeat
    for number in [*range(typical + 1, len(starts)), *range(typical - 1, -1, -1)]:
        known = shifts[number - 1 if number > typical else number + 1]
        slips = (slides - starts[number] / repeat - known + 0.5) % 1 - 0.5
        costs = mismatch(trials - windows[number]) * (1 + (slips / _SLIP) ** 2)
        shifts[number] = known + slips[costs.argmin()]
    return grid / repeat + np.interp(grid, starts + repeat / 2, shifts)


def _flank_knots(grid: np.ndarray, phase: np.ndarray, template: np.ndarray, repeat: float) -> np.ndarray:
    """x of the middle of every rise and every fall, and of one more beyond each end of the scan."""
    slopes = np.roll(template, -1) - np.roll(template, 1)
    circle = np.exp(2j * np.pi * np.arange(_SAMPLES) / _SAMPLES)
    # T'² says how well a place fixes u.
    gentler, steeper = sorted((np.maximum(sign * slopes, 0) ** 2 for sign in (1, -1)), key=np.sum)
    first, second = (np.angle(weights @ circle) / (2 * np.pi) for weights in (steeper, gentler))
    gap = np.clip((second - first) % 1, _NEAREST_FLANKS, 1 - _NEAREST_FLANKS)
    middles = [first, first + gap] if gentler.sum() > _FACET * steeper.sum() else [first]
    laps = np.arange(np.floor(phase[0]) - 3, phase[-1] + 3)
    flanks = (laps[:, None] + middles).ravel()
    flanks = flanks[np.searchsorted(flanks, phase[0]) - 1 : np.searchsorted(flanks, phase[-1], "right") + 1]
    return repeat * flanks + np.interp(flanks, phase, grid - repeat * phase)


def _hats(x: np.ndarray, knots: np.ndarray) -> sparse.csr_array:
    """(points, knots): the matrix of linear interpolation."""
    return BSpline.design_matrix(x, np.pad(knots, 1, "edge"), 1, extrapolate=True)


def _penalty(knots: np.ndarray, slow_knots: np.ndarray) -> sparse.csr_array:
    """The quadratic form in the unknowns that keeps u and b smooth, and g small."""

    def differences(count: int) -> sparse.csr_array:
        return (sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count)).tocsr()

    def slopes(at: np.ndarray) -> sparse.csr_array:
        return sparse.diags_array(1 / np.diff(at)) @ differences(len(at))

    def bends(at: np.ndarray) -> sparse.csr_array:
        return slopes(at)[1:] - slopes(at)[:-1]

    on_phase = sparse.vstack([slopes(knots) / _STRETCH, bends(knots) / _STRETCH_CHANGE])
    on_background = bends(slow_knots) / _BOW
    on_swell = sparse.eye_array(len(slow_knots)) / _SWELL
    return sparse.block_diag([rows.T @ rows for rows in (on_phase, on_background, on_swell)], format="csr")
