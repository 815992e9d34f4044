"""One DtN line with all components of the field, which meet there and in the flat layers beyond it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from blochcell.cell.ports import Port
from blochcell.layers.channels import Channels, slope_terms, times
from blochcell.layers.recursion import Reflection

PortLoads = dict[int, np.ndarray]  # by node beyond a port: (the falls in u and in a du/dn, ..., orders, columns)


@dataclass(frozen=True, eq=False)
class Beyond:
    """For the horizontal wavenumbers `xi` (..., orders). There is one of `ports` for each component."""

    ports: Sequence[Port]
    xi: np.ndarray

    @property
    def channels(self) -> Channels:
        equation = self.ports[0].equation
        return Channels.of(len(self.ports), self.xi, equation.gamma, equation.k0, self.ports[0].outward)

    def admittances(self, absorbed: np.ndarray | bool) -> np.ndarray:
        """Y (..., orders, channels): i kappa where an order is `absorbed`, and else that of the first medium."""
        each = []
        for layers in (port.channel for port in self.ports):
            outgoing = 1j * layers.a[0] * layers.beta(0, self.xi)
            each.append(np.where(absorbed, 1j * layers.kappa(self.xi), outgoing))
        return np.stack(each, axis=-1)

    def slope_terms(self, region: int) -> np.ndarray:
        """X in a medium. A wall has none, since E_z is 0 on it and H_z has no flux there."""
        coupling = self.ports[0].equation.own.coupling
        return slope_terms(coupling[region] if region < len(coupling) else 0, self.xi, self.ports[0].outward)

    def reflections(self, loads: Sequence[PortLoads], columns: int) -> list[Reflection]:
        """Of each channel, for the `loads` of each component."""
        by_channel: Sequence[PortLoads] = loads
        if (channels := self.channels).sine is not None:
            by_channel = [{} for _ in loads]
            for node in loads[0]:
                values, slopes = np.stack([each[node] for each in loads], axis=-2)
                fluxes = slopes + times(self.slope_terms(self.ports[0].exterior.regions[node]), values)
                for channel, falls in enumerate(np.moveaxis(np.array(channels.split(values, fluxes)), -2, 0)):
                    by_channel[channel][node] = falls
        return [
            Reflection(port.channel, self.xi, each, columns) for port, each in zip(self.ports, by_channel, strict=True)
        ]

    def by_component(self, filled: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Each one's value and a du/dn, from each channel's u and v. All are (..., orders, columns, nodes, 2)."""
        if (channels := self.channels).sine is None:
            return list(filled)
        both = np.stack(filled, axis=-4)
        for node, region in enumerate(self.ports[0].exterior.regions):
            values, fluxes = channels.join(both[..., node, 0], both[..., node, 1])
            both[..., node, 0], both[..., node, 1] = values, fluxes - times(self.slope_terms(region), values)
        return list(np.moveaxis(both, -4, 0))
