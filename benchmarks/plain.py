"""The plain method: assemble with scikit-fem, then one sparse factorisation for each alpha.

It is the tests' oracle and the benchmarks' baseline. It takes its mesh from a store, and shares nothing else with
the fast path but the element. It serves straight-sided meshes under a Dirichlet or Neumann wall, or open below.
"""

from pathlib import Path

import numpy as np
import scipy.sparse as sp
import xarray as xr
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, FacetBasis, MeshTri
from skfem.helpers import dot, grad

from blochcell.elements.lagrange import ElementTriLagrange


class PlainCell:
    def __init__(self, level: xr.DataTree, k0: float, indices: list[complex], tm: bool, wall: str | None) -> None:
        family, order = level["sources0"], level.attrs["order"]
        stored = level.root["meshes"][level.attrs["mesh"]]
        triangles = stored["elements"].values[:, :3]
        x, y = family["x"].values, family["y"].values
        mesh = MeshTri(np.array([x, y])[:, : triangles.max() + 1].copy(), triangles.T.copy())
        basis = Basis(mesh, ElementTriLagrange(order), intorder=2 * order)
        n = np.array(indices, complex)
        self.k, self.a = k0 * n, n ** (-2 * tm)
        a, k = (values[stored["region"].values][:, None] for values in (self.a, self.k))
        self.matrix = BilinearForm(lambda u, v, _: a * (dot(grad(u), grad(v)) - k**2 * u * v), dtype=complex).assemble(
            basis
        )
        self.period, self.modes, self.top = np.ptp(x), level.attrs["modes"], y.max()

        def on(axis: int, at: float) -> np.ndarray:
            return mesh.facets_satisfying(lambda p: np.abs(p[axis] - at) < 1e-12 * self.period, boundaries_only=True)

        self.lines = [self._line(basis, on(1, at)) for at in ([y.max()] if wall else [y.max(), y.min()])]
        free = np.ones(len(x), bool)
        if wall == "dirichlet":
            frame = np.r_[on(0, x.min()), on(0, x.max()), on(1, y.max())]
            free[basis.get_dofs(np.setdiff1d(mesh.boundary_facets(), frame)).all()] = False
        sides = [basis.get_dofs(on(0, at)).all() for at in (x.min(), x.max())]
        self.left, self.right = (side[free[side]][np.argsort(y[side[free[side]]])] for side in sides)
        free[self.right] = False
        self.kept = np.flatnonzero(free)

    def _line(self, basis: Basis, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray, sp.csr_matrix]:
        """Its nodes, its quadrature points, and the shape functions there times the weights."""
        length = np.ptp(basis.mesh.p[0, basis.mesh.facets[:, facets]], axis=0).max()
        t, w = np.polynomial.legendre.leggauss(basis.elem.maxdeg + 6 + int(4 * self.modes * length / self.period))
        line = FacetBasis(basis.mesh, basis.elem, facets=facets, quadrature=((t[None] + 1) / 2, w / 2))
        x = np.array(line.global_coordinates())[0].ravel()
        values = np.array([(np.array(shape[0]) * line.dx).ravel() for shape in line.basis])
        rows, columns = np.repeat(line.element_dofs, len(t), axis=1), np.tile(np.arange(len(x)), len(values))
        nodes = basis.get_dofs(facets).all()
        return nodes, x, sp.csr_matrix((values.ravel(), (rows.ravel(), columns)), (basis.N, len(x)))[nodes]

    def solve(self, alpha: float, source: tuple[float, float]) -> np.ndarray:
        """w for a line source above the DtN line."""
        xi = alpha + 2 * np.pi / self.period * np.arange(-self.modes, self.modes + 1)
        matrix, load = self.matrix, np.zeros(self.matrix.shape[0], complex)
        for end, (nodes, x, shapes) in zip((0, -1), self.lines, strict=False):
            beta = np.sqrt(self.k[end] ** 2 - xi**2)
            tests = shapes @ np.exp(1j * np.outer(x, xi))
            dtn = (tests * (1j * self.a[end] * beta / self.period)) @ tests.conj().T
            where = np.repeat(nodes, len(nodes)), np.tile(nodes, len(nodes))
            matrix = matrix - sp.csr_matrix((dtn.ravel(), where), matrix.shape)
            if end == 0:
                drive = np.exp(-1j * xi * source[0] + 1j * beta * (source[1] - self.top))
                load[nodes] = self.a[0] / self.period * tests @ drive
        phases = np.r_[np.ones(len(self.kept)), np.full(len(self.left), np.exp(1j * alpha * self.period))]
        columns = np.r_[np.arange(len(self.kept)), np.searchsorted(self.kept, self.left)]
        fold = sp.csr_matrix((phases, (np.r_[self.kept, self.right], columns)), (len(load), len(self.kept)))
        system = (fold.conj().T @ matrix @ fold).tocsc()
        factors = splu(
            system,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=1e-3,
            relax=1,
            panel_size=8,
            options={"SymmetricMode": True},
        )
        return fold @ factors.solve(fold.conj().T @ load)


def finest_level(store: Path) -> xr.DataTree:
    levels = xr.open_datatree(store, engine="zarr", consolidated=False)["wavelength0"].children.values()
    return max(levels, key=lambda level: level["sources0"].sizes["node"])
