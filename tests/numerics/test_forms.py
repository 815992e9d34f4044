"""The batched kernel against scikit-fem, on the very forms that the equation states."""

import numpy as np
import pytest
import scipy.linalg
from shapes import coated_wall
from skfem import Basis, BilinearForm, ElementTriP4, FacetBasis, MeshTri
from skfem.helpers import grad

from blochcell.elements import assembly, kernel, low_order
from blochcell.elements.forms import WeakForm
from blochcell.elements.lagrange import ElementTriLagrange
from blochcell.elements.space import Space
from blochcell.equations.helmholtz import Helmholtz, helmholtz
from blochcell.mesh.mesh import Mesh
from blochcell.mesh.nodes import build_space
from cases import gap

EQUATION = Helmholtz(5.0, (1.2, 0.4 + 3j), (1.5 + 1j,), "TM")


@BilinearForm
def lopsided(e, h, v, w, c):
    """Two components, and every kind of term, with no symmetry to hide a transposition."""
    return (
        c.c * grad(e)[0] * grad(w)[1] + 2 * grad(h)[1] * v - c.c * h * grad(w)[0] + e * v + 3 * grad(e)[1] * grad(v)[1]
    )


FORMS = {"helmholtz": EQUATION.volume_form(), "lopsided": WeakForm(lopsided, {"c": np.array([0.5, 2 + 1j])}, 2)}


def crooked_square(order):
    grid = MeshTri().refined(1)
    points = grid.p.T + 0.08 * np.random.default_rng(0).uniform(-1, 1, grid.p.T.shape)
    return MeshTri(points.T.copy(), grid.t), build_space(
        Mesh(points, grid.t.T, np.arange(8) % 2, {}, np.empty(0)), order
    )


def summed(space: Space, nodes, matrices):
    total = np.zeros((len(space.nodes),) * 2, matrices.dtype)
    np.add.at(total, (nodes[:, :, None], nodes[:, None]), matrices)
    return total


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("order", [1, 2])
def test_kernel_equals_scikit_fem_on_curved_low_order_elements(order, form):
    space = coated_wall(order)
    assert space.curved.any() == (order > 1)
    every = np.arange(len(space.elements))
    assert gap(*(each.element_matrices(space, FORMS[form], every) for each in (kernel, low_order))) < 1e-12
    edges = space.wall_edges
    wall = EQUATION.wall_form(space.region[edges.element], space.walls[:, 2])
    assert gap(*(each.edge_matrices(space, wall, edges, 5) for each in (kernel, low_order))) < 1e-12


@pytest.mark.parametrize("order", [3, 5, 8])
def test_kernel_equals_scikit_fems_assembly_of_the_same_forms_at_high_order(order):
    mesh, space = crooked_square(order)
    element, volume = ElementTriLagrange(order), EQUATION.volume_form()
    coefficients = {name: values[space.region, None] for name, values in volume.coefficients.items()}
    theirs = BilinearForm(volume.form.form, dtype=complex).assemble(Basis(mesh, element), **coefficients)
    assert (
        gap(summed(space, space.elements, kernel.element_matrices(space, volume, np.arange(8))), theirs.toarray())
        < 1e-12
    )

    edges = space.boundary
    wall = EQUATION.wall_form(np.ones(8, int), np.full(8, 2))
    constants = {name: values[0] for name, values in wall.coefficients.items()}
    theirs = BilinearForm(wall.form.form, dtype=complex).assemble(FacetBasis(mesh, element), **constants)
    assert gap(summed(space, edges.nodes, assembly.edge_matrices(space, wall, edges)), theirs.toarray()) < 1e-12


def test_elements_have_the_spectrum_of_scikit_fems_own():
    """The two have different nodes but span the same space."""
    mesh, space = crooked_square(4)
    spectra = []
    for assemble in (
        lambda c: summed(space, space.elements, kernel.element_matrices(space, WeakForm(helmholtz, c), np.arange(8))),
        lambda c: helmholtz.assemble(Basis(mesh, ElementTriP4()), a=1.0, k_squared=float(c["k_squared"][0])).toarray(),
    ):
        stiffness, with_mass = (assemble({"a": np.ones(2), "k_squared": np.full(2, each)}) for each in (0.0, -1.0))
        spectra.append(scipy.linalg.eigvalsh(stiffness, with_mass - stiffness))
    assert gap(*spectra) < 1e-10


@pytest.mark.parametrize("order", [1, 2, 3])
def test_scikit_fem_assembles_the_low_orders(order, monkeypatch):
    calls, elemental = [], BilinearForm.elemental
    monkeypatch.setattr(BilinearForm, "elemental", lambda *args, **named: calls.append(1) or elemental(*args, **named))
    assembly.element_matrices(coated_wall(order), EQUATION.volume_form(), np.arange(3))
    assert bool(calls) == (order < 3)
