"""NGSolve's element matrices, combined anew for each alpha and condensed onto the elements' edges.

NGSolve could assemble each alpha itself, but takes some twenty times as long.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ngsolve as ng
import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import SuperLU, splu

from reference.mesh import Mesh


@dataclass(frozen=True)
class Batch:
    """The triangles, or the quadrilaterals. Matrices are (element, test function w, trial function v)."""

    dofs: np.ndarray
    interior: np.ndarray  # which of an element's unknowns no other element has
    eps: np.ndarray  # (element, 1, 1)
    mass: np.ndarray  # v w
    stiffness: np.ndarray  # grad v . grad w
    dx: np.ndarray  # w dv/dx
    dy: np.ndarray  # w dv/dy
    cross: np.ndarray  # dw/dx dv/dy - dw/dy dv/dx

    def bloch_stiffness(self, alpha: complex) -> np.ndarray:
        """(grad v + i alpha v e_x) . (grad w - i alpha w e_x)"""
        return self.stiffness + 1j * alpha * (self.dx.mT - self.dx) + alpha**2 * self.mass

    def bloch_cross(self, alpha: complex) -> np.ndarray:
        """The cross product of the same two vectors, the test function's first."""
        return self.cross - 1j * alpha * (self.dy + self.dy.mT)


def batches(mesh: Mesh, space: Any) -> list[Batch]:
    v, w = space.TnT()
    dv, dw = ng.grad(v), ng.grad(w)
    forms = (v * w, dv * dw, dv[0] * w, dv[1] * w, dw[0] * dv[1] - dw[1] * dv[0])
    integrators = [ng.SymbolicBFI(form, bonus_intorder=4) for form in forms]
    by_size = defaultdict(list)
    for element in space.Elements():
        matrices = [each.CalcElementMatrix(element.GetFE(), element.GetTrafo()).NumPy().copy() for each in integrators]
        eps = mesh.indices[element.mat] ** 2
        by_size[len(element.dofs)].append((list(element.dofs), [[eps]], *matrices))
    found = []
    for elements in by_size.values():
        dofs, *arrays = map(np.array, zip(*elements, strict=True))
        interior = np.array([space.CouplingType(int(dof)) == ng.COUPLING_TYPE.LOCAL_DOF for dof in dofs[0]])
        found.append(Batch(dofs, interior, *arrays))
    return found


class System:
    """Unknowns run through the space once for each component. `dirichlet` says which components vanish on walls."""

    def __init__(self, mesh: Mesh, space: Any, dirichlet: list[bool]) -> None:
        self.batches, self.size = batches(mesh, space), len(dirichlet) * space.ndof
        starts = space.ndof * np.arange(len(dirichlet))
        self.dofs = [np.hstack([batch.dofs + start for start in starts]) for batch in self.batches]
        self.interior = [np.tile(batch.interior, len(starts)) for batch in self.batches]
        on_walls = np.flatnonzero(list(space.GetDofs(mesh.mesh.Boundaries("wall"))))
        on_edges = [dofs[:, ~inner].ravel() for dofs, inner in zip(self.dofs, self.interior, strict=True)]
        self.free = np.setdiff1d(np.concatenate(on_edges), np.add.outer(starts[dirichlet], on_walls))

    def condense(self, element_matrices: Callable[[Batch], np.ndarray]) -> "Condensed":
        return Condensed(self, [element_matrices(batch) for batch in self.batches])


class Condensed:
    def __init__(self, system: System, matrices: list[np.ndarray]) -> None:
        self.system, self.parts, rows, columns, entries = system, [], [], [], []
        for matrix, dofs, inner in zip(matrices, system.dofs, system.interior, strict=True):
            i, b = np.flatnonzero(inner), np.flatnonzero(~inner)
            inverse, to_edges = np.linalg.inv(matrix[:, i[:, None], i]), matrix[:, b[:, None], i]
            lift = -inverse @ matrix[:, i[:, None], b]
            self.parts.append((dofs[:, i], dofs[:, b], inverse, to_edges, lift))
            entries.append((matrix[:, b[:, None], b] + to_edges @ lift).ravel())
            rows.append(np.repeat(dofs[:, b], len(b), axis=1).ravel())
            columns.append(np.tile(dofs[:, b], len(b)).ravel())
        places = np.concatenate(rows), np.concatenate(columns)
        whole = sparse.csr_matrix((np.concatenate(entries), places), shape=(system.size, system.size))
        self.matrix = whole[system.free][:, system.free]

    def solve(self, factors: SuperLU, load: np.ndarray) -> np.ndarray:
        """All the unknowns, given the factors of `matrix` with any terms on the edges added."""
        load, solution = load.astype(complex), np.zeros(self.system.size, complex)
        for inner, edges, inverse, to_edges, _ in self.parts:
            solution[inner] = np.einsum("eij,ej->ei", inverse, load[inner])
            np.subtract.at(load, edges, np.einsum("ebi,ei->eb", to_edges, solution[inner]))
        solution[self.system.free] = factors.solve(load[self.system.free])
        for inner, edges, _, _, lift in self.parts:
            solution[inner] += np.einsum("eib,eb->ei", lift, solution[edges])
        return solution


def factorise(matrix: sparse.spmatrix, pivoting: float = 1e-3) -> SuperLU:
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=pivoting, options=options)
