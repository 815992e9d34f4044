"""The field in a half-space, from the Rayleigh coefficients c_j of w at the level where it begins:

u(x, y) = (1 / 2 pi) times the integral over the zone of the sum of c_j exp(i xi_j x + i beta_j |y - level|).
"""

from collections.abc import Iterator

import numpy as np

from blochcell.basics.batching import BLOCK_NUMBERS
from blochcell.basics.waves import sum_derivatives, vertical_wavenumber
from blochcell.cell.ports import Port, orders_of
from blochcell.quadrature.rule import Piece, turning_rate

GONE = 37.0  # a wave that has decayed by exp(-GONE) = 1e-16 is left out

# These group the points and the orders so that none pays for another's needs. They set the speed alone.
BAND_WAVENUMBER = 20  # heights are measured in radians of the wave, but of none shorter than this
GRADES_PER_OCTAVE, SLOWEST_RATE = 4, 16  # orders whose phases turn about as fast share a rule


def outgoing(
    rule: list[Piece], port: Port, rayleigh: np.ndarray, x: np.ndarray, y: np.ndarray, gradient: bool
) -> np.ndarray:
    """(sources, derivatives, points): what the trace `rayleigh` (sources, rows, orders) radiates. Raises TooFar."""
    height = np.maximum(0, (y - port.level) * port.outward)
    fields = np.zeros((len(rayleigh), 1 + 2 * gradient, len(x)), complex)
    # Points near the line need many evanescent orders, and high ones a fine rule. Each band spans a factor of four.
    phase = height * min(abs(port.k), BAND_WAVENUMBER)
    band = np.floor(np.log2(np.maximum(1, phase / 2)) / 2)
    for value in np.unique(band):
        chosen = np.flatnonzero(band == value)
        for xi, amplitudes in batched(resampled(rule, port.k, rayleigh, x[chosen], height[chosen])):
            beta = vertical_wavenumber(port.k, xi)
            fields[..., chosen] += sum_derivatives(
                xi, beta, amplitudes, x[chosen], height[chosen], port.outward, gradient
            )
    return fields


def resampled(
    rule: list[Piece], k: complex, rayleigh: np.ndarray, x: np.ndarray, height: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The integral as plane waves, a few at a time: xi, and amplitudes (sources, waves)."""
    offsets = 2 * np.pi * orders_of(rayleigh)
    for piece in rule:
        beta = vertical_wavenumber(k, piece.outline[:, None] + offsets)
        decay = beta.imag.min(axis=0)
        with np.errstate(divide="ignore"):
            reach = np.minimum(height.max(), GONE / np.abs(decay))
        rate = turning_rate(piece.outline) * np.abs(x).max() + turning_rate(beta) * reach
        grade = np.ceil(GRADES_PER_OCTAVE * np.log2(np.maximum(rate, SLOWEST_RATE)))
        arrives = decay * height.min() < GONE
        for value in np.unique(grade[arrives]):
            orders = np.flatnonzero(arrives & (grade == value))
            coefficients = rayleigh[:, piece.rows][:, :, orders]
            for samples in piece.resample(float(rate[orders].max())):
                amplitudes = (samples.weight[:, None] * samples.basis) @ coefficients
                xi = samples.alpha[:, None] + offsets[orders]
                yield xi.ravel(), amplitudes.reshape(len(rayleigh), -1)


def batched(waves: Iterator[tuple[np.ndarray, np.ndarray]]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The same waves in batches that are large enough for the fast sum."""
    wavenumbers, amplitudes, count = [], [], 0
    for xi, values in waves:
        wavenumbers.append(xi)
        amplitudes.append(values)
        count += values.size
        if count > BLOCK_NUMBERS:
            yield np.concatenate(wavenumbers), np.hstack(amplitudes)
            wavenumbers, amplitudes, count = [], [], 0
    if wavenumbers:
        yield np.concatenate(wavenumbers), np.hstack(amplitudes)
