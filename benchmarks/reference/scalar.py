"""TE and TM on a grating. The Bloch phase is in the equation, and a line source is a Dirac load in the mesh."""

from typing import Any

import ngsolve as ng
import numpy as np
import scipy.sparse as sparse

from reference import incident, zone
from reference.cell import Cell
from reference.mesh import Resolution
from reference.scene import Scene, vertical
from reference.system import Batch, Condensed, System, factorise

SIDES = ("reflected", "transmitted")


def wall_term(scene: Scene, index: Any, v: Any, w: Any) -> Any:
    """-a (ik/zeta) v w on an impedance wall, with the a and the k of the medium that touches it."""
    n = ng.BoundaryFromVolumeCF(index)
    a, _ = scene.coefficients(n * n)
    return -a * 1j * scene.k0 * n / complex(scene.wall["impedance"]) * v * w * ng.ds("wall", bonus_intorder=4)


class Grating:
    def __init__(self, scene: Scene, level: int) -> None:
        self.scene, self.source, self.cell = scene, scene.source, Cell(scene, Resolution.at(level))
        self.space = self.cell.space
        self.system = System(self.cell.mesh, self.space, [scene.dirichlet])
        self.wall = sparse.csr_matrix((self.space.ndof,) * 2)
        if isinstance(scene.wall, dict):
            form = ng.BilinearForm(wall_term(scene, self.cell.mesh.index, *self.space.TnT()))
            rows, columns, entries = map(np.array, form.Assemble().mat.COO())
            self.wall = sparse.csr_matrix((entries, (rows, columns)), self.wall.shape)
            self.wall.eliminate_zeros()

        self.line = self.source["kind"] == "line"
        if self.line:
            x, y = self.source["position"]
            self.at_source = self.cell.mesh.functionals(self.space, self.cell.mesh.fold(x), y)
            n = self.cell.mesh.index_at(self.cell.mesh.fold(x), y)
            self.a, self.weights = scene.coefficients(n * n)[0], incident.line_weights(self.source, scene.k0 * n)

    def betas(self, alpha: complex) -> list[np.ndarray]:
        return [vertical((self.scene.k0 * n) ** 2 - (alpha + self.cell.lattice) ** 2) for n in self.scene.half_spaces]

    def admittances(self, alpha: complex) -> list[np.ndarray]:
        """a beta in each half-space. An order's flux is the real part times its squared amplitude."""
        pairs = zip(self.scene.half_spaces, self.betas(alpha), strict=True)
        return [self.scene.coefficients(n * n)[0] * beta for n, beta in pairs]

    def condense(self, alpha: complex) -> tuple[Condensed, sparse.spmatrix]:
        """The elements, and their matrix with the terms of the wall and of both ends."""

        def element_matrices(batch: Batch) -> np.ndarray:
            a, b = self.scene.coefficients(batch.eps)
            return a * batch.bloch_stiffness(alpha) - self.scene.k0**2 * b * batch.mass

        elements, on_edges, free = self.system.condense(element_matrices), self.wall, self.system.free
        for port, admittance in zip(self.cell.ports, self.admittances(alpha), strict=True):
            on_edges = on_edges - port.conj().T @ sparse.diags(1j * self.cell.period * admittance) @ port
        return elements, elements.matrix + on_edges[free][:, free]

    def bands_below(self, alpha: float) -> int:
        """Where nothing radiates or absorbs the matrix is Hermitian, and Sylvester's law counts its negative pivots."""
        return int(np.sum(factorise(self.condense(alpha)[1], pivoting=0).U.diagonal().real < 0))

    def taken_at_source(self, weights: np.ndarray, alpha: complex) -> np.ndarray:
        """The row that applies weights . (1, d/dx, d/dy) to exp(i alpha x) v."""
        phase = np.exp(1j * alpha * self.source["position"][0])
        return phase * (weights @ self.at_source + 1j * alpha * weights[1] * self.at_source[0])

    def solve(self, alpha: complex, down: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """v for the amplitudes that come down at the top, and the amplitudes that leave at each end."""
        (elements, matrix), period = self.condense(alpha), self.cell.period
        load = self.cell.ports[0].conj().T @ (-2j * period * self.admittances(alpha)[0] * down)
        if self.line:  # a single source is period / 2 pi times the integral of a phased row of them
            load += self.a * period / (2 * np.pi) * self.taken_at_source(self.weights, -alpha)
        v = elements.solve(factorise(matrix), load)
        up, *below = (port @ v for port in self.cell.ports)
        return v, [up - down, *below]

    def coming_down(self, alpha: complex) -> np.ndarray:
        xi = alpha + self.cell.lattice
        return 0 * xi if self.line else incident.beam_spectrum(self.source, self.scene.k, xi, self.cell.top)

    def efficiencies(self) -> dict[str, Any]:
        xi, step = self.scene.k * np.sin(np.radians(self.source["angle"])), 2 * np.pi / self.cell.period
        alpha = xi - step * round(xi / step)
        orders = np.rint((alpha + self.cell.lattice - xi) / step).astype(int)
        _, leaving = self.solve(alpha, (orders == 0) + 0j)
        admittances, found = self.admittances(alpha), {}
        for side, n, admittance, amplitudes in zip(SIDES, self.scene.half_spaces, admittances, leaving, strict=False):
            shares = admittance.real * abs(amplitudes) ** 2 / admittances[0][orders == 0].real
            carried = (admittance.real > 0) & (n.imag == 0)
            found[side] = dict(zip(orders[carried].tolist(), shares[carried].tolist(), strict=True))
        return found

    def far_field(self, degrees: float) -> complex:
        """By stationary phase, from the spectrum at xi = k sin(theta)."""
        theta, k, step = np.radians(degrees), self.scene.k, 2 * np.pi / self.cell.period
        order = round(k * np.sin(theta) / step)
        alpha = k * np.sin(theta) - order * step
        up = self.solve(alpha, self.coming_down(alpha))[1][0][len(self.cell.lattice) // 2 + order]
        found = np.sqrt(-2j * np.pi * k) * np.cos(theta) * up * np.exp(-1j * k * np.cos(theta) * self.cell.top)
        if self.line and self.cell.mesh.region_at(*self.source["position"]) == 0:  # the scattered field lacks its own
            found -= incident.line_far_field(self.source, k, theta)
        return found

    def fields(self, points: list[list[float]], tolerance: float, detour: float) -> dict[str, Any]:
        """The total field at the points, the shares that leave, and a line source's Purcell factor."""
        cell, scene = self.cell, self.scene
        inside = [cell.bottom < y < cell.top for _, y in points]
        rows = [
            cell.mesh.functionals(self.space, cell.mesh.fold(x), y)[0] if meshed else None
            for (x, y), meshed in zip(points, inside, strict=True)
        ]

        def integrand(alpha: complex) -> np.ndarray:
            down = self.coming_down(alpha)
            v, leaving = self.solve(alpha, down)
            xi, betas, values = alpha + cell.lattice, self.betas(alpha), []
            for (x, y), row in zip(points, rows, strict=True):
                if row is not None:
                    values.append(np.exp(1j * alpha * x) * row @ v)
                else:
                    side, distance = (0, y - cell.top) if y >= cell.top else (1, cell.bottom - y)
                    values.append(leaving[side] @ np.exp(1j * xi * x + 1j * betas[side] * distance))
            # By Parseval's theorem. The path is complex only where nothing leaves.
            fluxes = [2 * np.pi * each.real * (alpha.imag == 0) for each in self.admittances(alpha)]
            values += [flux @ abs(amplitudes) ** 2 for flux, amplitudes in zip(fluxes, leaving, strict=True)]
            own = self.taken_at_source(self.weights.conj(), alpha) @ v if self.line else fluxes[0] @ abs(down) ** 2
            return np.array([*values, own])

        marks = [sign * scene.k0 * n.real for n in scene.half_spaces if n.imag == 0 for sign in (1, -1)]
        if not self.line:
            marks += list(scene.k * np.sin(incident.beam_angles(self.source, scene.k)))
        total = np.zeros(len(points) + len(cell.ports) + 1, complex)
        for a, b in zone.segments(marks, cell.period):
            bound = scene.lossless and not any(beta.real.any() for beta in self.betas((a + b) / 2))
            if self.line or not bound:
                detours = zone.round_bound_modes(self.bands_below, a, b, detour) if bound else []
                total += zone.over_segment(integrand, a, b, tolerance, detours)

        field, fluxes, own = total[: len(points)], total[len(points) : -1].real, total[-1]
        emitted = (self.a * own).imag if self.line else own.real
        clear = zip(SIDES, scene.half_spaces, fluxes, strict=False)
        found = {"field": field, "power": {side: flux / emitted for side, n, flux in clear if n.imag == 0}}
        if self.line:
            return found | {"purcell": own.imag / incident.free_power(self.source)}
        direct = [incident.beam_field(self.source, scene.k, x, y) if y >= cell.top else 0 for x, y in points]
        return found | {"field": field + direct}
