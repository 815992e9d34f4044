"""The trapezoid rule on a path that leaves the real gamma axis: gamma = d (t - i tanh t).

On it every kappa^2 has a positive imaginary part, as if all media had a little loss. So it passes below the modes that
run forwards along the grooves, and below every branch point. The nodes are equally spaced in s, where
sinh s = c sinh(t / c): they spread out as the integrand grows smoother, up to c times their first spacing.
The integrand is even and analytic in s, so the rule converges exponentially, and halving its step keeps every node.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erfc

from blochcell.equations.base import Equation

# These are empirical, and set the cost. The error is measured whatever they are.
DEPTH = 0.45  # d over the largest k of a clear medium
GROWTH = 4.0  # d |z|, at most. The path magnifies the zone's error by exp of this.
SPREAD = 2.0  # d over sqrt(k / r), at most, which is the width of the integrand for a way of length r in the plane
STEP_PER_DIGIT = 1.35  # the step in s is at most this over the digits that are asked for
ALIAS_DECAY = 0.8  # of those digits, by which the rule's next copy of the source must have faded
CYCLE_STEPS = 2.2  # steps in each turn of exp(i gamma z), beyond the last mode

# No later check sees what is cut off, so these have a margin.
TAIL_DIGITS = 3  # beyond those that are asked for, since the near field has a factor gamma^2 before its decay
WINDOW_DIGITS = 2
LARGEST_EXPONENT = 30  # past this, sinh is half of exp to rounding


@dataclass(frozen=True)
class Path:
    depth: float  # d
    spread: float  # c
    step: float
    count: int  # of steps
    window: tuple[float, float] | None = None  # the middle and the width of a smooth step that ends the integrand

    def rule(self) -> tuple[np.ndarray, np.ndarray]:
        """gamma and its weights, for the integral over half of the path over 2 pi."""
        s, c = self.step * np.arange(self.count + 1), self.spread
        t = c * _asinh_of_sinh(s, 1 / c)
        near = np.minimum(s, LARGEST_EXPONENT + np.log(c))
        slope = np.cosh(near) / np.hypot(1, np.sinh(near) / c) * (1 - 1j * (1 - np.tanh(t) ** 2))
        gamma = self.depth * (t - 1j * np.tanh(t))
        weights = self.depth * self.step * slope * np.where(s == 0, 0.5, 1) / (2 * np.pi)
        return gamma, weights if self.window is None else weights * erfc((gamma - self.window[0]) / self.window[1]) / 2

    def halved(self) -> "Path":
        return replace(self, step=self.step / 2, count=2 * self.count)


def _asinh_of_sinh(x: np.ndarray, factor: float) -> np.ndarray:
    """asinh(factor sinh x), which does not overflow."""
    near = np.minimum(x, LARGEST_EXPONENT + max(0, -np.log(factor)))
    return np.arcsinh(factor * np.sinh(near)) + (x - near)


def has_surface_waves(equation: Equation) -> bool:
    """Whether a mode may be slower than light is in every medium."""
    metal = np.any((equation.bulk_wavenumbers**2).real < 0)
    return bool(metal) or not all(isinstance(wall, str) for wall in equation.walls)


def clear_wavenumbers(equation: Equation) -> np.ndarray:
    return equation.bulk_wavenumbers.real[~equation.opaque]


def last_gamma(equation: Equation, room: float, aside: np.ndarray, tolerance: float) -> float:
    """Past it the scattered field has died on its way, to points that are `aside` from the emitter in the plane.

    That way is no shorter than the straight one, nor than twice the emitter's `room` less that. But a surface wave
    runs on undamped, so where there can be one only the way down to it counts.
    """
    way = np.maximum(2 * room - aside, room if has_surface_waves(equation) else aside).min()
    return float(np.hypot(clear_wavenumbers(equation).max(), np.log(10**TAIL_DIGITS / tolerance) / way))


def path_for(
    equation: Equation, last: float, across: float, along: np.ndarray, tolerance: float, shallower: float = 1.0
) -> Path:
    """For points up to `across` from the emitter by way of the grating, and these distances `along` z."""
    k, (nearest, furthest) = clear_wavenumbers(equation), (along.min(), along.max())
    depth = min(DEPTH * k.max(), SPREAD * np.sqrt(k.min() / across), GROWTH / furthest if furthest else np.inf)
    depth /= shallower

    # Past the last mode the integrand is smooth, so far along z it adds nothing, provided that it ends smoothly too.
    window, folds = None, np.sqrt(np.log(10**WINDOW_DIGITS / tolerance))
    if not has_surface_waves(equation) and 4 * folds**2 < (last - k.max()) * nearest:
        width = 2 * folds / nearest
        window, last = (k.max() + folds * width, width), k.max() + 2 * folds * width

    # A spacing g in gamma repeats the source every 2 pi / g along z, and on the path a mode fades as exp(-d z).
    among_modes = 2 * np.pi / (furthest - ALIAS_DECAY * np.log(tolerance) / depth)
    beyond_modes = min(last, 2 * np.pi / (CYCLE_STEPS * furthest) if furthest else np.inf)
    step = STEP_PER_DIGIT / -np.log10(tolerance)
    paths = [
        _path(depth, min(step, among_modes / np.hypot(depth, k.max())), beyond_modes, last, window),
        _path(depth, step, among_modes, last, window),
    ]
    return min(paths, key=lambda path: path.count)


def _path(depth: float, step: float, widest: float, last: float, window: tuple[float, float] | None) -> Path:
    """Its spacing in gamma is at most `widest`."""
    step = min(step, widest / depth)
    spread = widest / (depth * step)
    length = float(_asinh_of_sinh(np.array(last / depth / spread), spread))
    count = 4 * int(np.ceil(length / step / 4))  # so that it holds the rules of twice and four times the step
    return Path(float(depth), float(spread), length / count, count, window)
