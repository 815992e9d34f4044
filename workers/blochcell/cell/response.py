"""A(alpha)^-1 for loads on the skeleton and in the unmeshed layers.

A layered port absorbs in A, with the symbol i kappa. The wave that its layers send back, m = v - i kappa u, is then
one more load conj(F) m, and a small system for m closes the loop: m = rho (m + 2i kappa u) + sigma. With several
components, u, v and m are those of the channels; see `layers/channels.py`.
"""

from typing import NamedTuple

import numpy as np

from blochcell.cell.cell import Cell
from blochcell.cell.line import Beyond, PortLoads
from blochcell.layers.channels import Condition, times
from blochcell.layers.recursion import Reflection


class Response(NamedTuple):
    values: np.ndarray  # (alphas, s, columns)
    rayleigh: np.ndarray  # (columns, alphas, ports, orders)
    layers: np.ndarray  # (columns, alphas, nodes of all layered ports, u and v, orders)


def respond(
    cell: Cell,
    alphas: np.ndarray,
    wide: np.ndarray,
    loads: np.ndarray,
    beyond: list[PortLoads],
    only: int | None = None,
    in_cell_only: bool = False,
) -> Response:
    """`loads` is (alphas, s, columns), and is overwritten. `beyond` has the loads outside each port.

    A flat stack does not mix orders, so those that a load does not hold can be given any condition. With `only` the
    one that it does hold, the others are absorbed, lest one that grazes or is guided make A singular.
    With `in_cell_only`, the field in the layers is left empty.
    """
    fourier, columns = cell.fourier_matrices(alphas, wide), loads.shape[2]
    absorbed = np.zeros(len(cell.orders), bool) if only is None else cell.orders != only
    lines = cell.lines(alphas)
    conditions = [line.channels.condition(line.admittances(absorbed | line.ports[0].is_layered)) for line in lines]
    reflections, returning = {}, []
    for i, line in enumerate(lines):
        own = cell.ports_of(i)
        if line.ports[0].is_layered:
            reflections[i] = line.reflections(beyond[own], columns)
            returning.append(_returning_loads(cell, cell.port_places[own], fourier[i], conditions[i]))
            continue
        for places, incoming in zip(cell.port_places[own], beyond[own], strict=True):
            if incoming:
                loads[:, places] += (fourier[i] @ incoming[0][1].conj()).conj()

    all_loads = np.concatenate([loads, *returning], axis=2)
    values = cell.inverse_times(alphas, wide, all_loads, [each.dtn for each in conditions], fourier)
    traces = [
        np.stack([matrix.swapaxes(1, 2) @ values[:, places] for places in cell.port_places[cell.ports_of(i)]], axis=2)
        for i, matrix in enumerate(fourier)
    ]
    in_layers = np.empty((columns, len(alphas), 0, 2, len(cell.orders)), complex)
    if reflections:
        returned = _returned(reflections, conditions, traces, absorbed)
        values = values[..., :columns] + values[..., columns:] @ returned
        traces = [each[..., :columns] + each[..., columns:] @ returned[:, None] for each in traces]
    if reflections and not in_cell_only:
        filled = []
        for i, m in zip(reflections, np.split(returned, len(reflections), axis=1), strict=True):
            filled += _filled_in(lines[i], reflections[i], conditions[i], traces[i], m.reshape(traces[i].shape))
        in_layers = np.concatenate(filled, axis=3).transpose(2, 0, 3, 4, 1)
        in_layers[:, ~wide, :, :, 0] = 0  # the order that only a wide alpha takes
    return Response(values, np.concatenate(traces, axis=2).transpose(3, 0, 2, 1), in_layers)


def _returning_loads(cell: Cell, places: list[np.ndarray], fourier: np.ndarray, condition: Condition) -> np.ndarray:
    """(alphas, s, orders times channels): the load of a unit m in each."""
    loads = np.zeros((len(fourier), len(cell.unknowns), len(cell.orders), cell.components), complex)
    for component, rows in enumerate(places):
        shares = np.broadcast_to(condition.load[..., component, :], (len(fourier), *loads.shape[2:]))
        loads[:, rows] = fourier.conj()[..., None] * shares[:, None]
    return loads.reshape(*loads.shape[:2], -1)


def _returned(
    reflections: dict[int, list[Reflection]],
    conditions: list[Condition],
    traces: list[np.ndarray],
    absorbed: np.ndarray,
) -> np.ndarray:
    """m (alphas, orders and channels of all layered lines, columns). `traces`: of the loads, then of each unit m."""

    def stacked(name: str) -> np.ndarray:
        by_line = [np.stack([getattr(each, name) for each in line], axis=2) for line in reflections.values()]
        return np.concatenate(by_line, axis=1)

    rho = np.where(np.tile(absorbed, len(reflections))[:, None], 0, stacked("rho"))
    count, size = len(rho), rho[0].size
    rho, kappa, sigma = (each.reshape(count, size, -1) for each in (rho, stacked("kappa"), stacked("sigma")))
    identity, columns = np.eye(size), sigma.shape[2]
    u = []
    for i, unit in zip(reflections, np.split(identity, len(reflections)), strict=True):
        u.append(times(conditions[i].trace, traces[i]))
        u[-1][..., columns:] += times(conditions[i].echo, unit.reshape(*traces[i].shape[1:3], size))
    from_loads, from_m = np.split(2j * kappa * np.concatenate(u, axis=1).reshape(count, size, -1), [columns], axis=2)
    return np.linalg.solve(identity - rho * (identity + from_m), rho * from_loads + sigma)


def _filled_in(
    line: Beyond, reflections: list[Reflection], condition: Condition, trace: np.ndarray, m: np.ndarray
) -> list[np.ndarray]:
    """By component, (alphas, orders, columns, nodes, 2)."""
    u = times(condition.trace, trace) + times(condition.echo, m)
    return line.by_component(
        [
            each.fill_in(u[:, :, i], m[:, :, i] + 1j * each.kappa[..., None] * u[:, :, i])
            for i, each in enumerate(reflections)
        ]
    )
