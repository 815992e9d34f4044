"""Defects in the store: resumed by the panel and the level, and never a wrong number."""

import shutil

import numpy as np
import pytest
import xarray as xr
from distributed import Client

from blochcell.defects import green
from blochcell.defects.coupling import Coupling
from blochsweep import StoreError, open_result, solve
from blochsweep.results.device import device_of
from blochsweep.store.defects import DefectGroup
from blochsweep.store.meshes import cached_space
from cases import case, circle, gap, line, plane


def rod(wavelength=1.0, sources=None, tolerance=1e-3, radius=0.2):
    return case(
        ("0", 1.5), sources or line(0.4, 0.3), wavelength, tolerance, defect=[circle(0, 0.3, radius, 2.0)], period=None
    )


def values(result):
    device_of.cache_clear()
    cached_space.cache_clear()
    return np.r_[result.field([0.1, 0.41, 9], 0.3).values.ravel(), result.power().to_array().values.ravel()]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return solve(rod(), tmp_path_factory.mktemp("defects") / "run.zarr")


@pytest.fixture
def store(finished, tmp_path):
    return shutil.copytree(finished.store, tmp_path / "run.zarr")


@pytest.fixture
def work(monkeypatch):
    """The panels and the levels that are solved."""
    done, inverses, solve_strips = [], green.inverses, Coupling.solve
    monkeypatch.setattr(green, "inverses", lambda *arguments: done.append("panel") or inverses(*arguments))
    monkeypatch.setattr(Coupling, "solve", lambda *arguments: done.append("level") or solve_strips(*arguments))
    return done


def test_it_opens_with_xarray_alone(finished):
    tree = xr.open_datatree(finished.store, engine="zarr", consolidated=False)
    job = tree.attrs["defects"][0]
    mesh, u = tree["meshes"][job["outcome"]["meshes"][1]], tree[job["name"]][job["outcome"]["stage"]].u0
    some = slice(None, None, 97)
    assert gap(u.values[0, some], finished.field(mesh.x.values[some], mesh.y.values[some])) < 1e-3
    assert len(list(finished.store.glob("defects0/stage-*"))) == 1 and not list(finished.store.glob("*/*/green"))


def test_only_what_is_missing_is_solved(finished, store, work):
    np.testing.assert_array_equal(values(solve(rod(tolerance=1e-2), store)), values(finished))
    assert work == []
    grown = solve(rod([0.4, 1.0], [line(0.4, 0.3)]), store)
    assert work.count("level") == grown.convergence().order.sel(wavelength=0.4).count()
    assert grown.purcell().sel(wavelength=1.0).item() == finished.purcell().item()
    more = rod([0.4, 1.0], [plane(10), line(0.4, 0.3)], 1e-5)
    assert gap(values(solve(more, store)), values(solve(more))) < 1e-5
    with pytest.raises(StoreError, match="differs in defect"):
        solve(rod([0.4, 1.0], radius=0.21), store)


def test_an_interrupted_run_resumes(finished, tmp_path, work, monkeypatch):
    keep = DefectGroup.keep

    def only_the_first(group, *arguments):
        if work.count("level") > 1:
            raise StoreError("the disk is full")
        keep(group, *arguments)

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="full"):
        patch.setattr(DefectGroup, "keep", only_the_first)
        patch.setattr("blochsweep.execution.executors.thread_count", lambda: 1)
        solve(rod(), tmp_path / "run.zarr")
    chunk = next(tmp_path.glob("run.zarr/defects0/*/green/*/c/0/0/0"))
    chunk.write_bytes(chunk.read_bytes()[:-9])
    work.clear()
    np.testing.assert_array_equal(values(solve(rod(), tmp_path / "run.zarr")), values(finished))
    assert work == ["panel", "level"]


@pytest.mark.parametrize(
    "damaged", ["defects0/*/u0/c/0/0", "defects0/*/load/zarr.json", "defects0/patch/c/0/0", "meshes/*/y/c/0"]
)
def test_damage_is_an_error_and_is_mended(finished, store, damaged):
    for file in store.glob(damaged):
        content = file.read_bytes()
        file.write_bytes(bytes([content[0] ^ 1]) + content[1:])
    with pytest.raises(StoreError, match="damaged or missing"):
        values(open_result(store))
    np.testing.assert_array_equal(values(solve(rod(), store)), values(finished))


def test_workers_give_the_same(finished, tmp_path):
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        np.testing.assert_allclose(values(solve(rod(), tmp_path / "run.zarr", client)), values(finished), atol=1e-9)
