"""Convergence rates, from both sides, in each of the mesh size, the order, the zone nodes and the DtN modes."""

import numpy as np
import pytest
from shapes import bare_cell, stack

import exact
from blochcell.cell import transform
from blochcell.cell.loads import CondensedLoads
from blochcell.elements.integrals import at_quadrature
from blochcell.equations.helmholtz import Helmholtz
from blochcell.geometry.curves import Graph
from blochcell.mesh.build import build_mesh
from blochcell.mesh.mesh import quartered
from blochcell.mesh.nodes import build_space
from blochcell.mesh.sizing import MeshPlan
from blochcell.refinement.schedule import Schedule
from blochcell.sources.buried import Buried
from blochsweep import AccuracyWarning, solve
from blochsweep.paper.errors import compute_table
from blochsweep.plan.meshing import choose_mesher
from cases import SINUSOID, case, gap, line, scatter

BURIED = {"kind": "buried", "position": [0.1, 0.3]}
WAVY = "1 + 0.1*cos(2*pi*x)"


def buried_field(k, x, y):
    return exact.line(k, (0.1, 0.3), x, y) - exact.line(k, (0.1, -0.3), x, y)


@pytest.mark.parametrize("order", range(1, 15))
def test_each_order_converges_at_its_rate_on_a_curved_surface(order):
    """At one alpha, with the wavenumber raised with the order to keep the error above rounding."""
    geometry = stack(((Graph((-0.5, 0.9), (0.5, 0.9), lambda x: 1 + 0.1 * np.cos(2 * np.pi * x)),),), walled=True)
    mesh = build_mesh(geometry, MeshPlan(1.3, None, (0.3,), (0.3,)), choose_mesher())
    for _ in range(2 if order < 3 else 1):
        mesh = quartered(mesh)
    k, source, errors = 1.0 + (3 + 0.2 * order) * order, Buried(x=0.1, y=0.3), []
    for each in (mesh, quartered(mesh)):
        space = build_space(each, order)
        cell = bare_cell(space, Helmholtz(k, (1,), ("dirichlet",)), 12 + 2 * order)
        loads = CondensedLoads(cell, [source.load(geometry, cell.equation, space, {})])
        w = transform.solve(cell, loads, np.array([0.7]), np.array([False])).w[0, 0]
        chosen = np.flatnonzero(space.nodes[space.elements[:, :3], 1].min(axis=1) < 1.15)
        weights, fields = at_quadrature(space, chosen, w[space.elements[chosen]])
        points = (space.reference.tables[2] @ space.nodes[space.elements[chosen]]).reshape(-1, 2)
        want = source.transform(complex(k), np.array([0.7]), points).reshape(weights.shape)
        errors.append(np.sqrt(np.sum(weights * np.abs(fields[2] - want) ** 2) / weights.sum()))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order + 1, abs=0.3 + 0.04 * order)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_observed_rates_of_a_source_in_the_cell(order):
    solver = {"order": order, "mesh_size": [0.08, 0.04, 0.02], "nodes": 24, "height": 0.7}
    found = solve(case(("0.04*cos(2*pi*x)", "pec"), line(0.1, 0.45), 1.6, solver=solver)).convergence().isel(level=-1)
    assert found.l2_rate.item() == pytest.approx(order + 1, abs=0.35)
    assert found.h1_rate.item() == pytest.approx(order, abs=0.35)


def test_gauss_converges_fast_and_the_trapezoid_rule_as_n_to_the_minus_three_halves():
    x, y = scatter(0, (-0.5, 0.5), (1.1, 1.2))

    def error(quadrature, nodes):
        solver = {"order": 12, "mesh_size": 0.3, "quadrature": quadrature, "nodes": nodes}
        return gap(solve(case((WAVY, "pec"), BURIED, 1.0, solver=solver)).field(x, y), buried_field(2 * np.pi, x, y))

    assert np.log2(error("trapezoid", 40) / error("trapezoid", 80)) == pytest.approx(1.5, abs=0.05)
    assert error("gauss", 8) > 1e-6
    assert error("gauss", 20) < 1e-11


def test_dtn_truncation_falls_exponentially_and_is_reported():
    x, y = scatter(1, (-0.5, 0.5), (0.16, 0.2))
    want = solve(case((SINUSOID, "pec"), line(0.1, 0.9), 1.3, 1e-8)).field(x, y)
    errors = []
    for modes in (2, 4, 6):
        with pytest.warns(AccuracyWarning, match="solver.modes is too small"):
            result = solve(case((SINUSOID, "pec"), line(0.1, 0.9), 1.3, 1e-7, {"modes": modes, "height": 0.22}))
        errors.append(gap(result.field(x, y), want))
        assert errors[-1] < result.error_estimate.item() < 100 * errors[-1]
    assert 3 < errors[0] / errors[1] < 100
    assert 3 < errors[1] / errors[2] < 100


@pytest.mark.parametrize(("example", "no_mesh_error"), [(1, 1.21e-2), (3, 1.36e-2), (6, None)])
def test_paper_on_its_coarse_meshes(example, no_mesh_error):
    table = compute_table(example, 0.08, None)
    assert np.all(table.l2 < np.where(np.array(table.sizes) > 0.1, 3, 1.5) * table.published)
    if no_mesh_error:
        assert table.l2[0, -1] == pytest.approx(no_mesh_error, rel=0.03)
        assert np.log2(table.l2[0, -1] / table.l2[1, -1]) == pytest.approx(1.5, abs=0.07)
        assert np.log2(table.h1[-1, 0] / table.h1[-1, 1]) == pytest.approx(1, abs=0.15)
    else:
        assert table.l2[-1, 0] == pytest.approx(1.10e-1, rel=0.15)


def test_corner_grading_is_what_restores_the_rate(monkeypatch):
    def difference():
        step = [[-0.5, 0], [-0.2, 0], [-0.2, 0.3], [0.2, 0.3], [0.2, 0], [0.5, 0]]
        solver = {"order": 8, "mesh_size": [0.3, 0.2], "nodes": 16}
        return solve(case((step, "pec"), line(0.1, 1), 1.3, solver=solver)).convergence().l2.values[0, 0, 1]

    graded = difference()
    monkeypatch.setattr(Schedule, "_accuracy", lambda *_: 0.1)
    assert graded < 1e-5 < 1e-4 < difference()
