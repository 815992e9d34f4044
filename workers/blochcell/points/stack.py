"""One plane wave of a point emitter in flat layers, for each size q of its wavenumber along them.

In each channel (see `layers/channels.py`) there are two basic waves: G, whose slope falls by 1 across the emitter's
height, and D, whose value does. In the unbounded medium G = (i / 2 beta) exp(i beta |y - y0|), and D = dG/dy.
"""

from typing import NamedTuple

import numpy as np

from blochcell.cell.exterior import Exterior
from blochcell.cell.ports import Port, ports
from blochcell.equations.base import Equation
from blochcell.geometry.planar import TOUCH
from blochcell.geometry.regions import Geometry
from blochcell.layers.recursion import Reflection
from blochcell.layers.waves import waves_in


class Layer(NamedTuple):
    side: int  # 0 above the emitter, and 1 below it
    number: int  # counted outwards. Both sides' layer 0 is the emitter's own.


class Stack:
    """The layers as far as the nearest wall or half-space on either side of the height y0."""

    def __init__(self, geometry: Geometry, equation: Equation, y0: float) -> None:
        self.y0 = y0
        self.sides = [ports(equation, [_outwards(geometry, y0, outward)]) for outward in (1, -1)]

    def layer_at(self, y: float) -> Layer | None:
        """None behind a wall."""
        side = int(y < self.y0)
        port = self.sides[side][0]
        number = max(0, int(np.searchsorted(port.outward * np.array(port.levels), port.outward * y)) - 1)
        return None if port.is_wall and number == len(port.levels) - 1 else Layer(side, number)


def _outwards(geometry: Geometry, y0: float, outward: int) -> Exterior:
    heights = np.unique([outward * each.curve.start[1] for each in geometry.borders])
    heights = heights[(np.diff(heights, prepend=-np.inf) > TOUCH) & (heights > outward * y0)]
    levels = np.r_[y0, outward * heights]
    regions = geometry.region_at(np.zeros(len(levels)), levels + outward * TOUCH)
    count = 1 + np.flatnonzero(np.r_[regions[:-1] >= geometry.media, True])[0]
    return Exterior(tuple(levels[:count].tolist()), tuple(regions[:count].tolist()), outward)


class Waves:
    """Its arrays are (channels, G and D, q)."""

    def __init__(self, stack: Stack, q: np.ndarray) -> None:
        self.stack, self.q = stack, q
        by_channel = [_at_nodes(up, down, q) for up, down in zip(*stack.sides, strict=True)]
        self.at_nodes = [np.array(each) for each in zip(*by_channel, strict=True)]  # by side: (..., nodes, u and v)

    def leaving(self, side: int) -> np.ndarray:
        """u where that side's half-space begins."""
        return self.at_nodes[side][..., -1, 0]

    def at(self, layer: Layer, y: float) -> np.ndarray:
        """u and du/dy, on a new first axis. In the emitter's own layer they lack its direct wave."""
        if layer.number:
            return sum(self._waves(layer, y))  # type: ignore[return-value]
        echoes = [self._waves(Layer(side, 0), y)[1] for side in (0, 1) if self.stack.sides[side][0].is_layered]
        return sum(echoes, np.zeros((2, *self.leaving(0).shape), complex))

    def _waves(self, layer: Layer, y: float) -> list[np.ndarray]:
        """The one that runs outwards, and then, but in a half-space, the one that runs inwards."""
        (side, number), own = layer, self.stack.sides[layer.side]
        port, data = own[0], self.at_nodes[side]
        s = (y - port.levels[number]) * port.outward
        if number == len(port.levels) - 1:
            return [_wave(self.leaving(side), port.channel.beta(-1, self.q), s, port.outward)]
        found = [
            waves_in(each.channel, number, self.q, uv[..., number, 0], uv[..., number, 1], uv[..., number + 1, 0])
            for each, uv in zip(own, data, strict=True)
        ]
        beta, rest = found[0].beta, port.channel.thickness[number] - s
        return [
            _wave(np.array([each.outward for each in found]), beta, s, port.outward),
            _wave(np.array([each.inward for each in found]), beta, rest, -port.outward),
        ]


def _wave(amplitude: np.ndarray, beta: np.ndarray, way: float, direction: int) -> np.ndarray:
    u = amplitude * np.exp(1j * beta * way)
    return np.array([u, 1j * direction * beta * u])


def _at_nodes(up: Port, down: Port, q: np.ndarray) -> list[np.ndarray]:
    """By side, (G and D, q, nodes, u and v). Each side allows the multiples of one pair (u, v) at the emitter."""
    sides = [Reflection(port.channel, q, {}, 2) for port in (up, down)]
    (u_up, v_up), (u_down, v_down) = ((1 - each.rho, 1j * each.kappa * (1 + each.rho)) for each in sides)
    a, wronskian = up.channel.a[0], u_up * v_down + u_down * v_up
    upper = np.c_[-a * u_down, -v_down] / wronskian[:, None]
    lower = np.c_[-a * u_up, v_up] / wronskian[:, None]
    return [
        sides[0].fill_in(upper * u_up[:, None], upper * v_up[:, None]).swapaxes(0, 1),
        sides[1].fill_in(lower * u_down[:, None], lower * v_down[:, None]).swapaxes(0, 1),
    ]
