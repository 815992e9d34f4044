"""One condensed cell takes any load, and any equation."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from shapes import bare_cell, coated_wall
from skfem import BilinearForm
from skfem.helpers import dot, grad

from blochcell.cell import condense, fronts, transform
from blochcell.cell.loads import CondensedLoads, Load, LocalLoad, condense_columns
from blochcell.cell.ports import fourier_matrix, order_numbers
from blochcell.elements.assembly import element_matrices
from blochcell.elements.forms import WeakForm
from blochcell.equations.helmholtz import Helmholtz
from cases import gap

ALPHAS, NOT_WIDE = np.array([0.7, -0.7, 2.9]), np.zeros(3, bool)


def solved(cell, *loads):
    return transform.solve(cell, CondensedLoads(cell, loads), ALPHAS, NOT_WIDE)


def nodal(values, shift=0):
    return Load((LocalLoad(np.flatnonzero(values), values[values != 0], shift),))


def dense_solve(space, equation, modes, alpha, f, wall_values):
    """The whole cell's matrix, with nothing condensed or compressed."""
    matrix = np.zeros((len(space.nodes),) * 2, complex)
    local = element_matrices(space, equation.volume_form(), np.arange(len(space.elements)))
    np.add.at(matrix, (space.elements[:, :, None], space.elements[:, None]), local)
    line = fourier_matrix(space, space.box[1, 1], modes)
    fourier, xi = line(np.array([alpha]))[0, :, 1:], alpha + 2 * np.pi * order_numbers(modes)[1:]
    matrix[np.ix_(line.nodes, line.nodes)] -= fourier.conj() * equation.dtn_symbol(0, 0, xi) @ fourier.T

    (left, right), fixed = space.sides, np.unique(space.wall_edges.nodes)
    tie = np.eye(len(matrix), dtype=complex)
    tie[right, left] = np.exp(1j * alpha)
    tie = np.delete(tie, np.r_[right, fixed], axis=1)
    u = np.zeros(len(matrix), complex)
    u[fixed] = wall_values(np.array([alpha]), space.nodes[fixed])[:, 0]
    return u + tie @ np.linalg.solve(tie.conj().T @ matrix @ tie, tie.conj().T @ (f - matrix @ u))


@pytest.mark.parametrize("growth", [fronts.GROWTH, 1.5], ids=["direct", "delayed"])
@pytest.mark.parametrize(("order", "size", "film"), [(5, 0.3, 1.5 + 0.1j), (4, 0.3, 2.0), (2, 0.1, 2.0)])
def test_new_loads_anywhere_need_no_new_condensation(order, size, film, growth, monkeypatch):
    monkeypatch.setattr(fronts, "GROWTH", growth)
    monkeypatch.setattr("blochcell.cell.ports.SPARE_NODES", 0)  # so that even this short line is compressed
    space, equation = coated_wall(order, size), Helmholtz(4.0, (1, film), ("dirichlet",), "TM")
    cell = bare_cell(space, equation, 2)
    monkeypatch.setattr(condense.Condenser, "eliminate", None)

    def on_wall(alphas, points):
        return np.exp(1j * np.outer(points[:, 0], alphas + 2 * np.pi))

    rng = np.random.default_rng(order)
    for loaded in (cell.size, 4):
        f = (rng.permutation(cell.size) < loaded) * (rng.normal(size=(cell.size, 2)) @ [1, 1j])
        w = solved(cell, nodal(f, shift=2), Load(nodal(f).local, wall_values=on_wall)).w
        for i, alpha in enumerate(ALPHAS):
            shifted = dense_solve(space, equation, 2, alpha, f * np.exp(-2j * alpha), lambda *at: 0 * on_wall(*at))
            assert gap(w[0, i], shifted) < 1e-9
            assert gap(w[1, i], dense_solve(space, equation, 2, alpha, f, on_wall)) < 1e-9


@pytest.mark.slow
def test_threads_can_condense_loads_on_one_cell_at_once():
    cell = bare_cell(coated_wall(1, 0.02), Helmholtz(4.0, (1, 9.0), ("dirichlet",)), 2)
    f = np.random.default_rng(0).normal(size=(cell.size, 64)) + 0j
    want = condense_columns(cell, f.copy())
    with ThreadPoolExecutor(4) as pool:
        for got in pool.map(lambda _: condense_columns(cell, f.copy()), range(24)):
            assert gap(got.z, want.z) < 1e-12


@BilinearForm
def coupled(e, h, v, w, c):
    each = dot(grad(e), grad(v)) + dot(grad(h), grad(w)) - c.k_squared * (e * v + h * w)
    return each - c.coupling * (e * w + h * v)


@dataclass(frozen=True)
class Coupled(Helmholtz):
    """Two fields that mix in the film. Their sum and difference each see a film of their own index."""

    coupling: float = 0.0
    second_fixed: bool = True

    components = ("e", "h")

    def coefficients(self, *given):
        return super().coefficients(*given)._replace(flux_factors=np.ones((2, 2)), channel_factors=np.ones((2, 2)))

    def volume_form(self):
        return WeakForm(coupled, {"k_squared": self.wavenumbers**2, "coupling": np.array([0, self.coupling])}, 2)

    def is_fixed(self, wall, component):
        return component == 0 or self.second_fixed


@pytest.mark.parametrize("order", [2, 5])
def test_equation_with_two_unknowns_to_a_node(order, monkeypatch):
    monkeypatch.setattr("blochcell.cell.ports.SPARE_NODES", 0)
    space = coated_wall(order, 0.6 / order if order < 3 else 0.3)
    e, h = np.random.default_rng(1).normal(size=(2, len(space.nodes))) + 0j

    def scalar(k_squared, wall, f):
        return solved(bare_cell(space, Helmholtz(4.0, (1, np.sqrt(k_squared) / 4), (wall,)), 2), nodal(f))

    both = solved(bare_cell(space, Coupled(4.0, (1, 1.5), ("dirichlet",), coupling=11), 2), nodal(np.c_[e, h].ravel()))
    even, odd = scalar(36 + 11, "dirichlet", (e + h) / 2), scalar(36 - 11, "dirichlet", (e - h) / 2)
    assert gap(both.w, np.stack([even.w + odd.w, even.w - odd.w], axis=-1)) < 1e-10
    assert (
        gap(both.rayleigh, np.concatenate([even.rayleigh + odd.rayleigh, even.rayleigh - odd.rayleigh], axis=2)) < 1e-10
    )

    apart = solved(
        bare_cell(space, Coupled(4.0, (1, 1.5), ("dirichlet",), second_fixed=False), 2), nodal(np.c_[e, h].ravel())
    )
    assert gap(apart.w, np.stack([scalar(36, "dirichlet", e).w, scalar(36, "neumann", h).w], axis=-1)) < 1e-10
