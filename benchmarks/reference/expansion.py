"""Rayleigh's method: E_z and H_z are sums of plane waves in each layer, matched on every surface.

It needs no mesh, and converges for smooth surfaces that are shallow. A wall is a perfect conductor.
"""

import numpy as np

from reference.formulas import evaluate
from reference.scene import Scene, vertical

STEP = 1e-30  # f'(x) = Im f(x + i STEP) / STEP, with no cancellation


class Expansion:
    """A `vector.Scatterer`."""

    def __init__(self, scene: Scene, orders: int) -> None:
        self.scene, self.eps = scene, [n * n for n in scene.indices]
        self.lattice = 2 * np.pi / scene.period * np.arange(-orders, orders + 1)
        x = np.linspace(0, scene.period, 4 * orders + 8, endpoint=False)  # twice what the orders alone would need
        samples = [evaluate(surface["profile"], x + 1j * STEP, np) for surface in scene.surfaces]
        self.heights, self.slopes = [each.real for each in samples], [each.imag / STEP for each in samples]
        self.levels = [each.mean() for each in self.heights]
        self.top = self.levels[0]
        self.harmonics = np.exp(1j * np.outer(x, self.lattice))
        self.project = self.harmonics.conj().T / len(x)

    def traces(self, surface: int, layer: int, up: bool, xi: np.ndarray, gamma: complex) -> np.ndarray:
        """What must match on a surface, for the amplitudes of E_z and H_z that go one way in a layer beside it."""
        k0, eps = self.scene.k0, self.eps[layer]
        kappa2 = k0**2 * eps - gamma**2
        beta = (1 if up else -1) * vertical(kappa2 - xi**2)
        origin = self.levels[layer if up else max(layer - 1, 0)]  # the surface that the waves leave, so that they decay
        waves = self.harmonics * np.exp(1j * np.outer(self.heights[surface] - origin, beta))
        value, sloped = self.project @ waves, self.project @ (self.slopes[surface][:, None] * waves)
        along, across = 1j * (value * xi + sloped * beta), 1j * (value * beta - sloped * xi)
        zero = np.zeros_like(value)
        if surface + 1 == len(self.eps):  # on a conductor, E_z and the normal derivative of H_z vanish
            return np.block([[value, zero], [zero, across]])
        tangential_e = [gamma * along / kappa2, k0 * across / kappa2]
        tangential_h = [-k0 * eps * across / kappa2, gamma * along / kappa2]
        return np.block([[value, zero], [zero, value], tangential_e, tangential_h])

    def scatter(self, alpha: float, gamma: complex, down: np.ndarray) -> list[np.ndarray]:
        xi, size, surfaces = alpha + self.lattice, 2 * len(self.lattice), len(self.heights)
        # Each surface sends waves up into the layer above it, and down into the one below unless that is a wall.
        unknown = [(surface + below, not below) for surface in range(surfaces) for below in (0, 1)]
        unknown = [(layer, up) for layer, up in unknown if layer < len(self.eps)]
        matrix = np.zeros((size * len(unknown),) * 2, complex)
        for number, (layer, up) in enumerate(unknown):
            for surface, sign in ((layer, 1), (layer - 1, -1)):
                if 0 <= surface < surfaces:
                    block, row = sign * self.traces(surface, layer, up, xi, gamma), 2 * size * surface
                    matrix[row : row + len(block), number * size : (number + 1) * size] = block
        first = -self.traces(0, 0, False, xi, gamma) @ down.reshape(size, -1)
        found = np.linalg.solve(matrix, np.pad(first, [(0, len(matrix) - len(first)), (0, 0)]))
        return [found[:size].reshape(down.shape), found[-size:].reshape(down.shape)][: len(self.scene.half_spaces)]
