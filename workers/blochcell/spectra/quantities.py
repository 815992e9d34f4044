"""The orders, the power shares and the differences between levels, for every point of a swept level."""

from typing import NamedTuple

import numpy as np

from blochcell.basics.batching import blocks, product
from blochcell.elements.locate import locator
from blochcell.geometry.planar import SAME_POINT
from blochcell.geometry.regions import Geometry
from blochcell.layers.channels import times
from blochcell.solution.difference import Transfer, sampling_matrix
from blochcell.solution.orders import Orders, amplitudes_at_zero, lowest_level_rule
from blochcell.solution.power import ABSORBED, REFLECTED, SHARES, TRANSMITTED
from blochcell.spectra.greedy import SweptLevel
from blochcell.spectra.outside import Outside
from blochcell.spectra.series import ZoneSeries

WORKING_ARRAYS = 12  # for each point, order and node in the layers; it only sets the blocks


class Quantities(NamedTuple):
    orders: Orders  # each is (points, the orders asked for), and the amplitudes have one more axis over the channels
    shares: np.ndarray  # (points, SHARES)


def quantities(level: SweptLevel, geometry: Geometry, meshed: Geometry, wanted: np.ndarray) -> Quantities:
    """They are defined as in `solution/orders.py` and `solution/power.py`."""
    cell, count, channels = level.cell, len(level.waves), level.waves.components
    found = Quantities(Orders.zeros((count, len(wanted)), channels), np.zeros((count, len(SHARES))))
    lowest = _at_lowest_level(level, geometry)
    nodes = sum(len(each.levels) for each in cell.exteriors)
    for chosen in blocks(count, channels * len(cell.orders) * max(WORKING_ARRAYS * nodes, cell.basis.size)):
        waves = level.waves[chosen]
        outsides = cell.outsides(waves)
        returning = np.split(level.solved.returning[chosen], [channels * outsides[0].kept.shape[1]], axis=1)
        by_order = Orders.zeros(outsides[0].xi.shape, channels)._asdict()
        shares = _dissipated(level, chosen, geometry)
        for side, outside in enumerate(outsides):
            values = outside.at_nodes(level.solved.traces[chosen, side], returning[side])
            shares[:, ABSORBED] += _absorbed_in_layers(outside, values) / waves.power
            if not outside.is_wall:
                _leave(outside, values[..., -1, 0], meshed.span[::-1][side], by_order, shares)
        if lowest is not None:
            below, lossy = outsides[-1], ~waves.transparent[:, geometry.below]
            trace = lowest(waves.alpha) @ level.solved.coefficients[chosen, None, :, None]
            u = times(below.channels.condition(below.outgoing(-1)).trace, trace)[..., 0]
            by_order["entering"][lossy] = _entering(below, u)[lossy]

        place = waves.own_order[:, None] + wanted - cell.orders[0]
        known = (place >= 0) & (place < len(cell.orders))  # the others are too evanescent to matter
        known &= (wanted == 0) | (not geometry.flat)
        rows, columns = np.nonzero(known)
        for name, values in by_order.items():
            getattr(found.orders, name)[chosen[rows], columns] = values[rows, place[known]]
        found.shares[chosen] = shares
    return found


def _leave(outside: Outside, u: np.ndarray, edge: float, by_order: dict[str, np.ndarray], shares: np.ndarray) -> None:
    """Enter what goes into a half-space, from the channels' u where that begins."""
    waves, (levels, regions, outward) = outside.waves, outside.exterior
    trace, beta = u - outside.incident, outside.beta(-1)
    fading = outside.beta(0).imag * abs(levels[0] - edge)
    flux = _entering(outside, trace)
    transparent = waves.transparent[:, regions[-1]]
    travels = np.hypot(outside.xi, waves.gamma[:, None]) < waves.k[:, regions[-1], None].real
    efficiency = flux * transparent[:, None] * travels
    amplitude = amplitudes_at_zero(trace, beta[..., None], outward * levels[-1], fading[..., None])
    amplitude /= waves.per_amplitude(regions[-1])[:, None]
    if outward > 0:
        by_order |= {"r": amplitude, "reflected": efficiency}
        shares[:, REFLECTED] += efficiency.sum(axis=1)
    else:
        by_order |= {"t": amplitude, "transmitted": efficiency}
        by_order["entering"] = np.where(transparent[:, None], efficiency, flux)
        shares[:, TRANSMITTED] += transparent * flux.sum(axis=1)
        shares[:, ABSORBED] += ~transparent * flux.sum(axis=1)


def _at_lowest_level(level: SweptLevel, geometry: Geometry) -> ZoneSeries | None:
    """Takes alpha to the basis's Fourier coefficients (orders, components, size) where a lossy half-space begins."""
    cell, height = level.cell, geometry.span[0]
    if not geometry.open_below or level.waves.transparent[:, geometry.below].all():
        return None
    if cell.exteriors[-1].levels[-1] >= height - SAME_POINT:  # it begins outside the mesh
        return None
    space = cell.basis.space
    along, weights = lowest_level_rule(space, 2 * np.pi * (cell.orders[-1] + 0.5), height)
    element, local = locator(space).find(np.c_[along, np.full(len(along), height)])
    functions = cell.basis.functions().reshape(len(space.nodes), -1)[space.elements.ravel()]
    sampled = product(sampling_matrix(space, element, local), functions) * weights[:, None]
    plain, shifted = np.split(sampled.reshape(len(along), level.waves.components, -1), 2, axis=2)

    def coefficients(alpha: float) -> np.ndarray:
        waves = np.exp(-1j * np.outer(alpha + 2 * np.pi * cell.orders, along))
        return np.tensordot(waves, plain + np.exp(1j * alpha) * shifted, 1)

    return ZoneSeries(lambda alphas: np.array([coefficients(alpha) for alpha in alphas]))


def _entering(outside: Outside, u: np.ndarray) -> np.ndarray:
    """The flux of each order into the half-space, from the channels' u."""
    return np.sum(outside.outgoing(-1).imag * np.abs(u) ** 2, axis=-1) / outside.waves.power[:, None]


def _absorbed_in_layers(outside: Outside, values: np.ndarray) -> np.ndarray:
    """The flux Im(conj(u) v) that goes into a lossy layer or a wall, and does not come out again."""
    u, v = np.moveaxis(values, -1, 0)
    v[..., -1] += outside.arriving  # as it is just inside the last node
    flux = np.sum((u.conj() * v).imag, axis=(1, 2))
    lossy = outside.waves.indices[:, outside.exterior.regions[:-1]].imag != 0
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
    nodal = coarse.cell.basis.functions().reshape(len(coarse_space.nodes), -1)[coarse_space.elements]
    carried = Transfer(coarse_space, basis.space).carried(nodal).reshape(len(basis.z), -1)
    functions, weights = basis.functions(), fine.weights()
    left, values, right = np.linalg.svd(np.vstack([weights, -coarse.weights()[:, shared]]), full_matrices=False)
    of_fine, of_coarse = np.split((left * values)[:, values > np.finfo(float).eps * values[0]], [len(weights)])
    right = right[: of_fine.shape[1]]
    grams = basis.parts.grams(functions @ of_fine + carried @ of_coarse)
    of_difference = np.abs(np.sum(right.conj() * (grams @ right), axis=1))
    of_u = np.array([basis.forms(each, fine.solved.coefficients, fine.waves.alpha) for each in basis.parts.norms])
    relative = np.sqrt(np.cumsum(of_difference, axis=0) / np.cumsum(of_u, axis=0))
    return relative, np.sqrt(of_u[0] / basis.space.areas.sum())
