"""Plane waves exp(i xi x + i beta y): their dispersion relation, and sums of many at many points."""

import numpy as np
import scipy.fft
import scipy.sparse
from scipy.special import i0

from blochcell.basics.batching import blocks

TAPS = 15  # of the gridding kernel. With twofold oversampling each gains about a digit.
SHAPE = 2.33 * TAPS  # the Kaiser-Bessel parameter, just under the 3 pi TAPS / 4 at which aliases reach the main lobe

# These choose the quickest of three ways to the same sum.
SPARSEST_GRID = 8  # points that fill at least one part in this many of a grid are summed on the whole grid
FFT_COLUMNS = 100  # the non-uniform FFT pays with more values of x than this,
FFT_WAVES = 2000  # and more waves than this


def vertical_wavenumber(k: complex | np.ndarray, xi: np.ndarray) -> np.ndarray:
    """beta = sqrt(k^2 - xi^2) of an outgoing wave, continued analytically to xi near the real axis."""
    beta = np.sqrt((k - xi) * (k + xi) + 0j)
    return np.where(beta.real + beta.imag < 0, -beta, beta)


def sum_waves(xi: np.ndarray, beta: np.ndarray, amplitudes: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(fields, points): the sum over waves of amplitude exp(i xi x + i beta y). `amplitudes` is (fields, waves)."""
    fields = np.zeros((len(amplitudes), len(x)), complex)
    if not (len(x) and len(xi)):
        return fields
    columns, column = np.unique(x, return_inverse=True)
    rows, row = np.unique(y, return_inverse=True)
    if len(columns) * len(rows) <= SPARSEST_GRID * len(x):
        return _sum_on_grid(xi, beta, amplitudes, columns, rows)[:, row, column]
    for part in blocks(len(x), len(xi)):
        phases = np.outer(xi, x[part]) + np.outer(beta, y[part])
        fields[:, part] = amplitudes @ np.exp(1j * phases)
    return fields


def sum_derivatives(
    xi: np.ndarray,
    beta: np.ndarray,
    amplitudes: np.ndarray,
    x: np.ndarray,
    distance: np.ndarray,
    upward: int,
    gradient: bool,
) -> np.ndarray:
    """(fields, derivatives, points): `sum_waves` and, with `gradient`, its derivatives in x and y.

    The waves have gone a `distance` up, or with `upward` = -1 down.
    """
    factors = np.array([np.ones_like(xi), 1j * xi, 1j * upward * beta] if gradient else [np.ones_like(xi)])
    sums = sum_waves(xi, beta, (amplitudes[:, None] * factors).reshape(-1, len(xi)), x, distance)
    return sums.reshape(len(amplitudes), len(factors), len(x))


def _sum_on_grid(xi: np.ndarray, beta: np.ndarray, amplitudes: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(fields, y, x). On a grid the exponentials separate."""
    fields = np.zeros((len(amplitudes), len(y), len(x)), complex)
    by_fft = (xi.imag == 0) & (len(x) > FFT_COLUMNS) & (len(xi) > FFT_WAVES)

    direct = np.flatnonzero(~by_fft)
    for part in blocks(len(direct), len(y) + len(x)):
        waves = direct[part]
        across = np.exp(1j * np.outer(xi[waves], x))
        upward = np.exp(1j * np.outer(y, beta[waves]))
        for field, amplitude in zip(fields, amplitudes[:, waves], strict=True):
            field += (upward * amplitude) @ across

    if by_fft.any():
        transform = _NonuniformFFT(xi[by_fft].real, x)
        for part in blocks(len(y), max(len(xi), transform.length)):
            upward = np.exp(1j * np.outer(beta[by_fft], y[part]))
            for field, amplitude in zip(fields, amplitudes[:, by_fft], strict=True):
                field[part] += transform(upward * amplitude[:, None]).T
    return fields


class _NonuniformFFT:
    """c -> sum of c exp(i xi x) for uneven xi and x (type 3): spread onto an even grid, FFT, and interpolate."""

    def __init__(self, xi: np.ndarray, x: np.ndarray) -> None:
        x_centre = (x.max() + x.min()) / 2
        xi_centre = (xi.max() + xi.min()) / 2
        step = np.pi / np.ptp(x)  # in xi: half of what sampling requires
        half_width = int(np.ptp(xi) / 2 / step) + TAPS
        self.length = scipy.fft.next_fast_len(4 * half_width)  # twice the width, which oversamples x in turn

        frequency = 2 * np.pi * scipy.fft.fftfreq(self.length)
        # Only frequencies up to pi / 2 are occupied. Further out the kernel's transform has zeros.
        deconvolution = scipy.sparse.diags(1 / _kernel_transform(np.clip(frequency, -2, 2)))
        self.spread = deconvolution @ _kernel((xi - xi_centre) / step, self.length).T

        offset = x - x_centre
        self.gather = _kernel(offset * step * self.length / (2 * np.pi), self.length)
        self.before = np.exp(1j * xi * x_centre)[:, None]
        self.after = (np.exp(1j * xi_centre * offset) / _kernel_transform(offset * step))[:, None]

    def __call__(self, c: np.ndarray) -> np.ndarray:
        spread = (self.spread @ (c * self.before).view(float)).view(complex)
        even = np.ascontiguousarray(scipy.fft.ifft(spread, axis=0, norm="forward", overwrite_x=True))
        return (self.gather @ even.view(float)).view(complex) * self.after


def _kernel(at: np.ndarray, length: int) -> scipy.sparse.csr_matrix:
    """(points, length): Kaiser-Bessel weights round each point of a periodic grid."""
    index = np.ceil(at - TAPS / 2).astype(int)[:, None] + np.arange(TAPS)
    offset = 2 * (index - at[:, None]) / TAPS
    weights = i0(SHAPE * np.sqrt(np.maximum(0, 1 - offset**2)))
    row_starts = TAPS * np.arange(len(at) + 1)
    return scipy.sparse.csr_matrix((weights.ravel(), index.ravel() % length, row_starts), (len(at), length))


def _kernel_transform(frequency: np.ndarray) -> np.ndarray:
    root = np.sqrt(SHAPE**2 - (TAPS * frequency / 2) ** 2)
    return TAPS * np.sinh(root) / root
