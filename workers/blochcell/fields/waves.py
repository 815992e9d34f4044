"""Sums of many plane waves at many points."""

import numpy as np
import scipy.fft
import scipy.sparse
from scipy.special import i0

from blochcell.elements.forms import blocks

TAPS = 15  # of the gridding kernel, for about 14 digits
SHAPE = 2.33 * TAPS


def sum_waves(xi: np.ndarray, beta: np.ndarray, amplitudes: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(fields, points): the sum over waves of amplitude exp(i xi x + i beta y). `amplitudes` is (fields, waves)."""
    found = np.zeros((len(amplitudes), len(x)), complex)
    if not (len(x) and len(xi)):
        return found
    (columns, column), (rows, row) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    if len(columns) * len(rows) > 8 * len(x):
        for part in blocks(len(x), len(xi)):
            found[:, part] = amplitudes @ np.exp(1j * (np.outer(xi, x[part]) + np.outer(beta, y[part])))
        return found

    # The points fill most of a grid, so the exponentials separate.
    grid = np.zeros((len(amplitudes), len(rows), len(columns)), complex)
    gridded = (xi.imag == 0) & (len(columns) > 100) & (len(xi) > 2000)
    direct = np.flatnonzero(~gridded)
    for part in blocks(len(direct), len(rows) + len(columns)):
        waves = direct[part]
        across, upward = np.exp(1j * np.outer(xi[waves], columns)), np.exp(1j * np.outer(rows, beta[waves]))
        for field, amplitude in zip(grid, amplitudes[:, waves], strict=True):
            field += (upward * amplitude) @ across
    if gridded.any():
        transform = _RowTransform(xi[gridded].real, columns)
        for part in blocks(len(rows), max(len(xi), transform.length)):
            upward = np.exp(1j * np.outer(beta[gridded], rows[part]))
            for field, amplitude in zip(grid, amplitudes[:, gridded], strict=True):
                field[part] += transform(upward * amplitude[:, None]).T
    return grid[:, row, column]


class _RowTransform:
    """c -> sum of c exp(i xi x) for uneven xi and x: spread onto an even grid, FFT, and interpolate."""

    def __init__(self, xi: np.ndarray, x: np.ndarray) -> None:
        centre, middle = (x.max() + x.min()) / 2, (xi.max() + xi.min()) / 2
        step = np.pi / np.ptp(x)
        half = int(np.ptp(xi) / 2 / step) + TAPS
        self.length = scipy.fft.next_fast_len(4 * half)
        spread = _kernel((xi - middle) / step, self.length).T
        frequency = 2 * np.pi * scipy.fft.fftfreq(self.length)
        self.spread = scipy.sparse.diags(1 / _kernel_transform(np.clip(frequency, -2, 2))) @ spread
        self.gather = _kernel((x - centre) * step * self.length / (2 * np.pi), self.length)
        self.before = np.exp(1j * xi * centre)[:, None]
        self.after = (np.exp(1j * middle * (x - centre)) / _kernel_transform((x - centre) * step))[:, None]

    def __call__(self, c: np.ndarray) -> np.ndarray:
        even = (self.spread @ (c * self.before).view(float)).view(complex)
        even = np.ascontiguousarray(scipy.fft.ifft(even, axis=0, norm="forward", overwrite_x=True))
        return (self.gather @ even.view(float)).view(complex) * self.after


def _kernel(at: np.ndarray, length: int) -> scipy.sparse.csr_matrix:
    """(points, length): Kaiser-Bessel weights round each point of a periodic grid."""
    index = np.ceil(at - TAPS / 2).astype(int)[:, None] + np.arange(TAPS)
    weights = i0(SHAPE * np.sqrt(np.maximum(0, 1 - (2 * (index - at[:, None]) / TAPS) ** 2)))
    return scipy.sparse.csr_matrix(
        (weights.ravel(), index.ravel() % length, TAPS * np.arange(len(at) + 1)), (len(at), length)
    )


def _kernel_transform(frequency: np.ndarray) -> np.ndarray:
    root = np.sqrt(SHAPE**2 - (TAPS * frequency / 2) ** 2)
    return TAPS * np.sinh(root) / root
