"""The field beyond a DtN line, near or far, from the Fourier coefficients of w on that line."""

import numpy as np

from blochcell.cell.dtn import Port, mode_numbers
from blochcell.fields.waves import sum_waves
from blochcell.media import vertical_wavenumber
from blochcell.zone.rule import Piece, turning_rate

GONE = 37.0  # a wave that has decayed by exp(-GONE) is left out


def outgoing(rule: list[Piece], port: Port, coefficients: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(sources, points): the radiating field that has the given trace. `coefficients` is (sources, rows, modes)."""
    height = np.maximum(0, (y - port.level) * port.outward)
    found = np.zeros((len(coefficients), len(x)), complex)
    # Points near the line need many evanescent orders, and high ones a fine rule. Neither should pay for the other.
    band = np.floor(np.log2(np.maximum(1, height * min(abs(port.k), 20) / 2)) / 2)
    for value in np.unique(band):
        chosen = np.flatnonzero(band == value)
        found[:, chosen] = _band(rule, port, coefficients, x[chosen], height[chosen])
    return found


def _band(rule: list[Piece], port: Port, coefficients: np.ndarray, x: np.ndarray, height: np.ndarray) -> np.ndarray:
    offsets = 2 * np.pi * mode_numbers(coefficients.shape[2] // 2 - 1)
    found = np.zeros((len(coefficients), len(x)), complex)
    waves: list[tuple[np.ndarray, np.ndarray]] = []

    def flush() -> None:
        xi, amplitudes = np.concatenate([xi for xi, _ in waves]), np.hstack([amplitude for _, amplitude in waves])
        found[:] += sum_waves(xi, vertical_wavenumber(port.k, xi), amplitudes, x, height)
        waves.clear()

    for piece in rule:
        beta = vertical_wavenumber(port.k, piece.outline[:, None] + offsets)
        decay = beta.imag.min(axis=0)
        rate = turning_rate(piece.outline) * np.abs(x).max()
        rate = rate + turning_rate(beta) * np.minimum(height.max(), GONE / np.maximum(decay, 1e-30))
        grade = np.where(decay * height.min() < GONE, np.ceil(4 * np.log2(np.maximum(rate, 16))), 0)
        for value in np.unique(grade[grade > 0]):
            orders = np.flatnonzero(grade == value)
            values = coefficients[:, piece.rows][:, :, orders]
            for samples in piece.resample(float(rate[orders].max())):
                amplitudes = (samples.weight[:, None] * samples.basis) @ values
                waves.append(((samples.alpha[:, None] + offsets[orders]).ravel(), amplitudes.reshape(len(values), -1)))
                if sum(amplitude.size for _, amplitude in waves) > 1_000_000:
                    flush()
    if waves:
        flush()
    return found


def far_field(port: Port, xi: np.ndarray, scaled: np.ndarray) -> np.ndarray:
    """F in u = F exp(ikr) / sqrt(r), by stationary phase. `scaled` is beta times the outgoing spectrum on the line."""
    beta = vertical_wavenumber(port.k.real, xi)
    return scaled * np.exp(-1j * beta * port.outward * port.level - 0.25j * np.pi) / np.sqrt(2 * np.pi * port.k.real)
