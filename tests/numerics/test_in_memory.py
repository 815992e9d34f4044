"""Whole solves through blochcell alone: from a geometry to a Purcell factor, with no case, store or scheduler."""

import numpy as np
import pytest
from scipy.special import j0
from shapes import circle, flat, rods, sinusoid, stack

import exact
from blochcell.basics.errors import GeometryError
from blochcell.elements.integrals import at_quadrature
from blochcell.equations.helmholtz import Helmholtz
from blochcell.geometry.parametric import parametric_curves
from blochcell.geometry.regions import Geometry, Interface
from blochcell.memory import solve
from blochcell.mesh.gmsh_session import why_unavailable
from blochcell.refinement.settings import Solver
from blochcell.solution.field import Points, field
from blochcell.solution.orders import orders
from blochcell.solution.power import shares
from blochcell.solution.purcell import purcell
from blochcell.sources.line import Line
from blochcell.sources.plane import Plane
from cases import gap

MESHERS = ["delaunay", pytest.param("gmsh", marks=pytest.mark.skipif(bool(why_unavailable()), reason="no gmsh"))]


@pytest.mark.parametrize(("wall", "sign"), [("dirichlet", -1), ("neumann", 1)])
def test_purcell_factor_over_a_mirror(wall, sign):
    """The last source is so far up that it has values of alpha of its own."""
    geometry, heights = stack((flat(0.0),), walled=True), np.array([30.0, 0.1, 0.9])
    answer = solve(geometry, Helmholtz(9.0, (1,), (wall,)), [Line.at(geometry, 3.2, y) for y in heights], Solver(1e-7))
    assert len(answer.families) == 2 and answer.conclusion.shortfall is None
    np.testing.assert_allclose(answer.each(purcell), 1 + sign * j0(18 * heights), atol=1e-7)


def test_source_in_a_guiding_film():
    geometry, indices = stack((flat(0.0), flat(-0.3)), walled=False), (1, 2, 1.45)
    answer = solve(geometry, Helmholtz(4.0, indices, (), "TM"), [Line.at(geometry, 0.05, -0.1)], Solver(1e-6))
    (solution,), x, y = answer.solutions, np.array([0.05, 7.3, -2.0]), np.array([-0.1, -0.2, 1.5])
    want = exact.layered(4.0, list(indices), [0, -0.3], True, (0.05, -0.1), x, y)
    assert gap(field(solution, Points(geometry, solution.space, x, y), "scattered"), want) < 1e-6
    assert purcell(solution)[0] == pytest.approx(1 + 4 * want[0].imag, abs=1e-6)
    assert shares(solution).sum() == pytest.approx(1, abs=1e-6)


def test_surface_gives_the_same_as_a_graph_and_as_a_parametric_curve():
    def unevenly(t):
        x = t + 0.1 * np.sin(2 * np.pi * t)
        return np.stack([x, 0.1 * np.cos(2 * np.pi * x)], axis=-1)

    factors = []
    for surface in (sinusoid(), tuple(parametric_curves(unevenly, -0.5, 0.5))):
        geometry = stack((surface,), walled=False)
        factors.append(
            solve(geometry, Helmholtz(7.0, (1, 1.5)), [Line.at(geometry, 0.2, 0.15)], Solver(1e-6)).each(purcell)
        )
    assert factors[0] == pytest.approx(factors[1], abs=1e-6)


@pytest.mark.parametrize("mesher", MESHERS)
@pytest.mark.parametrize("filling", [2.0, "dirichlet"])
def test_row_of_rods_is_regions_and_interfaces_like_any_other(filling, mesher):
    k, radius, angle, wanted = 8.0, 0.2, 0.5, np.array([-1, 0])
    equation = Helmholtz(k, (1,), (filling,)) if filling == "dirichlet" else Helmholtz(k, (1, filling))
    geometry = rods(radius, len(equation.indices))
    (solution,) = solve(geometry, equation, [Plane(angle=angle)], Solver(1e-7), mesher).solutions
    got = orders(solution, wanted)
    assert gap([got.r, got.t], exact.rod_orders(k, radius, filling, False, angle, wanted)) < 1e-7


@pytest.mark.parametrize("mesher", MESHERS)
def test_nested_regions_and_two_different_walls(mesher):
    """A hard wire in a glass sleeve, over an impedance wall."""
    ground = Interface(flat(-0.4)[0], 0, 3)
    geometry = Geometry((*circle((0.1, 0), 0.25, 1, 0), *circle((0.1, 0), 0.1, 2, 1), ground), media=2, below=3)
    x, y = np.array([0.1, 1.1, 0.3, -0.4, 0.1]), np.array([0.3, 0.0, 0.0, 0.0, -0.5])
    assert geometry.region_at(x, y).tolist() == [0, 2, 1, 0, 3]

    equation = Helmholtz(5.0, (1, 1.5), ("neumann", 2 + 1j))
    (solution,) = solve(geometry, equation, [Line.at(geometry, 0.1, 0.18)], Solver(1e-5), mesher).solutions
    space = solution.space
    weights, _ = at_quadrature(space, np.arange(len(space.elements)), np.ones(space.elements.shape))
    assert weights[space.region == 1].sum() == pytest.approx(np.pi * (0.25**2 - 0.1**2), rel=1e-9)
    assert set(space.walls[:, 2]) == {2, 3}
    assert shares(solution).sum() == pytest.approx(1, abs=1e-5) and shares(solution)[2, 0] > 0.1
    assert np.isnan(field(solution, Points(geometry, space, x, y))[0]).tolist() == [False, True, False, False, True]


def test_interface_with_its_regions_swapped_is_refused():
    geometry = Geometry(circle((0.0, 0.0), 0.2, 0, 1), media=2, below=0)
    with pytest.raises(GeometryError, match="wrong hands"):
        solve(geometry, Helmholtz(5.0, (1, 2)), [Plane(angle=0.1)], Solver())
