"""The integral over gamma of the scattered field at some points.

The generators here yield the sums over gamma that they need, and are sent those of the field `with_mirror`.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.points import panels
from blochcell.points.emitters import PointEmitter
from blochcell.points.panels import Integral, Size, Sums
from blochcell.points.path import Path, last_gamma, path_for

Steps = Generator[Sums, np.ndarray, Integral]

MOST_NODES = 2000  # of gamma, for one integral
MOST_HALVINGS = 3  # of the step, after which a path that has not converged is crossing something
SHALLOWER = 2.0  # the second path, which checks the first
SETTLED = 0.1  # two paths that each change by less than this share of their gap have different limits
WEAK_METAL = 3.0  # -Re eps over that of a dielectric beside it, up to which corners, wires and gaps have backward modes


@dataclass(frozen=True, eq=False)
class Reach:
    """Where the points lie, as far as the path depends on that."""

    geometry: Geometry
    equation: Equation
    emitter: PointEmitter
    offsets: np.ndarray  # (3, points) from the emitter
    tolerance: float

    @property
    def last(self) -> float:
        return last_gamma(self.equation, self.emitter.room, np.hypot(*self.offsets[:2]), self.tolerance)

    def path(self, shallower: float = 1.0) -> Path:
        across = 2 * self.emitter.room + float(np.hypot(*self.offsets[:2]).max())
        return path_for(self.equation, self.last, across, np.abs(self.offsets[2]), self.tolerance, shallower)

    @property
    def may_run_backwards(self) -> bool:
        return may_run_backwards(self.geometry, self.equation)

    @property
    def has_weak_metal(self) -> bool:
        return has_weak_metal(self.geometry, self.equation)


def may_run_backwards(geometry: Geometry, equation: Equation) -> bool:
    """For a scalar with every a positive, -gamma^2 acts just as a loss does, so no mode lies below the axis.

    Flat layers keep a vector's two channels apart, and each is such a scalar.
    """
    mixes = len(equation.components) > 1 and not geometry.flat
    return mixes or bool(np.any(equation.own.channel_factors.real < 0))


def has_weak_metal(geometry: Geometry, equation: Equation) -> bool:
    """Its backward modes may lie so near the axis that no path below it passes them rightly."""
    eps = np.array(equation.indices) ** 2
    pairs = np.array([each.regions for each in geometry.interfaces if max(each.regions) < len(eps)], int)
    metal, dielectric = np.sort(eps.real[pairs.reshape(-1, 2)], axis=1).T
    return may_run_backwards(geometry, equation) and bool(np.any((metal < 0) & (-metal < WEAK_METAL * dielectric)))


def with_mirror(emitter: PointEmitter, gamma: complex, values: np.ndarray, z: np.ndarray) -> np.ndarray:
    """What gamma and -gamma add at these z, from the basic sources' `values` at gamma."""
    return values * np.exp(1j * gamma * z) + emitter.mirrored(values) * np.exp(-1j * gamma * z)


def checked(reach: Reach, size: Size, tolerance: float) -> Steps:
    """On a path if nothing lies between it and the axis, which a second one shows; and else on the axis itself."""
    if reach.has_weak_metal:
        return (yield from on_axis(reach, size, tolerance))
    if not reach.may_run_backwards:
        return (yield from on_path(reach.path(), size, tolerance))
    paths = [reach.path(), reach.path(SHALLOWER)]
    sums = [_Trapezoid(path) for path in paths]
    for _ in range(MOST_HALVINGS + 1):
        gammas, weights = zip(*(each.wanted() for each in sums), strict=True)
        values = yield Sums(np.concatenate(gammas), block_diag(*weights))
        for each, part in zip(sums, np.split(values, 2), strict=True):
            each.add(part)
        deep, shallow = (each.integral(size) for each in sums)
        gap = size(deep.value - shallow.value, deep.value)
        if gap <= tolerance:
            return deep._replace(error=gap)
        if max(deep.error, shallow.error) < SETTLED * gap or 2 * sum(each.path.count for each in sums) > MOST_NODES:
            break
    along_axis = yield from on_axis(reach, size, tolerance)
    # The axis is right whatever lies below it. But if it converges even less, it bounds the path's error too.
    if along_axis.error > gap and size(along_axis.value - deep.value, deep.value) < along_axis.error:
        return deep._replace(error=along_axis.error)
    return along_axis


def on_path(path: Path, size: Size, tolerance: float) -> Steps:
    sums = _Trapezoid(path)
    while True:
        sums.add((yield sums.wanted()))
        integral = sums.integral(size)
        if integral.error <= tolerance or 2 * sums.path.count > MOST_NODES:
            return integral


def on_axis(reach: Reach, size: Size, tolerance: float) -> Steps:
    """Limiting absorption is then left to the zone, where each mode's own direction decides."""
    equation, geometry = reach.equation, reach.geometry
    k = equation.bulk_wavenumbers
    clear = k[[region for region in geometry.half_spaces if not equation.opaque[region]]].real
    last_mode = 2 * k.real[~equation.opaque].max()
    tail = last_mode * 2.0 ** np.arange(np.log2(reach.last / last_mode))
    breaks = np.r_[panels.breaks_of(clear, geometry.flat), reach.emitter.k(equation).real, tail]
    return (yield from panels.integrate(breaks, reach.last, size, tolerance, MOST_NODES))


class _Trapezoid:
    """The trapezoid rule as its step is halved. It keeps the last three sums, and none of the values."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._sums: list[np.ndarray] = []

    def wanted(self) -> Sums:
        """At first the rule itself and those of twice and four times its step; then what halving the step adds."""
        if self._sums:
            self.path = self.path.halved()
            gamma, weights = self.path.rule()
            return Sums(gamma[1::2], weights[None, 1::2])
        gamma, weights = self.path.rule()
        every = np.array([[4], [2], [1]])
        return Sums(gamma, every * weights * (np.arange(len(gamma)) % every == 0))

    def add(self, sums: np.ndarray) -> None:
        self._sums = [*self._sums[1:], self._sums[-1] / 2 + sums[0]] if self._sums else list(sums)

    def integral(self, size: Size) -> Integral:
        """The error is the last change, less by the factor by which that fell. So it holds if it falls as a power."""
        coarsest, coarser, value = self._sums
        before, change = size(coarser - coarsest, value), size(value - coarser, value)
        return Integral(*self.path.rule(), value, 2 * change * min(0.5, change / before) if change else 0.0)
