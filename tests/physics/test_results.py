"""The shapes of results, what is warned of, and what is refused."""

import gc

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

from blochsweep import AccuracyWarning, CaseError, solve
from cases import SINUSOID, case, defect, gap, gaussian, line, plane, ridges

MIRROR = (SINUSOID, "pec")


@pytest.fixture(scope="module")
def mixed():
    return solve(case(MIRROR, [line(0.1, 0.6), gaussian(2, 10), plane([0, 40])], [0.9, 0.6], 1e-4))


def test_a_sweep_equals_its_members(mixed):
    alone = solve(case(MIRROR, gaussian(2, 10), 0.6, 1e-4))
    assert gap(mixed.field([0.3, 2], 0.4).sel(wavelength=0.6, source=1), alone.field([0.3, 2], 0.4)) < 1e-4
    assert list(mixed.error_estimate.wavelength) == [0.9, 0.6]
    assert defect(mixed) < 1e-4


def test_dimensions(mixed):
    lead = ("wavelength", "source")
    assert mixed.field(0, 1).dims == lead
    assert mixed.field([0, 1], 1).dims == (*lead, "point")
    assert mixed.field([], []).shape == (2, 4, 0)
    assert mixed.field(np.zeros((3, 1)), np.ones(2)).shape == (2, 4, 3, 2)
    x, y = (xr.DataArray([1.0, 2.0], {name: [1.0, 2.0]}, name) for name in "xy")
    assert mixed.field(x, y).sel(x=2, y=1)[0, 0].item() == pytest.approx(mixed.field(2, 1)[0, 0].item())
    assert mixed.far_field(10).dims == (*lead, "angle")
    assert mixed.convergence().l2.dims == (*lead, "level")
    assert mixed.modes().wavenumber.dims == ("wavelength", "mode")


def test_quantities_that_a_source_lacks_are_nan(mixed):
    assert list(np.isnan(mixed.purcell()[0])) == [False, True, True, True]
    assert list(np.isnan(mixed.far_field([0])[0, :, 0])) == [False, False, True, True]
    np.testing.assert_allclose(mixed.efficiencies().reflected.sum("order", skipna=False)[0], [np.nan, np.nan, 1, 1])


def test_wall_and_surface(mixed):
    x = np.array([0.13, 0.13, 0.13, np.nan, 0.1])
    y = np.r_[0.15 * np.cos(0.26 * np.pi) + np.array([-1e-6, 0, 1e-3]), 1, 0.6]
    total, scattered, incident = (mixed.field(x, y, part).values[0, 0] for part in ("total", "scattered", "incident"))
    assert list(np.isnan(total)) == [True, False, False, True, True]
    assert abs(total[1]) < 1e-6 < abs(total[2])
    assert gap(scattered[1:3] + incident[1:3], total[1:3]) < 1e-10
    assert 1 + 4 * scattered[4].imag == pytest.approx(mixed.purcell()[0, 0].item())


def test_temporary_store_lives_as_long_as_the_result():
    result = solve(case(MIRROR, plane(0), tolerance=1e-2))
    store = result.store
    assert store.is_dir()
    del result
    gc.collect()
    assert not store.exists()


def test_fixed_settings_are_solved_exactly():
    solver = {"order": 2, "mesh_size": 0.1, "nodes": 21, "batch": 1}
    result = solve(case(MIRROR, line(0.1, 0.6), solver=solver))
    found = result.convergence()
    assert (found.order.item(), found.mesh_size.item(), found.nodes.item()) == (2, 0.1, 21)
    assert len(list(result.store.glob("*/*/*/w/c/0/*/0"))) == 21
    assert np.isnan(result.error_estimate.item())


@pytest.mark.parametrize(
    "solver",
    [
        {"order": 3},
        {"order": 16},
        {"mesh_size": 0.2},
        {"mesh_size": [0.3, 0.2]},
        {"nodes": 60},
        {"height": 1.1, "modes": 14},
    ],
    ids=str,
)
def test_the_solver_chooses_what_is_not_fixed(solver, mixed):
    result = solve(case(MIRROR, line(0.1, 0.6), 0.9, 1e-4, solver))
    assert result.error_estimate.item() <= 1e-4
    assert gap(result.field([0.3, -0.5], 0.2), mixed.field([0.3, -0.5], 0.2)[0, 0]) < 1e-4


def test_trapezoid_rule_refines_itself_and_warns_of_aliasing(mixed):
    result = solve(case(MIRROR, line(0.1, 0.6), 0.9, 1e-2, {"quadrature": "trapezoid"}))
    assert gap(result.field([0.3, -0.5], 0.2), mixed.field([0.3, -0.5], 0.2)[0, 0]) < 1e-2
    with pytest.warns(AccuracyWarning, match="aliased"):
        result.field(500, 0.3)


def test_too_few_nodes_warn_with_the_accuracy_reached():
    with pytest.warns(AccuracyWarning, match=r"estimated error is \d.*solver.nodes is too small"):
        result = solve(case(MIRROR, line(0.1, 0.6), solver={"nodes": 10}))
    with pytest.warns(AccuracyWarning, match="10 zone nodes serve the cells near the source"):
        result.field(50, 0.3)


def test_shares_of_a_source_that_hardly_emits_come_with_a_warning():
    cavity = [[-0.5, 0], [-0.03, 0], [-0.03, -0.2], [-0.4, -0.2], [-0.4, -0.7], [0.4, -0.7], [0.4, -0.2], [0.03, -0.2]]
    result = solve(case((cavity + [[0.03, 0], [0.5, 0]], "pec"), line(0.1, -0.4), tolerance=1e-3))
    assert abs(result.purcell().item()) < 1e-4
    with pytest.warns(AccuracyWarning, match="emits almost nothing"):
        result.power()


def test_band_edge_is_named_and_either_side_of_it_is_solved():
    """At the lower edge of a sound-hard grating's first gap, the mode's alpha reaches pi."""
    from blochcell.cell.cell import Cell
    from blochcell.equations.helmholtz import Helmholtz
    from blochsweep.case import load_case
    from blochsweep.plan.jobs import plan_jobs
    from blochsweep.plan.planner import Planner

    def grating(k):
        return case(("0.2*cos(2*pi*x)", "neumann"), line(0.1, 0.5), 2 * np.pi / k, 1e-5)

    level = plan_jobs(Planner(load_case(grating(2.5))))[0].problem.schedule.level(4)

    def least_eigenvalue(k):
        cell = Cell(level.space, Helmholtz(k, (1,), ("neumann",)), level.modes, level.exteriors)
        return np.linalg.eigvalsh(cell.matrices(np.array([np.pi]), np.array([True]))[0])[0]

    edge = brentq(least_eigenvalue, 2.0, 3.0, xtol=1e-13)
    with pytest.warns(AccuracyWarning, match="band edge, where the field has no limit"):
        solve(grating(edge))
    below, above = solve(grating(edge - 1e-4)), solve(grating(edge + 1e-4))
    assert below.power().guided_right.item() > 0.4
    assert above.power().guided_right.item() == 0
    assert max(defect(below), defect(above)) < 1e-5


def test_guided_modes_take_the_limit_of_vanishing_loss():
    """In the second band, where the mode that carries power to the right has a negative alpha."""
    x = np.array([-8.3, -0.2, 0.4, 11.1])

    def solved(loss):
        surfaces = [(ridges(0.5, 0.25), complex(3.0, loss)), ("0", complex(3.0, loss)), ("-0.25", 1.0)]
        return solve(case(surfaces, line(0.3, 0.4), 3.3))

    lossless, (some, less) = solved(0), (solved(loss).field(x, -0.1) for loss in (2e-5, 1e-5))
    assert gap(lossless.field(x, -0.1), 2 * less - some) < 1e-6
    forward = lossless.modes().isel(wavelength=0)
    assert np.any((forward.alpha * forward.direction < 0) & np.isinf(forward.decay_length))
    assert defect(lossless) < 1e-6


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (case(MIRROR, line(0, 0.1)), r"source\[0\].position.*inside the wall"),
        (case((ridges(0.4, 0.3), 1.5), line(5.2, 0.1)), r"source\[0\].position.*on a surface"),
        (case([(SINUSOID, 1.5), ("0.15", "pec")], plane(0)), r"surface\[0\] is covered completely"),
        (case([("0", 1.5), ("1", 2)], plane(0)), "top to bottom"),
        (case(MIRROR, line(0, 1), 6.3e-7), "wavelengths per period.*different units"),
        (case(MIRROR, line(0, 1), 6.3e5), "wavelengths per period"),
        (case([(SINUSOID, 1.5), ("-4000+0.1*cos(2*pi*x)", 1)], plane(0)), "unknowns"),
        (case(MIRROR, line(0, 1e9)), "distance"),
        (case(MIRROR, line(0, 1), solver={"mesh_size": 1e-7}), "unknowns.*mesh_size"),
        (case(MIRROR, line(0, 1), solver={"height": 0.1}), "solver.height.*above the top"),
        (case(MIRROR, line(0, 1), solver={"height": 1}), "through a line source"),
        (case(MIRROR, line(0, 1), 0.1, solver={"modes": 3}), "solver.modes.*propagate"),
        (case(MIRROR, line(0, 1), solver={"modes": 10**9}), "solver.modes"),
        (case(MIRROR, line(0, 1), solver={"nodes": 10**9}), "solver.nodes"),
        (case(MIRROR, gaussian(500, 0), solver={"nodes": 64, "quadrature": "trapezoid"}), "miss the beam"),
    ],
)
def test_bad_input_is_refused_before_a_store_is_made(bad, message, tmp_path):
    with pytest.raises(CaseError, match=message):
        solve(bad, tmp_path / "run.zarr")
    assert not (tmp_path / "run.zarr").exists()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: result.field(0, 1, "reflected"), "part"),
        (lambda result: result.field([0, 1], [1, 2, 3]), "broadcast"),
        (lambda result: result.field(1j, 1), "real numbers"),
        (lambda result: result.field(1e12, 1), "far_field"),
        (lambda result: result.far_field([120]), "between -90 and 90"),
        (lambda result: result.far_field([0], "below"), "wall"),
    ],
)
def test_bad_questions(mixed, call, message):
    with pytest.raises(CaseError, match=message):
        call(mixed)
