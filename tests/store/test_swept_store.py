"""A sweep of plane waves in the store: few files, resumed by the block, and never a wrong number."""

import shutil

import numpy as np
import pytest
import xarray as xr
from distributed import Client

from blochsweep import Case, StoreError, open_result, solve
from blochsweep.plan.forecast import foresee
from blochsweep.plan.planner import Planner
from blochsweep.run import sweep
from cases import SINUSOID, case, gap, plane

WAVELENGTHS = [1.2, 1.24, 1.28, 1.32, 1.36, 1.4, 3.3, 3.4, 3.5]  # too far apart for one block


def swept(wavelength=WAVELENGTHS, angles=(0, 10), tolerance=1e-3):
    return case((SINUSOID, 1.5), plane(list(angles)), wavelength, tolerance)


def values(result):
    parts = (result.efficiencies(), result.power(), result.convergence().fillna(0))
    field = result.field(0.1, 0.3).values.ravel()
    return np.concatenate(
        [field, result.error_estimate.values.ravel(), *(each[name].values.ravel() for each in parts for name in each)]
    )


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return solve(swept(), tmp_path_factory.mktemp("swept") / "run.zarr")


@pytest.fixture
def store(finished, tmp_path):
    return shutil.copytree(finished.store, tmp_path / "run.zarr")


@pytest.fixture
def solved(monkeypatch):
    """The number of points in each block that is solved."""
    counts, work = [], sweep.sweep
    monkeypatch.setattr(sweep, "sweep", lambda *arguments: counts.append(len(arguments[1])) or work(*arguments))
    return counts


def test_it_opens_with_xarray_alone_and_holds_no_field(finished):
    tree = xr.open_datatree(finished.store, engine="zarr", consolidated=False)
    blocks = [tree[each["name"]].to_dataset() for each in tree.attrs["sweeps"]]
    reflected = xr.concat([block.reflected for block in blocks], "wavelength").sortby("wavelength")
    np.testing.assert_array_equal(reflected, finished.efficiencies().reflected)
    assert len(blocks) == 2 and not any("w" in node for node in tree.subtree)
    assert foresee(Planner(finished.case)).files == sum(path.is_file() for path in finished.store.rglob("*"))


def test_sixteen_solves_keep_their_fields(tmp_path):
    solve(swept([1.1, 1.2], range(8), 1e-2), tmp_path / "run.zarr")
    assert len(list(tmp_path.glob("run.zarr/wavelength*/level*/sources*/w"))) == 32


def test_only_what_is_missing_is_solved(finished, store, solved):
    np.testing.assert_array_equal(values(solve(swept(tolerance=1e-2), store)), values(finished))
    assert solved == []
    grown = swept([*WAVELENGTHS, 1.25], (0, 10, 5))
    result = solve(grown, store)
    assert sum(solved) == 3 + len(WAVELENGTHS)
    assert gap(result.efficiencies().reflected, solve(grown).efficiencies().reflected) < 1e-3


@pytest.mark.parametrize(
    "change", [{"tolerance": 1e-7}, {"wavelength": [*WAVELENGTHS, 0.4]}], ids=["tighter", "orders"]
)
def test_blocks_that_no_longer_serve_are_solved_again(store, change):
    np.testing.assert_allclose(
        values(solve(swept(**change), store)), values(solve(swept(**change))), rtol=1e-3, atol=1e-3
    )
    assert open_result(store).error_estimate.max() <= change.get("tolerance", 1e-3)


def test_single_solves_are_kept_when_they_grow_into_a_sweep(finished, tmp_path, solved):
    few = solve(swept(WAVELENGTHS[:2]), tmp_path / "run.zarr").efficiencies().r
    result = solve(swept(), tmp_path / "run.zarr")
    assert sum(solved) == 14 and gap(result.efficiencies().r[:2], few) == 0
    assert gap(result.field(0.1, 0.3), finished.field(0.1, 0.3)) < 1e-3


def test_an_interrupted_sweep_resumes(finished, tmp_path, solved, monkeypatch):
    write = sweep.SweepGroup.write

    def only_the_first(group, *arguments):
        if len(solved) > 1:
            raise StoreError("the disk is full")
        write(group, *arguments)

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="full"):
        patch.setattr(sweep.SweepGroup, "write", only_the_first)
        patch.setattr("blochsweep.execution.executors.thread_count", lambda: 1)
        solve(swept(), tmp_path / "run.zarr")
    with pytest.raises(StoreError, match="unfinished"):
        open_result(tmp_path / "run.zarr")
    solved.clear()
    np.testing.assert_array_equal(values(solve(swept(), tmp_path / "run.zarr")), values(finished))
    assert len(solved) == 1


@pytest.mark.parametrize(
    "damaged", ["sweep0/r/c/0/0/0", "sweep1/levels/c/0/0", "sweep1/power/zarr.json", "meshes/*/x/c/0"]
)
@pytest.mark.parametrize("kind", ["missing", "flipped"])
def test_damage_is_an_error_and_is_mended(finished, store, damaged, kind):
    for file in store.glob(damaged):
        content = file.read_bytes()
        file.unlink() if kind == "missing" else file.write_bytes(bytes([content[0] ^ 1]) + content[1:])
    with pytest.raises(StoreError, match="damaged or missing"):
        values(open_result(store))
    np.testing.assert_array_equal(values(solve(swept(), store)), values(finished))


def test_workers_give_the_same(finished, tmp_path):
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        np.testing.assert_allclose(values(solve(swept(), tmp_path / "run.zarr", client)), values(finished), atol=1e-9)


@pytest.mark.parametrize("source", [plane(10), {"kind": "line", "position": [0, 1]}], ids=["plane", "line"])
def test_a_dry_run_plans_a_few_wavelengths_only(source):
    planner = Planner(Case.load(case((SINUSOID, 1.5), source, np.linspace(0.9, 1.0, 20_000), 1e-3)))
    ahead = foresee(planner)
    assert len(planner.problems) <= 8
    assert ahead.files < 200 if source["kind"] == "plane" else ahead.tasks >= 40_000
