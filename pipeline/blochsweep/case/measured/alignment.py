"""Lines up the periods of a scan, whose x creeps and whose grooves are not evenly ruled. Lengths are in periods.

The scan is taken to be y(x) = exp(g(x)) T(u(x)) + b(x). T is the median period, u the phase, b a slow background and g
a slow swell in depth.

Sliding each period along a typical one finds u roughly. Gauss-Newton steps then refine u, which is linear between
one flank and the next, and b and g, which are linear over each period.
"""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.ndimage import maximum_filter1d
from scipy.sparse.linalg import spsolve

from blochsweep.case.measured.noise import FINEST, smooth
from blochsweep.case.measured.repeat import mismatch

_SLIDES = 128  # trial shifts over a period, in the rough search
_SLIP = 0.15  # a change of shift from one half period to the next that must halve the mismatch to be believed
_SAMPLES = 256  # to a period, in the refinement
# Each step has a width of smoothing, and a residual in depths that gets half weight. The first steps reach flanks that
# are far out of place, and in the last ones dust has next to no weight.
_WIDTHS = (0.12, 0.08, 0.08, 0.04, 0.04, 0.02, 0.02, 0.02)
_OUTLIERS = (0.3, 0.2, 0.1, 0.1, 0.05, 0.05, 0.05, 0.05)
_SETTLED = 5  # steps, after which a large residual is no longer a flank that has yet to be moved
_DUST, _DUST_REACH = 0.2, 0.15  # in depths, such a residual; and in periods, how far round it the heights are ignored
_NEAREST_FLANKS = 0.1  # Knots any nearer would let u fold over.
_FACET = 0.5  # of the steeper flank's ∫T'²: a gentler one is a blaze's facet, whose shift looks like a change of b
_GAIN = 0.5  # of the squared residual: an alignment that leaves more is only fitting noise
# Where the heights do not fix u, b or g, these do. Each is the size that costs as much as a residual of 1% of the depth
# over 2% of a period, and is well above what instruments show.
_RESIDUAL = 0.01 * np.sqrt(0.02 * _SAMPLES)
_STRETCH = 0.1  # du/dx, less its rough value
_STRETCH_CHANGE = 0.05  # of du/dx from one period to the next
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
    unaligned = _refine(grid, stages, trusted, knots, grid, None)[1]
    phase = x / repeat + _hats(x, knots) @ _with_mean_width(offsets, knots)
    weights = weights**2  # Dust is in both residuals, and must not hide the difference between them.
    better = weights @ (aligned**2 + FINEST**2) < _GAIN * weights @ unaligned**2
    if not better or np.diff(phase).min() < 0:
        return None
    # Grooves that differ in depth can be mimicked by u, b and g together. Then the slopes agree no better.
    slopes = np.gradient(stages[0])
    after, before = (slopes - _compare(u, slopes)[0] for u in (np.interp(grid, x, phase), grid))
    return phase if weights @ after**2 < weights @ before**2 else None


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
    penalty = _penalty(knots, slow_knots, _flanks_per_period(knots))
    unknowns = np.append(offsets, np.zeros(2 * len(slow_knots)))
    damping = sparse.eye_array(len(unknowns))  # It fixes the constants in u and b, which nothing else does.
    for stage, heights in enumerate(stages):
        offsets, background, swell = np.split(unknowns, [len(knots), len(knots) + len(slow_knots)])
        phase = trend + hats @ offsets
        if np.diff(phase).min() <= 0:
            return offsets, np.zeros(len(grid)), np.zeros(len(grid))
        levelled = (heights - heights.mean() - slow_hats @ background) * np.exp(-slow_hats @ swell)
        fitted, slopes, shared = _compare(phase, levelled)
        residuals = levelled - fitted
        weights = (shared & trusted) / (1 + (residuals / _OUTLIERS[stage]) ** 2)  # Cauchy's
        if stage >= _SETTLED:  # Dust on a flank looks like a shift, so the whole flank is left to its neighbours.
            weights *= ~maximum_filter1d(np.abs(residuals) > _DUST, round(2 * _DUST_REACH * _SAMPLES))
        columns = [sparse.diags_array(slopes) @ hats, slow_hats, sparse.diags_array(fitted) @ slow_hats]
        jacobian = sparse.hstack(columns)
        weighted = jacobian.T @ sparse.diags_array(weights / _RESIDUAL**2)
        normal = weighted @ jacobian + penalty + damping
        unknowns = unknowns + spsolve(normal.tocsc(), weighted @ residuals - penalty @ unknowns)
    return unknowns[: len(knots)], residuals, weights


def _flanks_per_period(knots: np.ndarray) -> int:
    return 2 if len(knots) - 1 > 1.5 * (knots[-1] - knots[0]) else 1


def _with_mean_width(offsets: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """The periods agree as well if every rise is moved one way and every fall the other. Take that part out of u."""
    at, inner = knots[1:-1], offsets[1:-1]  # The outer knots lie beyond the scan.
    if _flanks_per_period(knots) == 1 or len(at) < 3:
        return offsets
    along = (at[1:-1] - at[:-2]) / (at[2:] - at[:-2])
    above_chord = inner[1:-1] - (1 - along) * inner[:-2] - along * inner[2:]
    # Creep puts both kinds of knot on the same side of their neighbours' chord, and so cancels.
    widening = np.mean(above_chord[::2])
    if len(above_chord) > 1:
        widening = (widening - np.mean(above_chord[1::2])) / 2
    return offsets - widening / 2 * (-1.0) ** np.arange(len(knots))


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


def _penalty(knots: np.ndarray, slow_knots: np.ndarray, flanks: int) -> sparse.csr_array:
    """The quadratic form in the unknowns that keeps u and b smooth, and g small. A period has `flanks` knots."""

    def slopes(at: np.ndarray, stride: int) -> sparse.csr_array:
        identity = sparse.eye_array(len(at), format="csr")
        return sparse.diags_array(1 / (at[stride:] - at[:-stride])) @ (identity[stride:] - identity[:-stride])

    def bends(at: np.ndarray, stride: int) -> sparse.csr_array:
        return slopes(at, stride)[stride:] - slopes(at, stride)[:-stride]

    # Rises are compared with rises and falls with falls, so that a narrow ridge is not taken for creep.
    on_phase = sparse.vstack([slopes(knots, 1) / _STRETCH, bends(knots, flanks) / _STRETCH_CHANGE])
    on_background = bends(slow_knots, 1) / _BOW
    on_swell = sparse.eye_array(len(slow_knots)) / _SWELL
    return sparse.block_diag([rows.T @ rows for rows in (on_phase, on_background, on_swell)], format="csr")
