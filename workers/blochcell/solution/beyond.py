"""The field beyond a DtN line: in any flat layers, and in the half-space after them.

Each function gives (sources, derivatives, points), where the derivatives are u and, with `gradient`, du/dx and du/dy.
"""

import numpy as np

from blochcell.cell.ports import Port
from blochcell.solution import layers
from blochcell.solution.bessel import Disc
from blochcell.solution.exterior import outgoing
from blochcell.solution.solution import Solution
from blochcell.sources.base import Source


def beyond(
    solution: Solution, side: int, x: np.ndarray, y: np.ndarray, inside: np.ndarray, gradient: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The field, and (sources, points) whether that is the scattered one and not the total one.

    `inside` is y moved off any interface, into the layer that the point belongs to.
    """
    port, sources = solution.ports[side], solution.sources
    values = np.empty((len(sources), 1 + 2 * gradient, len(x)), complex)
    scattered = np.ones((len(sources), len(x)), bool)

    # Right beside an emitter in the layers, the total field less ui has no digits left. So us is continued inwards.
    discs = [_disc(solution, port, source) for source in sources]
    central = np.array([np.zeros(len(x), bool) if disc is None else disc.is_central(x, y) for disc in discs])
    if (rest := np.flatnonzero(~central.all(axis=0))).size:
        values[..., rest], scattered[:, rest] = _by_layer(solution, side, x[rest], y[rest], inside[rest], gradient)
    on_circles: dict[Disc, np.ndarray] = {}
    for i, (disc, chosen) in enumerate(zip(discs, central, strict=True)):
        if disc is not None and chosen.any():
            if disc not in on_circles:
                around_x, around_y = disc.circle()
                on_circles[disc] = _by_layer(solution, side, around_x, around_y, around_y, False)[0][:, 0]
            values[i][:, chosen] = disc.derivatives(on_circles[disc][i], x[chosen], y[chosen])[: values.shape[1]]
    return values, scattered


def _disc(solution: Solution, port: Port, source: Source) -> Disc | None:
    """Round an emitter that is among the port's layers."""
    if source.singularity is None or source.y not in port.levels[1:]:
        return None
    room = min(solution.geometry.clearance(source.singularity), abs(source.y - port.levels[0]))
    return Disc((source.home + source.x, source.y), room, solution.k(source))


def _by_layer(
    solution: Solution, side: int, x: np.ndarray, y: np.ndarray, inside: np.ndarray, gradient: bool
) -> tuple[np.ndarray, np.ndarray]:
    port, sources = solution.ports[side], solution.sources
    passed = np.searchsorted(port.outward * np.array(port.levels), port.outward * inside)
    layer_of = np.clip(passed - 1, 0, len(port.levels) - 1 - port.is_wall)
    values = np.empty((len(sources), 1 + 2 * gradient, len(x)), complex)
    scattered = np.zeros((len(sources), len(x)), bool)
    for layer in np.unique(layer_of).tolist():
        chosen = np.flatnonzero(layer_of == layer)
        at_x, at_y = x[chosen], y[chosen]
        if in_half_space := layer == len(port.levels) - 1:
            here = _in_half_space(solution, side, at_x, at_y, gradient)
        else:
            here = layers.field_in_layer(solution, side, layer, at_x, at_y, gradient)
        for i, source in enumerate(sources):
            if layers.has_tail(source, port):
                here[i] += layers.tail(solution, i, side, layer, at_x, at_y, gradient)
            if in_half_space:
                scattered[i, chosen] = source.comes_through(port)
            elif source.entry(port) is not None and source.region == port.exterior.regions[layer]:
                here[i] -= source.derivatives(solution.k(source), at_x - source.home, at_y, gradient)
                scattered[i, chosen] = True
        values[:, :, chosen] = here
    return values, scattered


def _in_half_space(solution: Solution, side: int, x: np.ndarray, y: np.ndarray, gradient: bool) -> np.ndarray:
    """The total field, or for a source that lies there the scattered one."""
    port, trace = solution.ports[side], solution.outermost(side)
    homes = np.array([source.home for source in solution.sources])
    values = np.empty((len(homes), 1 + 2 * gradient, len(x)), complex)
    for home in np.unique(homes):
        values[homes == home] = outgoing(solution.transform.rule, port, trace[homes == home], x - home, y, gradient)

    # The trace radiates outwards. Its incident part must not, and the mirror image of the source takes that away.
    for rows, source in zip(values, solution.sources, strict=True):
        if source.comes_through(port):
            image = source.derivatives(port.k, x - source.home, 2 * port.level - y, gradient)
            image[2:] *= -1
            rows -= image
    return values
