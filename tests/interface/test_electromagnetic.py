"""E, H and the power flow in tables, files and pictures, for a rod of glass in glass under a plane wave in TM."""

import json

import meshio
import numpy as np
import pytest
import xarray as xr
from interface_support import assert_refused
from numpy.testing import assert_allclose

import blochsweep
from cases import case, circle, plane

ANGLE, INDEX = np.radians(30), 1.5
DIRECTION = np.array([np.sin(ANGLE), -np.cos(ANGLE), 0])
E_OVER_H = np.cross([0, 0, 1], DIRECTION) / INDEX


def h_z(x, y):
    return np.exp(2j * np.pi * INDEX / 1.3 * (DIRECTION[0] * x + DIRECTION[1] * y))


@pytest.fixture(scope="module")
def unseen():
    return blochsweep.solve(case([], plane(30), 1.3, above=INDEX, body=[circle(0, 0, 0.2, INDEX)], polarization="TM"))


@pytest.fixture(scope="module")
def wires():
    bodies = [circle(0, 0.3, 0.3, 2.5), circle(0, 0.3, 0.1, "pec")]
    return blochsweep.solve(case(("0", 1.5), plane(30), 1.3, 1e-4, body=bodies, polarization="TM"))


def test_probe_gives_components_intensities_and_the_flow(run, unseen):
    outcome = run("probe", unseen.store, "--at", 0.1, 0.05, "--quantity", "u,ex,E2,S", "--format", "json")
    (row,) = json.loads(outcome.out)
    assert_allclose(row["field_real"] + 1j * row["field_imag"], h_z(0.1, 0.05), atol=1e-6)
    assert_allclose(row["Ex_real"] + 1j * row["Ex_imag"], E_OVER_H[0] * h_z(0.1, 0.05), atol=1e-6)
    assert_allclose([row[name] for name in ("E2", "Sx", "Sy", "Sz")], [1 / INDEX**2, *DIRECTION / INDEX / 2], atol=1e-6)
    assert_refused(run("probe", unseen.store, "--at", 0, 0, "--quantity", "Er"), 2, "'Ex'")
    assert_refused(run("probe", unseen.store, "--power", "--quantity", "E"), 2, "--quantity")


def test_netcdf_and_vtk_hold_the_vectors(run, unseen):
    assert run("export", unseen.store, "-o", "e.nc", "--x", "0:1:5", "--y", "0,1", "--quantity", "E").status == 0
    with xr.open_dataset("e.nc") as data:
        assert_allclose((data.Ey_real + 1j * data.Ey_imag)[0, 0], E_OVER_H[1] * h_z(data.x, data.y).T, atol=1e-6)
    assert run("export", unseen.store, "-o", "e.vtu", "--cells", 0, "--quantity", "E,Hz,S").status == 0
    mesh = meshio.read("e.vtu")
    values, h = mesh.point_data, h_z(*mesh.points.T[:2])
    assert_allclose(values["E_real"] + 1j * values["E_imag"], np.outer(h, E_OVER_H), atol=1e-5)
    assert_allclose(values["Hz_imag"], h.imag, atol=1e-5)
    assert_allclose(values["S"] - DIRECTION / INDEX / 2, 0, atol=1e-5)


def test_vtk_has_both_sides_of_an_interface_and_no_wall(run, wires):
    assert run("export", wires.store, "-o", "e.vtu", "--cells", 0, "--quantity", "Ey").status == 0
    mesh = meshio.read("e.vtu")
    x, y, _ = mesh.points.T
    e = mesh.point_data["Ey_real"] + 1j * mesh.point_data["Ey_imag"]
    layer = np.empty(len(x), int)
    layer[mesh.cells_dict["triangle"]] = mesh.cell_data["layer"][0][:, None]
    assert set(layer) == {0, 1, 2} and np.hypot((x + 0.5) % 1 - 0.5, y - 0.3).min() == pytest.approx(0.1)
    on_glass = (np.abs(y) < 1e-12) & (np.abs((x + 0.5) % 1 - 0.5) > 0.1)
    above, below = (e[on_glass & (layer == each)][np.argsort(x[on_glass & (layer == each)])] for each in (0, 1))
    assert_allclose(above, 1.5**2 * below, atol=1e-3)


def test_pictures_of_components_and_of_the_flow(run, unseen):
    window = {"x": (-1, 1), "y": (-0.5, 0.5)}
    ax = unseen.plot.field(quantity="Ey", component="abs", **window)
    assert_allclose(ax.images[0].get_array(), abs(E_OVER_H[1]), atol=1e-4)
    assert "E_y" in ax.images[0].colorbar.ax.get_ylabel()
    assert_allclose(unseen.plot.field(quantity="E2", **window).images[0].get_array(), 1 / INDEX**2, atol=1e-4)
    ax = unseen.plot.field(quantity="S", **window)
    assert_allclose(ax.images[0].get_array(), 0.5 / INDEX, atol=1e-4)
    steps = np.concatenate([np.diff(each, axis=0) for each in ax.collections[0].get_segments()]) @ [1, 1j]
    assert_allclose(np.angle(steps[steps != 0], deg=True), -60, atol=0.1)
    assert run("plot", unseen.store, "--quantity", "hz", "--component", "imag").status == 0
    assert_refused(run("plot", unseen.store, "--quantity", "E2", "--component", "phase"), 2, "real number already")
    assert_refused(run("plot", unseen.store, "--zone", "--quantity", "E2"), 2, "--quantity")


def test_geometry_picture_paints_in_order_and_dry_run_counts(run, wires, tmp_path):
    glass, sleeve, wire = (patch.get_path() for patch in wires.plot.geometry().patches)
    assert glass.contains_point((0, -0.1)) and not glass.contains_point((0, 0.1))
    assert wire.contains_point((1, 0.3)) and not wire.contains_point((1, 0.45)) and sleeve.contains_point((1, 0.45))
    assert "1 of n = 2.5, 1 of Neumann wall" in repr(wires)
    text = "period = 1\nwavelength = 2\n[source]\nkind = 'plane'\n"
    text += "[body]\ncircle = {center = [0, 0], radius = 0.2}\nmaterial = 2"
    (tmp_path / "rods.toml").write_text(text)
    assert "unknowns" in run("solve", "rods.toml", "--dry-run").out and run("plot", "rods.toml").status == 0
