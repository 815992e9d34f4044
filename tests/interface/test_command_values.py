"""`probe` and `export`, against closed forms and the Python interface."""

import json
import os
from pathlib import Path

import meshio
import numpy as np
import pytest
import xarray as xr
from interface_support import assert_refused, fresnel_reflectance, mirror_field, read_csv
from numpy.testing import assert_allclose

from blochsweep.export.text import csv_lines


def field_of(data):
    return np.asarray(data["field_real"]) + 1j * np.asarray(data["field_imag"])


@pytest.fixture
def probe(run):
    def probe(result, *words):
        status, out, err = run("probe", result.store, *words, "--format", "csv")
        assert (status, err) == (0, "")
        return read_csv(out)

    return probe


def test_negative_coordinates_in_every_form(probe, mirror):
    points = probe(mirror, "--at", "-1e1", "2", "--at", "-.5", "0.3")
    assert_allclose(field_of(points), mirror_field(np.array([-10, -0.5]), np.array([2, 0.3])), atol=1e-5)
    grid = probe(mirror, "--x", "-3:-1:3", "--y", "-1,0.5")
    assert (grid["x"].tolist(), grid["y"].tolist()) == ([-3, -2, -1] * 2, [-1] * 3 + [0.5] * 3)
    assert np.isnan(grid["field_real"][:3]).all()
    assert_allclose(field_of(grid)[3:], mirror_field(grid["x"][3:], 0.5), atol=1e-5)


@pytest.mark.parametrize(
    "text", ["-1.5 2", "\ufeffx,y\r\n-1.5,2\r\n", "# made by hand\n\nx;y\n-1,5;2,0\n", '"y","x"\n"2","-1.5"']
)
def test_points_from_a_file(probe, mirror, text):
    Path("points.csv").write_text(text, encoding="utf-8")
    assert_allclose(field_of(probe(mirror, "--points", "points.csv")), [mirror_field(-1.5, 2)], atol=1e-5)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("0 1\n0 1 2\n", "line 2"),
        ("0 1\n0 nan", "line 2"),
        ("x y\n", "no points"),
        ("x,y\n#VALUE!,1.5\n0.5,1.0\n", "line 2"),
    ],
)
def test_a_bad_file_of_points_is_explained(run, mirror, text, said):
    Path("points.csv").write_text(text)
    assert_refused(run("probe", mirror.store, "--points", "points.csv"), 2, "points.csv", said)


def test_json_is_strict_and_a_table_agrees(run, mirror):
    words = ("probe", mirror.store, "--at", 1, 1, "--at", 0, -1)
    above, inside = json.loads(run(*words, "--format", "json").out, parse_constant=pytest.fail)
    assert field_of(above) == pytest.approx(mirror_field(1, 1), abs=1e-5) and inside["field_real"] is None
    header, row, _ = map(str.split, run(*words).out.splitlines())
    assert dict(zip(header, map(float, row), strict=True)) == pytest.approx(above)


def test_no_cell_of_csv_is_a_formula():
    assert list(csv_lines({"rate": np.array([-np.inf, -0.5])})) == ["rate", "-1e999", "-0.5"]


def test_choosing_a_wavelength_or_source_changes_no_value(probe, sweep):
    whole = sweep.field([0.3, 3.0], [0.2, 2.0], "scattered")
    at = ("--at", 0.3, 0.2, "--at", 3, 2, "--part", "scattered")
    assert_allclose(field_of(probe(sweep, *at)), whole.values.ravel(), atol=1e-13)
    chosen = probe(sweep, *at, "--wavelength", 1.55)
    assert chosen["source"].tolist() == [0, 0, 1, 1, 2, 2] and set(chosen["wavelength"]) == {1.6}
    assert_allclose(field_of(chosen), whole.values[1].ravel(), atol=1e-13)
    assert_allclose(probe(sweep, "--purcell", "--source", 1)["purcell"], sweep.purcell()[:, 1])


def test_each_quantity(probe, film, glass):
    orders = probe(glass, "--efficiencies")
    assert_allclose(orders["reflected"], fresnel_reflectance(orders["incidence"]), atol=1e-4)
    far = probe(film, "--far-field", "-30,10", "--side", "below")
    assert_allclose(far["far_field_imag"], film.far_field([-30, 10], "below").imag[0, 0])
    power = probe(film, "--power")
    assert power["guided_left"] > 0.1 and power["defect"] < 1e-3
    assert sorted(probe(film, "--modes")["direction"]) == [-1, 1]
    assert_allclose(probe(film, "--convergence")["l2"], film.convergence().l2[0, 0])
    assert probe(film, "--error-estimate")["error_estimate"] == film.error_estimate.item()


def test_no_modes_is_an_empty_table(run, mirror):
    assert json.loads(run("probe", mirror.store, "--modes", "--format", "json").out) == []


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("probe", "--at"),
        ("probe --x 1", "--y"),
        ("probe --x 0:1 --y 1", "START:STOP:COUNT"),
        ("probe --x 0:1:100000 --y 0:1:100000", "limit"),
        ("probe --at 0 inf", "finite"),
        ("probe --power --part total", "--part"),
        ("probe --power --wavelength 2500", "only 2.5"),
        ("probe --power --source -1", "source"),
        ("probe --efficiencies", "plane waves"),
        ("probe --far-field 100", "90"),
        ("probe --far-field 0 --side below", "wall"),
        ("export -o field.xlsx", ".nc"),
        ("export -o absent/field.nc", "absent"),
        ("export -o field.nc --cells 0", "VTK"),
        ("export -o field.vtu --power", "VTK"),
        ("export -o field.vtu --cells 2:1", "FIRST:LAST"),
        ("export -o field.vtu --cells 0:100000000", "limit"),
    ],
)
def test_a_request_that_makes_no_sense_is_bad_input(run, mirror, line, said):
    command, *flags = line.split()
    assert_refused(run(command, mirror.store, *flags), 2, said)
    assert os.listdir() == []


def test_netcdf_opens_with_plain_xarray(run, mirror):
    assert run("export", mirror.store, "-o", "all.nc") == (0, "Wrote all.nc\n", "")
    data = xr.load_dataset("all.nc").squeeze().sel(y=slice(0, None))
    assert_allclose(field_of(data), mirror_field(data.x.values, data.y.values[:, None]), atol=1e-4)
    assert data.purcell == mirror.purcell().item() and data.far_field_above_real.dims == ("angle",)
    assert data.x.units == "um" and json.loads(data.case)["period"] == 2


def test_netcdf_keeps_efficiencies_apart_from_shares(run, glass):
    assert run("export", glass.store, "-o", "all.nc", "--source", 10).status == 0
    data = xr.load_dataset("all.nc")
    assert data.incidence == 30 and data.efficiency_reflected.dims == ("wavelength", "source", "order")
    assert_allclose([data.efficiency_reflected.item(), data.reflected.item()], fresnel_reflectance(30), atol=1e-4)


@pytest.mark.parametrize("form", ["csv", "json"])
def test_export_writes_what_probe_prints(run, mirror, form):
    assert run("export", mirror.store, "--power", "-o", f"power.{form}").status == 0
    assert Path(f"power.{form}").read_text() == run("probe", mirror.store, "--power", "--format", form).out


def test_vtk_holds_the_field_at_every_node(run, mirror):
    assert run("export", mirror.store, "-o", "field.vtk", "--cells", "-3:-2").status == 0
    mesh = meshio.read("field.vtk")
    x, y, _ = mesh.points.T
    assert (x.min(), x.max()) == pytest.approx((-7, -3))
    assert_allclose(field_of(mesh.point_data), mirror_field(x, y), atol=1e-4)


def test_vtk_triangles_tile_the_curved_cells(run, sweep):
    assert run("export", sweep.store, "-o", "field.vtu", "--source", 1).status == 0
    mesh = meshio.read("field.vtu")
    triangles = mesh.cells_dict["triangle"]
    a, b, c = mesh.points[triangles].transpose(1, 0, 2)
    areas = np.cross(b - a, c - a)[:, 2] / 2
    assert areas.min() > 0 and areas.sum() == pytest.approx(5 * mesh.points[:, 1].max(), rel=1e-3)
    assert len(np.unique(triangles)) == len(mesh.points) and mesh.points[:, 0].mean() == pytest.approx(3, abs=0.2)
    assert np.isfinite(mesh.point_data["field_abs"]).all()
