"""What lies beyond one DtN line, for many plane waves at once. On the line, each order obeys in each channel

    v = Y u + known + m,   with v = a du/dn.

Over layers Y is their admittance, i kappa (1 + rho) / (1 - rho); see `layers/recursion.py`. That has poles, and so
has the DtN map that it makes. So the orders nearest to one take Y = i kappa, and keep the wave m that returns as an
unknown.
"""

import numpy as np

from blochcell.cell.exterior import Exterior
from blochcell.layers.channels import Channels, times
from blochcell.layers.recursion import Reflection
from blochcell.spectra.waves import PlaneWaves

KEPT_ORDERS = 2  # at normal incidence, the orders j and -j meet a pole together


class Outside:
    """Arrays are (points, orders, channels), for the orders `j`, and those of the orders alone lack the last axis."""

    def __init__(self, waves: PlaneWaves, exterior: Exterior, j: np.ndarray, flat: bool) -> None:
        self.waves, self.exterior = waves, exterior
        self.xi = waves.alpha[:, None] + 2 * np.pi * j
        self.own = j == waves.own_order[:, None]
        gamma, k0, azimuth = waves.gamma[:, None], waves.k0[:, None], waves.azimuth[:, None]
        self.channels = Channels.of(waves.components, self.xi, gamma, k0, exterior.outward, azimuth)
        self.layers = [waves.layers(exterior, channel) for channel in range(waves.components)]
        self.is_wall = self.layers[0].wall is not None
        self.kappa = np.stack([each.kappa(self.xi) for each in self.layers], axis=-1)

        at_last_node = waves.amplitudes * np.exp(-1j * waves.beta * exterior.levels[-1])[:, None]
        self.incident = self.own[..., None] * at_last_node[:, None] * (exterior.outward > 0)
        self.arriving = -2j * self.factors(-1) * waves.beta[:, None, None] * self.incident
        absorbed = (flat & ~self.own)[
            ..., None
        ]  # not excited, and absorbed lest one that grazes make a singular matrix
        self.kept = np.empty((len(waves), 0), int)
        self.reflections: list[Reflection] = []
        if exterior.is_layered:
            self._take_admittance(absorbed)
        else:
            self.admittance, self.known = np.where(absorbed, 1j * self.kappa, self.outgoing(0)), self.arriving
        self.condition = self.channels.condition(self.admittance)

    def _take_admittance(self, absorbed: np.ndarray) -> None:
        for layers, arriving in zip(self.layers, np.moveaxis(self.arriving, -1, 0), strict=True):
            falls = np.array([0 * arriving, arriving])[..., None]
            self.reflections.append(Reflection(layers, self.xi, {layers.nodes - 1: falls}, 1))
        self.rho = np.where(absorbed, 0, np.stack([each.rho for each in self.reflections], axis=-1))
        self.sigma = np.concatenate([each.sigma for each in self.reflections], axis=-1)

        to_pole = np.abs(1 - self.rho).min(axis=-1)
        if self.channels.sine is not None:  # the DtN map has its poles where the layers allow U = 0
            u, v = (each[..., None] * np.eye(2) for each in (1 - self.rho, 1j * self.kappa * (1 + self.rho)))
            to_pole = np.minimum(to_pole, np.abs(np.linalg.det(self.channels.join(u, v)[0])))
        self.kept = np.argsort(to_pole, axis=1, kind="stable")[:, :KEPT_ORDERS]
        rho, sigma = self.rho.copy(), self.sigma.copy()
        for values in (rho, sigma):
            np.put_along_axis(values, self.kept[..., None], 0, axis=1)
        self.admittance, self.known = 1j * self.kappa * (1 + rho) / (1 - rho), sigma / (1 - rho)

    def beta(self, layer: int) -> np.ndarray:
        return self.layers[0].beta(layer, self.xi)

    def factors(self, layer: int) -> np.ndarray:
        """a, as (points, 1, channels)."""
        return np.stack([each.a[:, [layer]] for each in self.layers], axis=-1)

    def outgoing(self, layer: int) -> np.ndarray:
        """Y = i a beta, were that layer a half-space."""
        return 1j * self.factors(layer) * self.beta(layer)[..., None]

    def of_kept(self, values: np.ndarray) -> np.ndarray:
        """The kept orders of `values` (points, orders, ...)."""
        return values[np.arange(len(values))[:, None], self.kept]

    def at_nodes(self, trace: np.ndarray, m: np.ndarray) -> np.ndarray:
        """(points, orders, channels, nodes, u and v) just outside each node, from U on the line and the kept m."""
        returned = self.known.copy()
        np.put_along_axis(returned, self.kept[..., None], m.reshape(len(m), -1, trace.shape[-1]), axis=1)
        u = times(self.condition.trace, trace[..., None]) + times(self.condition.echo, returned[..., None])
        v = self.admittance[..., None] * u + returned[..., None]
        if not self.reflections:
            return np.stack([u, v - self.known[..., None]], axis=-1)
        return np.concatenate([each.fill_in(u[:, :, i], v[:, :, i]) for i, each in enumerate(self.reflections)], axis=2)
