"""What a point emitter sends to infinity. That needs real gamma, where the power is a sum over plane waves.

Each result is a Hermitian form W over the basic sources, so that p W conj(p) is the power of the combination p over
its power in the unbounded medium.
"""

from collections.abc import Generator

import numpy as np

from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.points import panels
from blochcell.points.emitters import PointEmitter
from blochcell.points.integral import MOST_NODES
from blochcell.points.slices import Slicer
from blochcell.solution.far_field import SHORT_OF_GRAZING

# A direction is taken this many radians off the grooves' own, where kappa is 0. The pattern moves by the square of it.
OFF_THE_GROOVES = 1e-3


def free_power(equation: Equation, emitter: PointEmitter) -> float:
    return float(equation.own.channel_factors[emitter.line.region, 0].real) * emitter.free_reaction(equation)


def _mirrored(emitter: PointEmitter, forms: np.ndarray) -> np.ndarray:
    return np.outer(emitter.source_parity, emitter.source_parity) * forms


def radiated(
    geometry: Geometry, equation: Equation, emitter: PointEmitter, purcell: np.ndarray, tolerance: float
) -> Generator[panels.Sums, np.ndarray, tuple[np.ndarray, float]]:
    """W (above and below, basic sources, the same), and its error as a share of the Purcell factors.

    It yields the sums over gamma that it needs, and is sent those of `Slicer.radiated`.
    """
    clear = equation.bulk_wavenumbers[[each for each in geometry.half_spaces if equation.is_transparent(each)]].real
    scale = free_power(equation, emitter) * np.sqrt(np.outer(purcell, purcell))

    def size(error: np.ndarray, _: np.ndarray) -> float:
        return float(np.abs((error + _mirrored(emitter, error)) / scale).max())

    breaks = panels.breaks_of(clear, geometry.flat)
    half = yield from panels.integrate(breaks, clear.max(), size, tolerance, MOST_NODES)
    return (half.value + _mirrored(emitter, half.value)) / free_power(equation, emitter), half.error


def directions(k: float, angles: np.ndarray, azimuths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """xi and gamma of the waves that go that way, in radians, in a medium of this k."""
    sine = np.sin(np.clip(angles, SHORT_OF_GRAZING - np.pi / 2, np.pi / 2 - SHORT_OF_GRAZING))
    most = np.cos(OFF_THE_GROOVES)
    return k * sine * np.cos(azimuths), k * np.clip(sine * np.sin(azimuths), -most, most)


def pattern(slicer: Slicer, gamma: float, xi: np.ndarray, is_mirrored: np.ndarray, side: int) -> np.ndarray:
    """W (directions, basic sources, the same) for each steradian, at gamma or where it `is_mirrored` at -gamma.

    A solid angle holds d xi d gamma = k beta d Omega.
    """
    equation, emitter = slicer.equation, slicer.emitter
    k = equation.bulk_wavenumbers[slicer.geometry.half_spaces[side]].real
    kappa = np.sqrt((k - gamma) * (k + gamma))
    xi = np.clip(xi, *kappa * np.cos(SHORT_OF_GRAZING) * np.array([-1, 1]))
    distinct, place = np.unique(xi, return_inverse=True)
    forms = np.moveaxis(slicer.towards(gamma, distinct, side), -1, 0)[place]
    forms = np.where(is_mirrored[:, None, None], _mirrored(emitter, forms), forms)
    beta = np.sqrt((kappa - xi) * (kappa + xi))
    return forms * (k * beta / (2 * np.pi) ** 2 / free_power(equation, emitter))[:, None, None]
