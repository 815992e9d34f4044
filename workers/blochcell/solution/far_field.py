"""The far field F in us = F exp(ikr) / sqrt(r). By stationary phase, it is the spectrum at xi = k sin(theta)."""

import numpy as np

from blochcell.basics.waves import vertical_wavenumber
from blochcell.quadrature.rule import spectrum
from blochcell.solution.solution import Solution

# Over a flat stack the spectrum may be infinite at grazing, with a finite product beta times it. So F is taken this
# many radians short of grazing, where beta still has six digits.
SHORT_OF_GRAZING = 1e-5


def far_field(solution: Solution, angles: np.ndarray, side: int) -> np.ndarray:
    """(sources, angles) above (side 0) or below (1), at angles in radians from the normal.

    NaN for a plane wave, and in a lossy half-space.
    """
    port, transform = solution.ports[side], solution.transform
    values = np.full((len(solution.sources), len(angles)), complex(np.nan, np.nan))
    if not port.transparent or solution.sources[0].horizontal_wavenumber(port.k) is not None:
        return values
    k = port.k.real
    limit = np.pi / 2 - SHORT_OF_GRAZING * solution.geometry.flat
    xi = k * np.sin(np.clip(angles, -limit, limit))
    beta = vertical_wavenumber(k, xi)
    to_origin = np.exp(-1j * beta * port.outward * port.level)
    stationary_phase = np.exp(-0.25j * np.pi) / np.sqrt(2 * np.pi * k)

    totals = beta * spectrum(transform.rule, solution.outermost(side), xi)
    for row, source, total in zip(values, solution.sources, totals, strict=True):
        incident = 0.5j * source.spectrum(complex(k), port.level, xi) if source.region == port.region else 0
        row[:] = (total - incident) * to_origin * stationary_phase * np.exp(-1j * xi * source.home)
    return values


def own_far_field(solution: Solution, angles: np.ndarray, side: int) -> np.ndarray:
    """(sources, angles): the far field of ui, which with that of us makes all that leaves."""
    port = solution.ports[side]
    k = port.k.real
    xi = k * np.sin(angles)
    values = np.zeros((len(solution.sources), len(angles)), complex)
    for row, source in zip(values, solution.sources, strict=True):
        leaves = source.singularity is not None or side == 1  # a beam only goes down
        if source.region == port.region and leaves:
            level = source.y + port.outward  # any height on the far side of the source
            phase = np.exp(-1j * vertical_wavenumber(k, xi) * port.outward * level - 1j * xi * source.home)
            row[:] = 0.5j * source.spectrum(complex(k), level, xi) * phase
    return values * np.exp(-0.25j * np.pi) / np.sqrt(2 * np.pi * k)
