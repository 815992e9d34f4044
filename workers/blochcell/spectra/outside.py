"""What lies beyond one DtN line, for many plane waves at once. On the line, each order obeys

    v = symbol u + load + m,   with v = a du/dn.

Over layers the symbol is their admittance, i kappa (1 + rho) / (1 - rho); see `layers/recursion.py`. That has poles,
so the orders nearest to one take the symbol i kappa, and keep the wave m that returns as an unknown.
"""

import numpy as np

from blochcell.basics.waves import vertical_wavenumber
from blochcell.cell.exterior import Exterior
from blochcell.layers.recursion import Reflection
from blochcell.spectra.waves import PlaneWaves

KEPT_ORDERS = 2  # at normal incidence, the orders j and -j meet a pole together


class Outside:
    """Arrays are (points, orders), for the orders `j`."""

    def __init__(self, waves: PlaneWaves, exterior: Exterior, j: np.ndarray, flat: bool) -> None:
        self.waves, self.exterior = waves, exterior
        self.xi = waves.alpha[:, None] + 2 * np.pi * j
        self.own = j == waves.own_order[:, None]
        self.layers = waves.layers(exterior)
        self.is_wall = self.layers.wall is not None
        self.incident = self.own * np.exp(-1j * waves.beta * exterior.levels[-1])[:, None] * (exterior.outward > 0)
        arriving = -2j * waves.power[:, None] * self.incident
        self.kept = np.empty((len(waves), 0), int)
        self.reflection = None
        if not exterior.is_layered:
            self.symbol, self.load = 1j * self.layers.a[:, :1] * self.beta(0), arriving
        else:
            falls = np.array([0 * arriving, arriving])[..., None]
            self.reflection = Reflection(self.layers, self.xi, {len(exterior.levels) - 1: falls}, 1)
            self._take_admittance(self.reflection, flat)
        if flat:  # the other orders are not excited, and are absorbed lest one that grazes make the matrix singular
            self.symbol = np.where(self.own, self.symbol, 1j * self.layers.kappa(self.xi))

    def _take_admittance(self, reflection: Reflection, flat: bool) -> None:
        absorbed = flat & ~self.own
        self.rho, self.sigma = np.where(absorbed, 0, reflection.rho), reflection.sigma[..., 0]
        self.kept = np.argsort(np.abs(1 - self.rho), axis=1, kind="stable")[:, :KEPT_ORDERS]
        rho, sigma = self.rho.copy(), self.sigma.copy()
        for values in (rho, sigma):
            np.put_along_axis(values, self.kept, 0, axis=1)
        self.symbol, self.load = 1j * reflection.kappa * (1 + rho) / (1 - rho), sigma / (1 - rho)

    def beta(self, layer: int) -> np.ndarray:
        return vertical_wavenumber(self.layers.k[:, layer, None], self.xi)

    def of_kept(self, values: np.ndarray) -> np.ndarray:
        """The kept orders of `values` (points, ..., orders)."""
        return np.take_along_axis(values, self.kept.reshape(len(values), *[1] * (values.ndim - 2), -1), axis=-1)

    def at_nodes(self, u: np.ndarray, m: np.ndarray) -> np.ndarray:
        """(points, orders, nodes, u and v) just outside each node, from u on the line and the kept orders' m."""
        returned = np.zeros_like(u)
        np.put_along_axis(returned, self.kept, m, axis=1)
        v = self.symbol * u + self.load + returned
        if self.reflection is None:
            return np.stack([u, v - self.load], axis=-1)[:, :, None]
        return self.reflection.fill_in(u[..., None], v[..., None])[:, :, 0]
