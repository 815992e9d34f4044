"""The field and the power in the flat layers that are not meshed, from u and v = a du/dn at their nodes.

The stored orders reach to some |xi| = X. Past that no wave gets from an emitter to the grating, but one may get to
the emitter's own surroundings. This tail is that of the layers alone, so it is known for every xi. X lies beyond
all of its poles, so it is integrated along two rays +-(X + t exp(+-i angle)), on which it decays.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from blochcell.basics.gauss import composite_gauss
from blochcell.basics.waves import sum_derivatives, vertical_wavenumber
from blochcell.cell.ports import Port, orders_of
from blochcell.layers.waves import squared_integral, waves_in
from blochcell.quadrature.rule import PRODUCT_RATE, panel_pieces
from blochcell.solution.exterior import GONE, batched, resampled
from blochcell.solution.solution import Solution
from blochcell.sources.base import Source

RAY_ANGLE = np.pi / 6  # under pi / 4, so that Re xi^2 grows and no beta crosses its branch cut
RAY_POINTS, RAY_GROWTH = 16, 3  # Gauss points on segments that each grow by this factor, which gives 13 digits
NEAREST = 1e-11  # no ray is made long enough for a point nearer to an emitter, whose value is found in another way


def field_in_layer(
    solution: Solution, side: int, layer: int, x: np.ndarray, y: np.ndarray, gradient: bool
) -> np.ndarray:
    """(sources, derivatives, points): the stored orders' part of the total field."""
    port, data = solution.ports[side], solution.beyond(side)
    layers, d = port.layers, port.layers.thickness[layer]
    s = np.clip((y - port.levels[layer]) * port.outward, 0, d)
    next_u = data[:, :, layer + 1, 0] + _steps(solution, port, layer + 1)
    around = np.concatenate([data[:, :, layer, 0], data[:, :, layer, 1], next_u])
    homes = np.array([source.home for source in solution.sources])
    values = np.zeros((len(homes), 1 + 2 * gradient, len(x)), complex)
    for home in np.unique(homes):
        alike = homes == home
        parts = resampled(solution.transform.rule, layers.k[layer], around[np.tile(alike, 3)], x - home, np.r_[0, d])
        for xi, amplitudes in batched(parts):
            values[alike] += _summed(port, layer, xi, np.split(amplitudes, 3), x - home, s, gradient)
    return values


def _steps(solution: Solution, port: Port, node: int) -> np.ndarray:
    """(sources, rows, orders): by how much u is larger just inside a node than just outside, where it is stored."""
    transform = solution.transform
    xi = transform.alpha[:, None] + 2 * np.pi * orders_of(transform.rayleigh)
    steps = np.zeros((len(solution.sources), *xi.shape), complex)
    for step, source in zip(steps, solution.sources, strict=True):
        if source.entry(port) == node:
            step[:] = source.incoming(port, xi)[node][0]
    for piece in panel_pieces(transform.rule):
        steps[:, piece.rows, 0] *= piece.panel.wide  # the order that only a wide alpha takes
    return steps


def _summed(
    port: Port, layer: int, xi: np.ndarray, data: list, x: np.ndarray, s: np.ndarray, gradient: bool
) -> np.ndarray:
    beta, outward, inward = waves_in(port.layers, layer, xi, *data)
    going_out = sum_derivatives(xi, beta, outward, x, s, port.outward, gradient)
    return going_out + sum_derivatives(xi, beta, inward, x, port.layers.thickness[layer] - s, -port.outward, gradient)


def has_tail(source: Source, port: Port) -> bool:
    return port.is_layered and source.singularity is not None and source.entry(port) is not None


def _edge(solution: Solution) -> float:
    """X. An interval that runs across pi takes one order more, so the orders stop at its lower end."""
    panels = [piece.panel for piece in panel_pieces(solution.transform.rule)]
    across = max((panel.radius for panel in panels if panel.wide), default=0.0)
    return 2 * np.pi * orders_of(solution.transform.rayleigh)[-1] + np.pi + across


def _ray(shortest: float, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """t and its weights, for integrands exp(-c t r) with any r between these two lengths."""
    first, last = 1 / longest, GONE / (shortest * np.sin(RAY_ANGLE))
    stops = np.r_[
        0, first * float(RAY_GROWTH) ** np.arange(1 + np.ceil(np.log(max(last / first, 1)) / np.log(RAY_GROWTH)))
    ]
    return composite_gauss(stops[:-1], stops[1:], RAY_POINTS)


def _alone(solution: Solution, source: Source, side: int, xi: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """u and v (nodes, 2, xi) of an emitter in the layers alone, and its load. x is measured from the emitter."""
    line = solution.line(side, xi)
    loads = [source.moved_to(0.0).incoming(port, xi) for port in line.ports]
    reflections = line.reflections([{node: load[..., None] for node, load in each.items()} for each in loads], 1)
    values = line.by_component([each.alone() for each in reflections])[solution.component]
    return np.moveaxis(values[:, 0], 0, -1), loads[solution.component]


def tail(solution: Solution, i: int, side: int, layer: int, x: np.ndarray, y: np.ndarray, gradient: bool) -> np.ndarray:
    """(derivatives, points): an emitter's tail in one layer; or in the half-space, which comes after the last."""
    source, port, edge = solution.sources[i], solution.ports[side], _edge(solution)
    in_half_space = layer == len(port.levels) - 1
    s = np.clip((y - port.levels[layer]) * port.outward, 0, None if in_half_space else port.layers.thickness[layer])
    # In the half-space the tail is what the last node radiates.
    height = s + abs(source.y - port.level) if in_half_space else np.abs(y - source.y)
    reached = height * edge < 2 * GONE  # a wave decays more slowly than exp(-xi height) near its k
    values = np.zeros((1 + 2 * gradient, len(x)), complex)
    if not reached.any():
        return values
    aside = x - source.home - source.x
    distance = np.maximum(np.hypot(aside, height)[reached], NEAREST)
    t, weights = _ray(distance.min(), distance.max() + 2 * GONE / edge)
    for end, way in product((1, -1), repeat=2):  # the end of the xi axis, and the side of the emitter
        chosen = np.flatnonzero(reached & ((aside >= 0) == (way > 0)))
        if not chosen.size:
            continue
        direction = np.exp(1j * end * way * RAY_ANGLE)
        xi = end * (edge + direction * t)
        data, loads = _alone(solution, source, side, xi)
        measure = direction * weights / (2 * np.pi)
        at = aside[chosen], s[chosen]
        if in_half_space:
            beta = vertical_wavenumber(port.k, xi)
            values[:, chosen] += sum_derivatives(xi, beta, data[None, -1, 0] * measure, *at, port.outward, gradient)[0]
        else:
            next_u = data[layer + 1, 0] + (loads[layer + 1][0] if layer + 1 in loads else 0)
            around = [each[None] * measure for each in (*data[layer], next_u)]
            values[:, chosen] += _summed(port, layer, xi, around, *at, gradient)[0]
    return values


def absorbed_in_layers(solution: Solution, side: int) -> np.ndarray:
    """(sources, nodes): the flux that goes into each lossy layer and does not come out again.

    The last entry is for a wall, or for the tail alone of a lossy half-space.
    """
    port = solution.ports[side]
    lossy = np.r_[port.layers.k[: len(port.levels) - 1].imag != 0, port.is_wall]
    power = np.zeros((len(solution.sources), len(port.levels)))
    for i, source in enumerate(solution.sources):
        for weights, lost in _orders_lost(solution, i, side) if lossy.any() else []:
            power[i] += lossy * (lost @ weights).real
        if has_tail(source, port) and (lossy.any() or port.layers.k[-1].imag):
            edge = _edge(solution)
            nearest = min(abs(level - source.y) for level in port.levels if level != source.y)
            t, weights = _ray(nearest, 2 * GONE / edge)
            data, loads = _alone(solution, source, side, np.r_[edge + t, -edge - t])
            lost = _lost(data, data, loads, loads) @ np.tile(weights, 2)
            power[i] += np.r_[lossy[:-1], True] * lost.real / (2 * np.pi)
    return power


def _orders_lost(solution: Solution, i: int, side: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Weights, and what each layer loses at those values of alpha, summed over the stored orders."""
    source, port, data = solution.sources[i], solution.ports[side], solution.beyond(side)[i]
    offsets = 2 * np.pi * orders_of(data)
    for piece in solution.transform.rule:
        for samples in piece.resample(PRODUCT_RATE):
            xi = samples.alpha[:, None] + offsets
            own, mirrored = (
                np.moveaxis(np.tensordot(basis, data[piece.rows], 1), 0, 2)
                for basis in (samples.basis, samples.conjugate.conj())
            )
            lost = _lost(own, mirrored, source.incoming(port, xi), source.incoming(port, xi.conj()))
            yield samples.weight, lost.sum(axis=-1)


def _lost(data: np.ndarray, mirrored: np.ndarray, loads: dict, mirrored_loads: dict) -> np.ndarray:
    """(nodes, ...): the flux Im(conj(u) v) out of each node, less that into the next. `mirrored` is at conj(xi)."""

    def flux(own: np.ndarray, other: np.ndarray) -> np.ndarray:
        return (other[0].conj() * own[1] - own[0] * other[1].conj()) / 2j

    leaving = flux(data.swapaxes(0, 1), mirrored.swapaxes(0, 1))
    arriving = leaving.copy()
    for node, load in loads.items():
        arriving[node] = flux(data[node] + load, mirrored[node] + mirrored_loads[node])
    leaving[:-1] -= arriving[1:]
    return leaving


def carried_in_layers(port: Port, xi: np.ndarray, data: np.ndarray) -> float:
    """What a mode carries to the right within the layers, from its u and v (nodes, 2, orders)."""
    layers, total = port.layers, 0.0
    for layer, d in enumerate(layers.thickness):
        waves = waves_in(layers, layer, xi, data[layer, 0], data[layer, 1], data[layer + 1, 0])
        total += layers.a[layer].real * xi @ squared_integral(waves, d)
    return float(total)
