"""One order in a stack of flat layers: (a u')' + a beta^2 u = 0 along the outward coordinate, with v = a u'.

The stack has nodes 0 ... n. Node 0 is the DtN line, and past node n lies a half-space or a wall. A load (g, f) at a
node makes u fall by g and v by f across it, going out.

What lies beyond a node imposes one linear relation there, P u + Q v = S. It is carried inwards by transfer matrices
that are scaled to stay bounded, and are entire in beta^2. The admittance -P / Q has poles, so it is never formed.
The line sees a reflection coefficient instead: with any kappa > 0,

    v - i kappa u = rho (v + i kappa u) + sigma,

and |rho| <= 1 for a real xi, since the stack makes no power.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from blochcell.basics.waves import vertical_wavenumber

NEARLY_ZERO = 1e-30  # stands for z = 0 in expm1(z) / z


@dataclass(frozen=True, eq=False)
class Layers:
    """The arrays of k and a, and `wall`, may have leading axes over several frequencies."""

    thickness: np.ndarray  # (n,)
    k: np.ndarray  # (..., n), or (..., n + 1) with a half-space
    a: np.ndarray
    wall: np.ndarray | None = None  # (..., 2): P and Q on a wall

    @property
    def nodes(self) -> int:
        return len(self.thickness) + 1

    def beta(self, layer: int, xi: np.ndarray) -> np.ndarray:
        return vertical_wavenumber(self.k[..., layer, None], xi)

    def kappa(self, xi: np.ndarray) -> np.ndarray:
        """Of the size of a beta in the first layer, but never zero."""
        return np.abs(self.a[..., :1]) * np.hypot(np.abs(self.k[..., :1]), np.abs(xi))

    def last_relation(self, xi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """P and Q past node n. In a half-space the wave goes out: v = i a beta u."""
        if self.wall is not None:
            return self.wall[..., :1] + 0 * xi, self.wall[..., 1:] + 0 * xi
        return -1j * self.a[..., -1:] * self.beta(-1, xi), np.ones(xi.shape, complex)


class Transfer(NamedTuple):
    """exp(i beta d) times the matrix [[cos, sin / (a beta)], [-a beta sin, cos]] that takes (u, v) across a layer."""

    diagonal: np.ndarray
    upper: np.ndarray
    lower: np.ndarray
    phase: np.ndarray  # exp(i beta d)


def transfer(layers: Layers, layer: int, xi: np.ndarray) -> Transfer:
    beta, a, d = layers.beta(layer, xi), layers.a[..., layer, None], layers.thickness[layer]
    z = np.where(beta == 0, NEARLY_ZERO, 2j * beta * d)
    change = np.expm1(z)
    sine_over_beta = d * change / z
    return Transfer(1 + change / 2, sine_over_beta / a, -a * beta**2 * sine_over_beta, np.exp(z / 2))


class Reflection:
    """The stack as the line sees it, for `xi` (..., orders) and `loads` (2, ..., orders, columns) by node."""

    def __init__(self, layers: Layers, xi: np.ndarray, loads: dict[int, np.ndarray], columns: int) -> None:
        self.kappa = layers.kappa(xi)
        self._loads = loads
        self._steps: list[tuple[Transfer, np.ndarray, np.ndarray, np.ndarray]] = []
        p, q = layers.last_relation(xi)
        s = np.zeros((*p.shape, columns), complex)
        for node in reversed(range(layers.nodes)):
            if node in loads:
                s = s + p[..., None] * loads[node][0] + q[..., None] * loads[node][1]
            scale = 1 / (1j * self.kappa * q - p)
            p, q, s = p * scale, q * scale, s * scale[..., None]
            if node:
                step = transfer(layers, node - 1, xi)
                self._steps.insert(0, (step, p, q, s))
                p, q = p * step.diagonal + q * step.lower, p * step.upper + q * step.diagonal
                s = s * step.phase[..., None]
        self.rho = -(1j * self.kappa * q + p)
        self.sigma = 2j * self.kappa[..., None] * s

    def fill_in(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """(..., orders, columns, nodes, 2): u and v just outside each node, from u and v on the line.

        At the next node they obey its relation, and give the right value of v + i kappa u when carried back.
        """
        kappa, values = self.kappa[..., None], []
        for node in range(len(self._steps) + 1):
            if node in self._loads:
                u, v = u - self._loads[node][0], v - self._loads[node][1]
            values.append(np.stack([u, v], axis=-1))
            if node < len(self._steps):
                step, p, q, s = self._steps[node]
                outgoing = (v + 1j * kappa * u) * step.phase[..., None]
                of_u = (1j * self.kappa * step.diagonal - step.lower)[..., None]
                of_v = (step.diagonal - 1j * self.kappa * step.upper)[..., None]
                p, q = p[..., None], q[..., None]
                determinant = of_u * q - of_v * p
                u, v = (outgoing * q - of_v * s) / determinant, (of_u * s - outgoing * p) / determinant
        return np.stack(values, axis=-2)

    def alone(self) -> np.ndarray:
        """The same with nothing on the line's other side but an absorber: v + i kappa u = 0 there."""
        return self.fill_in(self.sigma / (-2j * self.kappa[..., None]), self.sigma / 2)
