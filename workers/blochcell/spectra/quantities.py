"""The orders, the power shares and the differences between levels, for every point of a swept level."""

from typing import NamedTuple

import numpy as np

from blochcell.basics.batching import blocks
from blochcell.elements.locate import locator
from blochcell.geometry.planar import SAME_POINT
from blochcell.geometry.regions import Geometry
from blochcell.solution.difference import Transfer
from blochcell.solution.orders import Orders, amplitudes_at_zero, lowest_level_rule
from blochcell.solution.power import ABSORBED, REFLECTED, SHARES, TRANSMITTED
from blochcell.spectra.greedy import SweptLevel
from blochcell.spectra.outside import Outside
from blochcell.spectra.series import ZoneSeries

WORKING_ARRAYS = 12  # for each point, order and node in the layers; it only sets the blocks


class Quantities(NamedTuple):
    orders: Orders  # each is (points, the orders asked for)
    shares: np.ndarray  # (points, SHARES)


def quantities(level: SweptLevel, geometry: Geometry, meshed: Geometry, wanted: np.ndarray) -> Quantities:
    """They are defined as in `solution/orders.py` and `solution/power.py`."""
    cell, count = level.cell, len(level.waves)
    found = Quantities(Orders.zeros((count, len(wanted))), np.zeros((count, len(SHARES))))
    lowest = _at_lowest_level(level, geometry)
    nodes = sum(len(each.levels) for each in cell.exteriors)
    for chosen in blocks(count, max(WORKING_ARRAYS * nodes * len(cell.orders), cell.basis.size * len(cell.orders))):
        waves = level.waves[chosen]
        outsides = cell.outsides(waves)
        returning = np.split(level.solved.returning[chosen], [outsides[0].kept.shape[1]], axis=1)
        by_order = Orders.zeros(outsides[0].xi.shape)._asdict()
        shares = _dissipated(level, chosen, geometry)
        for side, outside in enumerate(outsides):
            values = outside.at_nodes(level.solved.traces[chosen, side], returning[side])
            shares[:, ABSORBED] += _absorbed_in_layers(outside, values) / waves.power
            if not outside.is_wall:
                _leave(outside, values[:, :, -1, 0], meshed.span[::-1][side], by_order, shares)
        if lowest is not None:
            u = (level.solved.coefficients[chosen, None] @ lowest(waves.alpha))[:, 0]
            lossy = ~waves.transparent[:, geometry.below]
            by_order["entering"][lossy] = _entering(outsides[-1], u)[lossy]

        place = waves.own_order[:, None] + wanted - cell.orders[0]
        known = (place >= 0) & (place < len(cell.orders))  # the others are too evanescent to matter
        known &= (wanted == 0) | (not geometry.flat)
        for name, values in by_order.items():
            getattr(found.orders, name)[chosen] = known * np.take_along_axis(values, known * place, axis=1)
        found.shares[chosen] = shares
    return found


def _leave(outside: Outside, u: np.ndarray, edge: float, by_order: dict[str, np.ndarray], shares: np.ndarray) -> None:
    """Enter what goes into a half-space, from the trace u where that begins."""
    waves, (levels, regions, outward) = outside.waves, outside.exterior
    trace, beta = u - outside.incident, outside.beta(-1)
    fading = outside.beta(0).imag * abs(levels[0] - edge)
    flux = _entering(outside, trace)
    transparent = waves.transparent[:, regions[-1]]
    efficiency = flux * transparent[:, None] * (np.abs(outside.xi) < waves.k[:, regions[-1], None].real)
    amplitude = amplitudes_at_zero(trace, beta, outward * levels[-1], fading)
    if outward > 0:
        by_order |= {"r": amplitude, "reflected": efficiency}
        shares[:, REFLECTED] += efficiency.sum(axis=1)
    else:
        by_order |= {"t": amplitude, "transmitted": efficiency}
        by_order["entering"] = np.where(transparent[:, None], efficiency, flux)
        shares[:, TRANSMITTED] += transparent * flux.sum(axis=1)
        shares[:, ABSORBED] += ~transparent * flux.sum(axis=1)


def _at_lowest_level(level: SweptLevel, geometry: Geometry) -> ZoneSeries | None:
    """Takes alpha to the basis's Fourier coefficients (size, orders) where a lossy half-space begins in the mesh."""
    cell, height = level.cell, geometry.span[0]
    if not geometry.open_below or level.waves.transparent[:, geometry.below].all():
        return None
    if cell.exteriors[-1].levels[-1] >= height - SAME_POINT:
        return None
    space = cell.basis.space
    along, weights = lowest_level_rule(space, 2 * np.pi * (cell.orders[-1] + 0.5), height)
    element, local = locator(space).find(np.c_[along, np.full(len(along), height)])
    functions = cell.basis.functions()[space.elements[element]]
    plain, shifted = np.split((space.reference.values(local)[:, None] @ functions)[:, 0].T * weights, 2)
    orders = np.exp(-2j * np.pi * np.outer(along, cell.orders))
    return ZoneSeries(
        lambda alphas: np.array([(plain + np.exp(1j * a) * shifted) * np.exp(-1j * a * along) @ orders for a in alphas])
    )


def _entering(outside: Outside, u: np.ndarray) -> np.ndarray:
    """The flux of each order into the half-space, from its Fourier coefficient u."""
    return (outside.layers.a[:, -1:] * outside.beta(-1)).real * np.abs(u) ** 2 / outside.waves.power[:, None]


def _absorbed_in_layers(outside: Outside, values: np.ndarray) -> np.ndarray:
    """The flux Im(conj(u) v) that goes into a lossy layer or a wall, and does not come out again."""
    u, v = np.moveaxis(values, -1, 0)
    v[:, :, -1] -= 2j * outside.waves.power[:, None] * outside.incident  # as it is just inside the last node
    flux = np.sum((u.conj() * v).imag, axis=1)
    lossy = outside.layers.k[:, : flux.shape[1] - 1].imag != 0
    return np.sum(lossy * -np.diff(flux, axis=1), axis=1) + outside.is_wall * flux[:, -1]


def _dissipated(level: SweptLevel, chosen: np.ndarray, geometry: Geometry) -> np.ndarray:
    """(points, SHARES): -Im a(w, conj w) in the mesh. What a transparent lower half-space takes is transmitted."""
    basis, waves = level.cell.basis, level.waves[chosen]
    shares = np.zeros((len(chosen), len(SHARES)))
    losses = -basis.parts.factors(waves).imag.T
    for part, (loss, region) in enumerate(zip(losses, basis.parts.regions(), strict=True)):
        if loss.any():
            lost = loss * basis.forms(np.array([part]), level.solved.coefficients[chosen], waves.alpha) / waves.power
            transmits = waves.transparent[:, region] if geometry.open_below and region == geometry.below else np.False_
            shares[:, TRANSMITTED] += lost * transmits
            shares[:, ABSORBED] += lost * ~transmits
    return shares


def differences(coarse: SweptLevel, shared: np.ndarray, fine: SweptLevel) -> tuple[np.ndarray, np.ndarray]:
    """(2, points): relative, in L2 and in H1; and the root mean square of the field. `shared` picks coarse points.

    A Gram matrix of the two bases would lose half of the digits. So the differences are formed first, along the
    singular vectors of the weights.
    """
    basis, coarse_space = fine.cell.basis, coarse.cell.basis.space
    nodal = coarse.cell.basis.functions()[coarse_space.elements.ravel()]
    carried = (Transfer(coarse_space, basis.space).matrix @ nodal.view(float)).view(complex)
    functions, weights = basis.functions(), fine.weights()
    left, values, right = np.linalg.svd(np.vstack([weights, -coarse.weights()[:, shared]]), full_matrices=False)
    of_fine, of_coarse = np.split((left * values)[:, values > np.finfo(float).eps * values[0]], [len(weights)])
    right = right[: of_fine.shape[1]]
    grams = basis.parts.grams(functions @ of_fine + carried @ of_coarse)
    of_difference = np.abs(np.sum(right.conj() * (grams @ right), axis=1))
    of_u = np.array([basis.forms(each, fine.solved.coefficients, fine.waves.alpha) for each in basis.parts.norms])
    relative = np.sqrt(np.cumsum(of_difference, axis=0) / np.cumsum(of_u, axis=0))
    return relative, np.sqrt(of_u[0] / basis.space.areas.sum())
