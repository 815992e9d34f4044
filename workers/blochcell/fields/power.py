"""Power, as the integral of Im(a conj(u) du/dn). By Parseval, each kind is an integral over the zone."""

import numpy as np

from blochcell.cell.condense import product
from blochcell.cell.dtn import Port, mode_numbers
from blochcell.cell.solver import comes_through
from blochcell.elements.forms import at_quadrature, blocks, edge_masses, element_matrices
from blochcell.elements.space import Space
from blochcell.media import Media, vertical_wavenumber
from blochcell.sources import Beam, Line, Plane, Source
from blochcell.zone.rule import Piece

# The product of two interpolants has twice the degree of one, which costs as much as this much phase.
PRODUCT_RATE = 120.0


def incident_power(media: Media, source: Beam | Plane) -> float:
    """Of a whole beam, or of a plane wave over one period."""
    a = media.flux_factors[0].real
    if isinstance(source, Plane):
        return float(a * media.wavenumbers[0].real * np.cos(source.angle))
    theta, weights = source.quadrature(0.0)
    return float(2 * np.pi * a * weights @ np.abs(source.density(theta)) ** 2)


def leaving(rule: list[Piece], space: Space, port: Port, source: Source, coefficients: np.ndarray) -> float:
    """What goes out through a port and does not come back. `coefficients` is (rows, modes)."""
    offsets = 2 * np.pi * mode_numbers(coefficients.shape[1] // 2 - 1)
    beyond = comes_through(space, port, source)
    total = 0j
    for piece in rule:
        for samples in piece.resample(PRODUCT_RATE):
            # Off the real axis, |f|^2 is continued as f(alpha) conj(f(conj alpha)).
            xi = samples.alpha[:, None] + offsets
            out, twin = samples.basis @ coefficients[piece.rows], samples.conjugate.conj() @ coefficients[piece.rows]
            beta, twin_beta = vertical_wavenumber(port.k, xi), vertical_wavenumber(port.k, xi.conj())
            flux = (port.a * beta + np.conj(port.a * twin_beta)) / 2
            if beyond:
                lit = (np.abs(xi.real) < port.k.real) & (beta != 0)
                out[lit] += _unscattered(port, source, xi[lit])
                twin[lit] += _unscattered(port, source, xi[lit].conj())
                flux *= lit
            total += samples.weight @ np.sum(flux * out * twin.conj(), axis=1)
    return float(total.real)


def _unscattered(port: Port, source: Source, xi: np.ndarray) -> np.ndarray:
    """What a source beyond the port adds to the trace's spectrum to make the outgoing one."""
    beta = vertical_wavenumber(port.k, xi)
    if isinstance(source, Line):
        return np.exp(-1j * xi * source.x) * np.sin(beta * abs(source.y - port.level)) / beta
    return source.drive(port.k, port.level, xi) / (2j * beta)


class Loss:
    """The form whose value at (u, u) is the power that some `layers` absorb, and with `wall` an impedance wall."""

    def __init__(self, space: Space, media: Media, layers: list[int], wall: bool) -> None:
        a, k = media.flux_factors, media.wavenumbers
        self.parts: list[tuple[np.ndarray, np.ndarray]] = []  # nodes and matrices, by element or by edge
        lossy = np.flatnonzero(np.isin(space.layer, [layer for layer in layers if k[layer].imag]))
        for block in blocks(len(lossy), 4 * space.elements.shape[1] ** 2):
            chosen, layer = lossy[block], space.layer[lossy[block]]
            matrices = element_matrices(space, chosen, -a.imag[layer], (a * k**2).imag[layer])
            self.parts.append((space.elements[chosen], matrices))
        if wall and isinstance(media.wall, complex):
            factor = (a * k / media.wall).real[space.layer[space.wall.element]]
            self.parts.append((space.wall.nodes, factor[:, None, None] * edge_masses(space, space.wall)))

    def products(self, w: np.ndarray) -> np.ndarray:
        """(rows, rows), for w (rows, nodes)."""
        found, columns = np.zeros((len(w), len(w)), complex), np.ascontiguousarray(w.T)
        for nodes, matrices in self.parts:
            values = columns[nodes]
            found += values.reshape(-1, len(w)).conj().T @ product(matrices, values).reshape(-1, len(w))
        return found


def integrate_products(piece: Piece, products: np.ndarray) -> float:
    """The integral over a piece of a form, given on each pair of its rows."""
    parts = (s.weight @ np.sum((s.conjugate @ products) * s.basis, axis=1) for s in piece.resample(PRODUCT_RATE))
    return float(np.real(sum(parts)))


def mode_flux(
    space: Space, media: Media, ports: list[Port], alpha: float, u: np.ndarray, coefficients: np.ndarray
) -> float:
    """What a bound mode with nodal values `u` and Fourier `coefficients` (ports, modes) carries to the right."""
    total = 0.0
    for chosen in blocks(len(space.elements), 8 * space.elements.shape[1]):
        weights, (slope, _, value) = at_quadrature(space, chosen, u[space.elements[chosen]])
        total += np.sum(weights * media.flux_factors[space.layer[chosen], None] * value.conj() * slope).imag
    xi = alpha + 2 * np.pi * mode_numbers(coefficients.shape[1] // 2 - 1)
    for port, amplitudes in zip(ports, coefficients, strict=True):
        beta = vertical_wavenumber(port.k, xi)
        bound = beta.imag > np.abs(beta.real)
        total += np.sum(port.a.real * xi[bound] * np.abs(amplitudes[bound]) ** 2 / (2 * beta[bound].imag))
    return float(total)
