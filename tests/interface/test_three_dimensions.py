"""A dipole normal to a mirror, and a conical wave, in tables, files and pictures."""

import json

import meshio
import numpy as np
import pytest
import xarray as xr
from interface_support import assert_refused, read_csv
from numpy.testing import assert_allclose

import blochsweep
import exact_3d
from cases import case, conical, point

K, PLACE = 2 * np.pi, np.array([0.0, 0.2, 0.5])
CASE = """
wavelength = 1.0
surface = [{ profile = "0", below = "pec" }]
source = [{ kind = "dipole", position = [0.0, 0.2, 0.5], moment = [0, 1, 0] }]
"""
PURCELL = 1 + 3 * (np.sin(0.4 * K) / (0.4 * K) ** 3 - np.cos(0.4 * K) / (0.4 * K) ** 2)


def electric(x, y, z):
    points = np.reshape(np.broadcast_arrays(x, y, z), (3, -1))
    return sum(exact_3d.free_dipole(K, PLACE * [1, side, 1], (0, 1, 0), points) for side in (1, -1))


def pattern(sine):
    return 3 / (8 * np.pi * PURCELL) * (2 * sine * np.cos(0.2 * K * np.sqrt(1 - sine**2))) ** 2


@pytest.fixture(scope="module")
def dipole():
    return blochsweep.solve(case(("0", "pec"), point(*PLACE, (0, 1, 0)), 1.0))


def test_solve_probe_and_export(run, tmp_path):
    (tmp_path / "a.toml").write_text(CASE)
    assert f"{PURCELL:.5f}"[:-1] in run("solve", "a.toml", "-o", "a.zarr").out
    assert "dipole" in run("info", "a.zarr").out and run("plot", "a.toml").status == 0
    (row,) = json.loads(run("probe", "a.zarr", "--at", 1, 0.4, "--z", 2, "--quantity", "Ey", "--format", "json").out)
    assert_allclose(row["Ey_real"] + 1j * row["Ey_imag"], electric(1, 0.4, 2)[0, 1], rtol=1e-8)
    table = read_csv(run("probe", "a.zarr", "--radiation-pattern", "30,60", 10, "--format", "csv").out)
    assert_allclose(table["radiation_pattern"], pattern(np.sin(np.radians([30, 60]))), rtol=1e-8)
    assert_allclose(read_csv(run("probe", "a.zarr", "--power", "--format", "csv").out)["trapped"], 0, atol=1e-8)
    assert run("export", "a.zarr", "-o", "a.nc").status == 0
    with xr.open_dataset("a.nc") as data:
        assert_allclose(data.purcell, PURCELL)
    assert run("export", "a.zarr", "-o", "a.vtu", "--cells", 2, "--quantity", "E").status == 0
    mesh = meshio.read("a.vtu")
    assert_allclose(mesh.point_data["E_real"], electric(*mesh.points.T[:2], 0.5).real, atol=1e-8)
    assert_refused(run("probe", "a.zarr", "--far-field", 0), 2, "--radiation-pattern")
    assert_refused(run("probe", "a.zarr", "--at", 1, 1, "--quantity", "u"), 2, "vector")
    assert_refused(run("plot", "a.zarr", "--zone"), 2)


def test_a_dry_run_counts_the_values_of_gamma(run, tmp_path):
    (tmp_path / "a.toml").write_text("period = 0.8" + CASE.replace('"0"', '"0.05*cos(2*pi*x/0.8)"'))
    assert "values of gamma" in run("solve", "a.toml", "--dry-run").out


@pytest.mark.slow
@pytest.mark.parametrize("plane", ["xy", "xz", "yz"])
def test_slices_in_each_plane(dipole, plane):
    spans = {axis: (0.7, 1.2) for axis in plane}
    image = dipole.plot.field(plane=plane, at=0.1, quantity="Ez", component="imag", **spans).images[0]
    centres = np.linspace(0.7, 1.2, 2 * len(image.get_array()) + 1)[1::2]
    across, up = {"xy": "xy", "xz": "xz", "yz": "zy"}[plane]
    at = dict.fromkeys("xyz", 0.1) | {across: centres, up: centres[:, None]}
    assert_allclose(image.get_array().ravel(), electric(**at)[:, 2].imag, atol=1e-8)


def test_the_pattern_over_the_hemisphere(run, dipole):
    values = dipole.plot.radiation_pattern().images[0].get_array()
    sine = np.hypot(*np.meshgrid(*(np.linspace(-1, 1, 2 * count + 1)[1::2] for count in values.shape[::-1])))
    assert_allclose(values[sine < 1], pattern(sine[sine < 1]), atol=1e-8)
    assert run("plot", dipole.store, "--radiation-pattern").status == 0


def test_a_conical_wave_in_tables_and_pictures(run):
    result = blochsweep.solve(case(("0", "pec"), conical(30, [0, 60], (0, 1)), 1.0, 1e-4))
    table = read_csv(run("probe", result.store, "--efficiencies", "--format", "csv").out)
    assert_allclose(table["r_p_real"][table["order"] == 0], 1, atol=1e-5)
    assert set(table["incidence_azimuth"]) == {0, 60}
    image = result.plot.field(source=1, plane="xz", at=0.0, quantity="H2").images[0]
    assert_allclose(image.get_array(), 4, atol=1e-3)
    assert run("plot", result.store, "--spectrum").status == 0
