"""Point sources in the store: shared by place, resumed by the slice, and never a wrong number."""

import shutil

import numpy as np
import pytest
import xarray as xr

from blochsweep import StoreError, open_result, solve
from blochsweep.run import points
from cases import case, point


def dipoles(moments=((1, 0, 0),), wavelength=3.0, tolerance=1e-2):
    sources = [point(0, 0.6, z, moment) for z, moment in enumerate(moments)]
    return case(("0.05*cos(2*pi*x)", "pec"), sources, wavelength, tolerance)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return solve(dipoles(), tmp_path_factory.mktemp("points") / "run.zarr")


@pytest.fixture
def store(finished, tmp_path):
    return shutil.copytree(finished.store, tmp_path / "run.zarr")


@pytest.fixture
def solved(monkeypatch):
    """The values of gamma that are solved."""
    gammas, work = [], points.Slicer.scattered
    monkeypatch.setattr(points.Slicer, "scattered", lambda *arguments: gammas.append(arguments[1]) or work(*arguments))
    return gammas


def test_it_opens_with_xarray_alone(finished):
    place = xr.open_datatree(finished.store, engine="zarr", consolidated=False)["points0"]
    green = xr.dot(place.weight, place.scattered, dim="gamma").values
    assert 1 + 9 * green[0, 0].imag == pytest.approx(finished.purcell().item(), abs=1e-12)


def test_dipoles_at_one_place_share_their_solves(finished, store, solved):
    along_x, along_y, rotating = solve(dipoles([(1, 0, 0), (0, 1, 0), (1, 1j, 0)]), store).purcell().values[0]
    assert solved == [] and along_x == finished.purcell().item()
    assert rotating == pytest.approx((along_x + along_y) / 2, rel=1e-3)


def test_an_interrupted_run_solves_only_what_is_missing(finished, tmp_path, solved, monkeypatch):
    write = points.PointGroup.write_slice

    def only_five(group, *arguments):
        if len(solved) > 5:
            raise StoreError("the disk is full")
        write(group, *arguments)

    solve(dipoles())
    in_all = len(solved)
    solved.clear()
    with monkeypatch.context() as patch, pytest.raises(StoreError, match="full"):
        patch.setattr(points.PointGroup, "write_slice", only_five)
        patch.setattr("blochsweep.execution.executors.thread_count", lambda: 1)
        solve(dipoles(), tmp_path / "run.zarr")
    solved.clear()
    assert solve(dipoles(), tmp_path / "run.zarr").purcell().item() == finished.purcell().item()
    assert len(solved) == in_all - 5 and not list(tmp_path.glob("run.zarr/*/slices"))


@pytest.mark.parametrize("damaged", ["points0/weight/c/0", "points0/scattered/zarr.json", "meshes/*/x/c/0"])
def test_damage_is_an_error_and_is_mended(finished, store, damaged):
    def values(result):
        return np.r_[result.purcell().item(), result.radiation_pattern(10, 20).item()]

    for file in store.glob(damaged):
        file.unlink()
    with pytest.raises(StoreError, match="damaged or missing"):
        values(open_result(store))
    np.testing.assert_array_equal(values(solve(dipoles(), store)), values(finished))
