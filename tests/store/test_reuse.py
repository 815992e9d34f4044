"""What a second run into the same store reuses, and what it refuses."""

import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from chunks import POINTS, chunks, redone, small, snapshot

import exact
from blochsweep import StoreError, open_result, solve
from blochsweep.store.lock import locked
from cases import case, defect, gap, gaussian, line, plane


@pytest.mark.parametrize("tolerance", [1e-4, 1e-2])
def test_finished_store_is_not_solved_again(store, expected, tolerance):
    before = chunks(store)
    assert np.array_equal(solve(small(tolerance=tolerance), store).field(*POINTS), expected)
    assert chunks(store) == before


def test_adding_wavelengths_and_sources(store, expected):
    before, more = chunks(store), small([gaussian(2, 10), line(0.1, 0.6), line(0.3, 0.2)], [1.2, 0.9])
    found = solve(more, store).field(*POINTS)
    assert redone(before, store) == []
    assert np.array_equal(found[1, 1], expected[0, 0])
    assert gap(found, solve(more).field(*POINTS)) < 1e-4


@pytest.mark.parametrize("tolerance", [1e-6, 1e-9])
def test_tightening_the_tolerance(tmp_path, tolerance):
    store = solve(small(batch=4), tmp_path).store
    before, tighter = chunks(store), small(tolerance=tolerance, batch=4)
    result, fresh = solve(tighter, store), solve(tighter)
    assert redone(before, store) == []
    assert result.error_estimate.item() <= tolerance
    assert gap(result.field(*POINTS), fresh.field(*POINTS)) < tolerance
    if tolerance == 1e-6:
        assert len(chunks(store)) - len(before) < len(chunks(fresh.store))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"polarization": "TM"}, "differs in"),
        ({"surface": [{"profile": "0.1500001*cos(2*pi*x)", "below": "pec"}]}, "surface"),
        ({"wavelength": 0.8}, "wavelength 0.9"),
        ({"source": [line(0.1, 0.61)]}, "source"),
    ],
)
def test_different_physics_is_refused_unless_overwritten(store, change, cause):
    before, old = snapshot(store), open_result(store)
    with pytest.raises(StoreError, match=f"different physics.*{cause}.*--overwrite"):
        solve(small() | change, store)
    assert snapshot(store) == before
    (store / "notes.txt").write_text("mine")
    assert np.array_equal(
        solve(small() | change, store, overwrite=True).field(*POINTS), solve(small() | change).field(*POINTS)
    )
    assert (store / "notes.txt").read_text() == "mine"
    with pytest.raises(StoreError, match="overwritten"):
        old.field(*POINTS)


def test_other_solver_settings_replace_the_solves(store):
    fixed = small() | {"solver": {"order": 5, "mesh_size": 0.2, "nodes": 20}}
    assert np.array_equal(solve(fixed, store).field(0.2, 0.3), solve(fixed).field(0.2, 0.3))
    assert len(list(store.glob("*/level*"))) == 1


@pytest.mark.parametrize("contents", ["thesis.tex", "zarr.json", "wavelength0"])
def test_folder_with_other_contents_is_always_refused(tmp_path, contents):
    (tmp_path / contents).write_text('{"zarr_format": 3, "node_type": "group"}')
    before = snapshot(tmp_path)
    for path in (tmp_path, tmp_path / contents):
        with pytest.raises(StoreError):
            solve(small(), path, overwrite=True)
        with pytest.raises(StoreError):
            open_result(path)
    assert snapshot(tmp_path) == before


def test_second_driver_is_refused(store):
    script = "import json, sys, blochsweep; blochsweep.solve(json.loads(sys.argv[1]), sys.argv[2], overwrite=True)"
    before = chunks(store)
    with locked(store):
        with pytest.raises(StoreError, match="in use"):
            solve(small(), store)
        other = subprocess.run(
            [sys.executable, "-c", script, json.dumps(small()), store], capture_output=True, text=True
        )
    assert "in use by another" in other.stderr
    assert chunks(store) == before


def test_newer_format_is_refused_by_name(store):
    metadata = json.loads((store / "zarr.json").read_text())
    metadata["attributes"]["format_version"] = 3
    (store / "zarr.json").write_text(json.dumps(metadata))
    for call in (lambda: open_result(store), lambda: solve(small(), store, overwrite=True)):
        with pytest.raises(StoreError, match="format_version 3"):
            call()


def test_store_opens_without_the_files_that_it_came_from(tmp_path):
    inputs = tmp_path / "inputs"
    inputs.mkdir()
    x = np.linspace(0, 1, 200)
    np.savetxt(inputs / "scan.txt", np.c_[x, 0.1 * np.cos(2 * np.pi * x)])
    (inputs / "glass.yml").write_text("DATA:\n  - type: tabulated n\n    data: |\n      0.5 1.5\n      1.5 1.4\n")
    (inputs / "case.toml").write_text(
        'period = 1.0\nwavelength = 0.9\nunit = "um"\n[[surface]]\nfile = "scan.txt"\nbelow = "glass.yml"\n'
        '[[source]]\nkind = "line"\nposition = [0.1, 0.5]\n'
    )
    want = solve(inputs / "case.toml", inputs / "run.zarr").field(*POINTS)
    shutil.move(inputs / "run.zarr", tmp_path / "moved [1] ü")
    shutil.rmtree(inputs)
    assert np.array_equal(open_result(tmp_path / "moved [1] ü").field(*POINTS), want)


@pytest.mark.parametrize("source", [line(3.1, 0.3), gaussian(2, 20), plane(15)], ids=lambda source: source["kind"])
@pytest.mark.parametrize("surfaces", [("0.1*cos(2*pi*x/2)", "pec"), [("0.1*cos(2*pi*x/2)", 2.0), ("-0.6", 1.45)]])
def test_plain_xarray_can_do_the_inverse_transform(surfaces, source):
    result = solve(case(surfaces, source, 2.6, period=2.0))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tree = xr.open_datatree(result.store, engine="zarr", consolidated=False)
    assert tree.attrs["format_version"] == 2
    assert tree.attrs["case"]["period"] == 2.0
    group = max((node for node in tree.subtree if "w" in node), key=lambda node: node.sizes["node"])
    assert group.w.dims[-2:] == ("alpha", "node")
    assert np.abs(group.alpha).max() <= np.pi / 2
    for m in (0, 1, 2):
        u = (group.weight * group.w * np.exp(2j * group.alpha * m)).sum("alpha", skipna=False)
        assert gap(u, result.field(group.x.values + 2 * m, group.y.values)) < 1e-6


def test_format_1_still_opens():
    """A line source in a flat film, and a plane wave, whose right answers are known."""
    result = open_result(Path(__file__).parent / "format1.zarr")
    k0, film, (x, y) = (
        2 * np.pi / 1.55,
        ([1, 2, 1.45], [0, -0.3], False),
        np.array([[0.1, -2.2, 9.0], [-0.1, 0.9, -2.0]]),
    )
    assert gap(result.field(x, y, "scattered")[0, 0], exact.layered(k0, *film, (0.05, -0.15), x, y)) < 1e-3
    assert result.efficiencies().reflected[0, 1].sum().item() == pytest.approx(result.power().reflected[0, 1].item())
    assert defect(result) < 1e-3
    assert result.modes().wavenumber[0, 0].item() == pytest.approx(
        exact.slab_modes(k0, 1, 2, 1.45, 0.3, False)[0], rel=1e-4
    )
    assert 0 < result.error_estimate.max() < 0.05
