"""What goes to infinity above and below: far fields, and the diffraction orders of a plane wave."""

import numpy as np

from blochcell.cell.dtn import mode_numbers
from blochcell.fields.exterior import far_field as from_spectrum
from blochcell.media import vertical_wavenumber
from blochcell.sources import Beam, Buried, Line, Plane
from blochcell.zone.rule import spectrum
from blochsweep.results.solution import Solution

FADED = 7.0  # an order that decays by more than exp(-FADED) on its way to the DtN line is lost in the error there


def far_field(solution: Solution, angles: np.ndarray, number: int) -> np.ndarray:
    """(the job's sources, angles) beyond port `number`. NaN for a plane wave, and in a lossy half-space."""
    port = solution.ports[number]
    found = np.full((len(solution.sources), len(angles)), complex(np.nan, np.nan))
    if not solution.media.transparent(port.layer):
        return found
    # Over a flat stack the spectrum may be infinite at grazing, with a finite product beta times it.
    limit = np.pi / 2 - 1e-5 * solution.physics.layout.flat
    xi = port.k.real * np.sin(np.clip(angles, -limit, limit))
    beta = vertical_wavenumber(port.k.real, xi)
    for members in solution.families(Line, Beam, Buried):
        spectra = spectrum(members.family.rule, members.traces[number], xi)
        for place, source, values in zip(members.places, members.sources, spectra, strict=True):
            scaled = beta * values
            if source.layer == port.layer:
                scaled -= 0.5j * source.drive(complex(port.k.real), port.level, xi)
            found[place] = from_spectrum(port, xi, scaled) * np.exp(-1j * xi * source.home)
    return found


def propagating(solution: Solution) -> list[int]:
    """The lowest and highest order that any of the job's plane waves sends to infinity, or that grazes."""
    media = solution.media
    k = max(media.wavenumbers[layer].real for layer in media.half_spaces if media.transparent(layer)) * (1 + 1e-12)
    along = [media.wavenumbers[0].real * np.sin(s.angle) for s in solution.sources if isinstance(s, Plane)]
    return [int((sign * k - xi) / (2 * np.pi)) for xi in along for sign in (-1, 1)]


def orders(solution: Solution, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Amplitudes at y = 0 and efficiencies, each (2, the job's sources, orders): reflected, then transmitted."""
    amplitudes = np.full((2, len(solution.sources), len(wanted)), complex(np.nan, np.nan))
    efficiencies = np.full(amplitudes.shape, np.nan)
    top = solution.ports[0]
    for members in solution.families(Plane):
        source = members.sources[0]
        assert isinstance(source, Plane)
        amplitudes[:, members.places] = efficiencies[:, members.places] = 0
        numbers = mode_numbers(members.traces.shape[3] // 2 - 1)
        known = np.flatnonzero(np.isin(wanted + source.order(top.k), numbers[1:]))
        xi = source.alpha(top.k) + 2 * np.pi * (wanted[known] + source.order(top.k))
        incoming = top.k.real * np.cos(source.angle)
        for side, (port, edge) in enumerate(zip(solution.ports, solution.physics.layout.span[::-1], strict=False)):
            trace = members.traces[side, 0, 0, wanted[known] + source.order(top.k) - numbers[0]]
            if port is top:
                trace = trace - (wanted[known] == 0) * np.exp(-1j * incoming * top.level)
            beta = vertical_wavenumber(port.k, xi)
            seen = (beta.imag * abs(port.level - edge) < FADED) & (beta.imag * abs(port.level) < 600)
            rows = np.ix_(np.array(members.places), known)
            amplitudes[side][rows] = seen * trace * np.exp(-1j * seen * beta * port.outward * port.level)
            if solution.media.transparent(port.layer):
                flux = (port.a * beta).real * (np.abs(xi) < port.k.real)
                efficiencies[side][rows] = flux * np.abs(trace) ** 2 / (top.a.real * incoming)
    return amplitudes, efficiencies
