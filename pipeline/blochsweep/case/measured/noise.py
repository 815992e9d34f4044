"""How rough the points are, and so how closely a fit should follow them. Lengths are in periods."""

from dataclasses import dataclass, field

import numpy as np

DENSE = 32  # points in a period, under which they are taken as the corners of a polygon
COARSEST = 0.13  # a step in x: eight evenly spaced points are the fewest that sample a period
STRIDES = 128  # to a period: the longest range over which neighbours are seen to share their noise
MEDIAN_DEVIATE = 0.6745  # the median of |z|, for a standard normal z
SIGNIFICANT = 6  # standard deviations, past which a difference is not noise
FINEST, LOOSEST = 0.0025, 0.03  # of the depth: the range of a default tolerance, noise aside

_FEWEST_LEVELS = 32  # Fewer distinct heights are a designed staircase, not the steps of a digitiser.
_CORRELATED = 1.5  # Independent noise looks the same at any stride, to well within this factor.
_FEWEST_FOR_SPIKES = 100  # Among fewer points, a single one may be a real feature.
_NOISELESS = 1e-4  # of the depth: points with less noise were computed, and have no glitches
_SPIKE = 1.2  # times the largest noise, which the difference of two points may pass by a little


def smooth(x: np.ndarray, y: np.ndarray, at: np.ndarray, width: float) -> np.ndarray:
    """The heights at `at`, averaged under a triangle whose base is `width`."""
    from scipy.ndimage import uniform_filter1d  # Slow to import, and seldom needed.

    count = max(2 * len(x), int(16 * (x[-1] - x[0]) / width))
    grid, spacing = np.linspace(x[0], x[-1], count, retstep=True)
    size = 2 * round(width / spacing / 4) + 1  # Odd, so that nothing shifts.
    once = uniform_filter1d(np.interp(grid, x, y), size, mode="nearest")
    return np.interp(at, grid, uniform_filter1d(once, size, mode="nearest"))


def scatter(x: np.ndarray, y: np.ndarray, stride: int = 1) -> float:
    """The standard deviation of the noise, from how far each point lies off the cubic through four neighbours.

    The median makes it blind to corners and walls. A stride over 1 also sees noise that neighbours share.
    """
    if len(x) < DENSE:
        return 0.0
    centre = np.arange(2 * stride, len(x) - 2 * stride)
    near = centre + stride * np.array([[-2], [-1], [1], [2]])
    dx = x[near] - x[centre]
    with np.errstate(all="ignore"):
        weights = np.array([np.prod([dx[j] / (dx[j] - dx[i]) for j in range(4) if j != i], axis=0) for i in range(4)])
        off = np.abs(y[centre] - (weights * y[near]).sum(axis=0)) / np.sqrt(1 + (weights**2).sum(axis=0))
    off = off[np.isfinite(off)]
    return float(np.median(off) / MEDIAN_DEVIATE) if off.size else 0.0


def largest_noise(sigma: float, count: int) -> float:
    """A bound that the largest of `count` normal deviates seldom passes."""
    return sigma * float(np.sqrt(2 * np.log(count)) + 1)


@dataclass(frozen=True)
class Bound:
    """What a fit may leave: `largest` at any point, and less on average over many, as noise does, down to `floor`."""

    largest: float
    floor: float
    run: int = 1  # neighbours that share their noise
    errors: np.ndarray | None = field(default=None, compare=False)  # (n, 2): x, and an error known to be in y there

    def weights(self, x: np.ndarray) -> np.ndarray:
        """The factor on each residual before it is judged: under 1 where y may be off by more than `largest`."""
        if self.errors is None:
            return np.ones(len(x))
        known_x, errors = self.errors.T
        folded = known_x[0] + (x - known_x[0]) % 1
        return self.largest / np.maximum(np.interp(folded, known_x, errors), self.largest)

    def admits(self, residuals: np.ndarray) -> np.ndarray:
        """One verdict for each column of `residuals` (points, fits)."""
        good = np.abs(residuals).max(axis=0) <= self.largest
        width = 4 * self.run
        while width <= len(residuals) and self.floor < self.largest:
            blocks = residuals[: len(residuals) // width * width].reshape(-1, width, residuals.shape[1])
            good &= np.abs(blocks.mean(axis=1)).max(axis=0) <= max(self.floor, self.largest * (self.run / width) ** 0.5)
            width *= 4
        return good

    def shortest(self, basis: np.ndarray, x: np.ndarray, y: np.ndarray, step: int = 1) -> np.ndarray | None:
        """The least-squares coefficients of the first 1, 1 + step, 1 + 2·step, ... columns, whichever first suffice."""
        weights = self.weights(x)
        y = weights * y
        q, r = np.linalg.qr(weights[:, None] * basis)
        projection = y @ q
        good = self.admits(y[:, None] - np.cumsum(q * projection, axis=1)[:, ::step])
        count = 1 + step * int(good.argmax())
        if not good.any() or np.abs(np.diag(r)[:count]).min() < 1e-6 * abs(r[0, 0]):
            return None
        return np.linalg.solve(r[:count, :count], projection[:count])


def default_bound(x: np.ndarray, y: np.ndarray) -> Bound:
    """Just over the noise, and at least 0.25% of the depth."""
    depth, stride = float(np.ptp(y)), max(len(x) // STRIDES, 1)
    own = largest_noise(scatter(x, y), len(x))
    shared = min(largest_noise(scatter(x, y, stride), len(x)), LOOSEST * depth)
    levels = np.unique(y)
    quantum = float(np.diff(levels).min()) if len(levels) > _FEWEST_LEVELS else 0.0  # of a digitiser
    floor = max(FINEST * depth, 1e-13)
    run = stride if shared > _CORRELATED * own else 1
    return Bound(max(own, shared, floor, quantum), max(floor, quantum / 2), run)


def spikes(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Which points of a noisy scan jump away from both neighbours alone, as a glitch of the instrument does."""
    noise = largest_noise(scatter(x, y), len(x))
    if len(x) < _FEWEST_FOR_SPIKES or noise < _NOISELESS * np.ptp(y):
        return np.zeros(len(x), dtype=bool)
    rise_to = y - np.roll(y, 1)
    rise_from = np.roll(rise_to, -1)
    height = np.where(rise_to * rise_from < 0, np.minimum(np.abs(rise_to), np.abs(rise_from)), 0)
    steps_beside = np.maximum(np.abs(np.roll(rise_to, 1)), np.abs(np.roll(rise_from, -1)))
    return (height > _SPIKE * noise) & (height > 2 * steps_beside)  # The tip of a sharp ridge has steep sides too.
