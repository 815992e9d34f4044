"""Defects in tables, files and pictures, for a conducting wire in free space and for a film."""

import meshio
import numpy as np
import pytest
import xarray as xr
from interface_support import assert_refused, read_csv
from numpy.testing import assert_allclose

import blochsweep
import exact
from cases import case, mode

K = 2 * np.pi
WIRE = """
wavelength = 1.0
defect = [{ circle = { center = [40.0, 0.0], radius = 0.3 }, material = "pec" }]
source = [{ kind = "plane" }]
"""


def scattered(x, y):
    return exact.cylinder_wave(K, 0.3, "dirichlet", False, exact.of_plane_wave(0), np.ravel(x) - 40, np.ravel(y))


@pytest.fixture(scope="module")
def film():
    bump = {"surface": 0, "span": [5, 6], "add": "0.2*sin(pi*x)"}
    return blochsweep.solve(case([("0", 2.0), ("-0.4", 1.45)], mode(), 1.55, 1e-3, defect=[bump], period=None))


@pytest.mark.slow
def test_a_wire_from_the_dry_run_to_its_files(run, tmp_path):
    (tmp_path / "a.toml").write_text(WIRE)
    assert "unknowns" in run("solve", "a.toml", "--dry-run").out and run("plot", "a.toml").status == 0
    assert "Scattering widths" in run("solve", "a.toml", "-o", "a.zarr").out
    assert "1 of Dirichlet wall" in run("info", "a.zarr").out
    widths = read_csv(run("probe", "a.zarr", "--scattering-widths", "--format", "csv").out)
    series = 4 / K * np.sum(np.abs(exact.cylinder_response(K, 0.3, "dirichlet", False, np.arange(-20, 21))) ** 2)
    assert_allclose(widths["reflected"] + widths["transmitted"], series, rtol=1e-4)
    assert_refused(run("probe", "a.zarr", "--mode-power"), 2, "power()")

    assert run("export", "a.zarr", "-o", "a.nc").status == 0
    with xr.open_dataset("a.nc") as data:
        assert data.x.min() < 39 and data.x.max() > 41 and np.isfinite(data.far_field_below_real).all()
        assert_allclose(data.width_reflected, [widths["reflected"]])
    assert run("export", "a.zarr", "-o", "a.vtu", "--part", "scattered").status == 0
    mesh = meshio.read("a.vtu")
    assert np.hypot(mesh.points[:, 0] - 40, mesh.points[:, 1]).min() == pytest.approx(0.3)
    assert_allclose(mesh.point_data["field_real"], scattered(*mesh.points.T[:2]).real, atol=1e-3)
    for picture in ("field", "far-field", "spectrum", "zone", "convergence", "geometry"):
        assert run("plot", "a.zarr", f"--{picture}").status == 0


def test_pictures_open_on_the_defect_and_draw_it(film):
    for ax in (film.plot.field(), film.plot.geometry()):
        left, right = ax.get_xlim()
        assert -2 < left < 5 and 6 < right < 13
        x, y = ax.lines[0].get_data()
        assert_allclose(y, ((x > 5) & (x < 6)) * 0.2 * np.sin(np.pi * x), atol=1e-9)
        assert y.min() < -0.19


def test_mode_power_in_a_table(run, film):
    table, power = read_csv(run("probe", film.store, "--mode-power", "--format", "csv").out), film.power()
    assert_allclose(table["mode_power"], [power.guided_right.item(), power.guided_left.item()])
    assert_refused(run("probe", film.store, "--scattering-widths"), 2, "plane wave")
