"""Fields that go as exp(i gamma z), from NGSolve's coupled form for E_z and H_z. Walls are perfect conductors."""

import numpy as np
import scipy.sparse as sparse

from reference.cell import Cell
from reference.mesh import Resolution
from reference.scene import Scene, vertical
from reference.system import Batch, System, factorise


class Elements:
    """A `vector.Scatterer`."""

    def __init__(self, scene: Scene, level: int) -> None:
        # A dipole takes thousands of solves, and lies well clear of the corners.
        coarser = Resolution(order=2 + 2 * level, rings=2 + level)
        self.scene, cell = scene, Cell(scene, coarser if scene.source["kind"] == "dipole" else Resolution.at(level))
        self.lattice, self.top = cell.lattice, cell.top
        self.system = System(cell.mesh, cell.space, dirichlet=[True, False])
        self.ports = [sparse.block_diag([port, port], format="csr")[:, self.system.free] for port in cell.ports]

    def scatter(self, alpha: float, gamma: complex, down: np.ndarray) -> list[np.ndarray]:
        xi, k0 = alpha + self.lattice, self.scene.k0

        def element_matrices(batch: Batch) -> np.ndarray:
            kappa2 = k0**2 * batch.eps - gamma**2
            own = batch.bloch_stiffness(alpha) / kappa2 - batch.mass
            coupling = gamma / (k0 * kappa2) * batch.bloch_cross(alpha)
            return np.block([[batch.eps * own, coupling], [-coupling, own]])

        matrix = self.system.condense(element_matrices).matrix
        coming = down.reshape(2 * len(xi), -1)
        for port, n, outward in zip(self.ports, self.scene.half_spaces, (1, -1), strict=False):
            kappa2 = (k0 * n) ** 2 - gamma**2
            normal = 1j * self.scene.period * np.outer([n * n, 1], vertical(kappa2 - xi**2)).ravel() / kappa2
            along = 1j * self.scene.period * outward * gamma * xi / (k0 * kappa2)
            symbol = sparse.diags([-normal, along, -along], [0, len(xi), -len(xi)])
            matrix = matrix + port.conj().T @ symbol @ port
            if outward == 1:
                load = port.conj().T @ (-2 * normal[:, None] * coming)
        solution = factorise(matrix).solve(load)
        up, *below = ((port @ solution).reshape(down.shape) for port in self.ports)
        return [up - down, *below]
