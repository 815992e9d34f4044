"""A(alpha)^-1 for loads on the skeleton and in the unmeshed layers.

A layered port absorbs in A, with the symbol i kappa. The wave that its layers send back, m = v - i kappa u, is then
one more load conj(F) m, and a small system for m closes the loop: m = rho (m + 2i kappa F^T w) + sigma.
"""

from typing import NamedTuple

import numpy as np

from blochcell.cell.cell import Cell
from blochcell.layers.recursion import Reflection

PortLoads = dict[int, np.ndarray]  # by node beyond a port: (the falls in u and v, alphas, orders, columns)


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
) -> Response:
    """`loads` is (alphas, s, columns), and is overwritten. `beyond` has the loads outside each port.

    A flat stack does not mix orders, so those that a load does not hold can be given any condition. With `only` the
    one that it does hold, the others are absorbed, lest one that grazes or is guided make A singular.
    """
    fourier, columns = cell.fourier_matrices(alphas, wide), loads.shape[2]
    xi = alphas[:, None] + 2 * np.pi * cell.orders
    absorbed = np.zeros(len(cell.orders), bool) if only is None else cell.orders != only
    symbols, reflections, returning = [], {}, []
    for i, (port, places, matrix) in enumerate(zip(cell.ports, cell.port_places, fourier, strict=True)):
        if i in cell.layered:
            reflections[i] = Reflection(port.layers, xi, beyond[i], columns)
            symbols.append(1j * reflections[i].kappa)
            returning.append(np.zeros((*loads.shape[:2], len(cell.orders)), complex))
            returning[-1][:, places] = matrix.conj()
        else:
            symbols.append(np.where(absorbed, 1j * port.layers.kappa(xi), port.symbol(xi)))
            if beyond[i]:
                loads[:, places] += (matrix @ beyond[i][0][1].conj()).conj()

    values = cell.inverse_times(alphas, wide, np.concatenate([loads, *returning], axis=2), symbols, fourier)
    traces = [f.swapaxes(1, 2) @ values[:, places] for places, f in zip(cell.port_places, fourier, strict=True)]
    in_layers = np.empty((columns, len(alphas), 0, 2, len(cell.orders)), complex)
    if reflections:
        returned = _returned(list(reflections.values()), [traces[i] for i in reflections], absorbed)
        values, *traces = (each[..., :columns] + each[..., columns:] @ returned for each in (values, *traces))
        filled = []
        for (i, reflection), m in zip(reflections.items(), np.split(returned, len(reflections), axis=1), strict=True):
            filled.append(reflection.fill_in(traces[i], m + 1j * reflection.kappa[..., None] * traces[i]))
        in_layers = np.concatenate(filled, axis=3).transpose(2, 0, 3, 4, 1)
        in_layers[:, ~wide, :, :, 0] = 0  # the order that only a wide alpha takes
    return Response(values, np.stack(traces, axis=1).transpose(3, 0, 1, 2), in_layers)


def _returned(reflections: list[Reflection], traces: list[np.ndarray], absorbed: np.ndarray) -> np.ndarray:
    """m (alphas, orders of all layered ports, columns). `traces` are those of the loads, and then of each unit m."""
    rho = np.concatenate([np.where(absorbed, 0, each.rho) for each in reflections], axis=1)[..., None]
    kappa = np.concatenate([each.kappa for each in reflections], axis=1)[..., None]
    sigma = np.concatenate([each.sigma for each in reflections], axis=1)
    from_loads, from_m = np.split(2j * kappa * np.concatenate(traces, axis=1), [sigma.shape[2]], axis=2)
    identity = np.eye(rho.shape[1])
    return np.linalg.solve(identity - rho * (identity + from_m), rho * from_loads + sigma)
