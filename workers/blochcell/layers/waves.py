"""Inside one layer of thickness d, an order is A exp(i beta s) + B exp(i beta (d - s)), at the distance s into it."""

from typing import NamedTuple

import numpy as np

from blochcell.layers.recursion import Layers

LEAST_PHASE = 1e-6  # |beta d| is raised to this. That changes u by its square, and A and B cancel to 1e-10.
EVANESCENT = 1.0  # with a larger Im beta d, carrying u and v across the layer would magnify their errors


class Waves(NamedTuple):
    beta: np.ndarray
    outward: np.ndarray  # A
    inward: np.ndarray  # B


def waves_in(layers: Layers, layer: int, xi: np.ndarray, u: np.ndarray, v: np.ndarray, next_u: np.ndarray) -> Waves:
    """From u and v at the layer's inner node, and u at its outer one. `xi` is (waves,), and the others (..., waves).

    Neither formula has a pole where it is used, so values that are only interpolated do no harm.
    """
    d, a = layers.thickness[layer], layers.a[layer]
    beta = layers.beta(layer, xi)
    beta = np.where(np.abs(beta) * d < LEAST_PHASE, LEAST_PHASE / d, beta)
    phase, fades = np.exp(1j * beta * d), beta.imag * d > EVANESCENT

    slope = v / (1j * a * beta)
    carried = (u + slope) / 2, (u - slope) / (2 * np.where(fades, 1, phase))
    determinant = np.where(fades, 1 - phase**2, 1)
    pinned = (u - phase * next_u) / determinant, (next_u - phase * u) / determinant
    return Waves(beta, np.where(fades, pinned[0], carried[0]), np.where(fades, pinned[1], carried[1]))


def squared_integral(waves: Waves, d: float) -> np.ndarray:
    """The integral of |u|^2 across the layer."""
    beta, outward, inward = waves
    decay = np.where(beta.imag == 0, 1e-30, -2 * beta.imag * d)
    each = d * np.expm1(decay) / decay
    overlap = d * np.exp(-beta.imag * d) * np.sinc(beta.real * d / np.pi)
    return each * (np.abs(outward) ** 2 + np.abs(inward) ** 2) + 2 * overlap * (outward * inward.conj()).real
