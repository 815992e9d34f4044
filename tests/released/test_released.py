"""Today's code against what release 0.1.0 gave: for the same cases, and from its own stores."""

import json
import warnings

import numpy as np
import pytest
import xarray as xr
from pinned import CASES, STORES, quantities, released, unpack

from blochsweep import AccuracyWarning, StoreError, open_result, solve
from blochsweep.store import arrays, files

FINISHED = [name for name in STORES if name != "unfinished"]
# They describe one mesh, and another machine's mesher may draw another.
OF_THE_MESH = ("error_estimate", "convergence")


def assert_released(result, name, tolerance, same_mesh):
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        now = quantities(result)
    for quantity, want in released(name).items():
        if same_mesh or not quantity.startswith(OF_THE_MESH):
            finite = np.abs(want[np.isfinite(want)])
            scale = max(finite.max(initial=0), 1.0 * quantity.startswith(("power", "efficiencies")))
            np.testing.assert_allclose(now[quantity], want, rtol=0, atol=tolerance * scale, err_msg=quantity)


def contents(store, pattern="**/*"):
    return {path: (path.stat().st_ino, path.read_bytes()) for path in store.glob(pattern) if path.is_file()}


def solves(store):
    return contents(store, "*/*/*/w/c/*/*/0")


@pytest.fixture(autouse=True)
def quiet():
    """Some of the stores are coarse on purpose. The tests that are about warnings ask for them."""
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        yield


@pytest.mark.parametrize("name", CASES)
def test_case_gives_the_released_values(name):
    """To rounding on the released mesh, and otherwise to the errors of the two."""
    result, want = solve(CASES[name]), released(name)
    unknowns = result.convergence().unknowns.values
    if np.array_equal(unknowns, want["convergence unknowns"], equal_nan=True):
        assert_released(result, name, 1e-9, same_mesh=False)
        np.testing.assert_allclose(result.error_estimate, want["error_estimate"].real, rtol=1e-3)
    else:
        assert_released(result, name, 10 * want["error_estimate"].real.max(), same_mesh=False)


@pytest.mark.parametrize("name", FINISHED)
def test_format_1_opens_whole_and_is_left_as_it_is(name, tmp_path):
    store = unpack(name, tmp_path)
    before = contents(store)
    assert_released(open_result(store), name, 1e-9, same_mesh=True)
    assert contents(store) == before


@pytest.mark.parametrize("name", FINISHED)
def test_solving_into_format_1_upgrades_it_and_solves_nothing(name, tmp_path):
    store = unpack(name, tmp_path)
    before, opened_before = solves(store), open_result(store)
    assert_released(solve(STORES[name], store), name, 1e-9, same_mesh=True)
    assert solves(store) == before
    assert_released(opened_before, name, 1e-9, same_mesh=True)
    tree = xr.open_datatree(store, engine="zarr", consolidated=False)
    assert tree.attrs["format_version"] == 2
    assert not any("digest" in node or "layer" in node for node in tree.subtree)


def test_unfinished_format_1_resumes(tmp_path):
    store = unpack("unfinished", tmp_path)
    with pytest.raises(StoreError, match="unfinished"):
        open_result(store)
    done = {
        path: held for path, held in solves(store).items() if (store / str(path).replace("/w/", "/digest/")).exists()
    }
    fingerprints = {path: json.loads(path.read_text())["attributes"] for path in store.glob("*/level*/zarr.json")}
    result = solve(STORES["unfinished"], store)
    same_mesh = all(
        json.loads(p.read_text())["attributes"]["fingerprint"] == old["fingerprint"] for p, old in fingerprints.items()
    )
    assert_released(result, "unfinished", 1e-9 if same_mesh else 1e-2, same_mesh=False)
    if not same_mesh:
        pytest.skip("this machine's mesher draws another mesh, so the levels were solved again")
    assert 10 < len(done) < len(solves(store))
    assert done.items() <= solves(store).items()


def test_format_1_takes_a_tighter_tolerance_and_another_wavelength(tmp_path):
    store, case = unpack("plane-waves", tmp_path), STORES["plane-waves"]
    before, more = solves(store), case | {"wavelength": [0.9, 1.1, 1.4], "solver": {"tolerance": 1e-4}}
    got, want = solve(more, store).efficiencies(), solve(more).efficiencies()
    assert abs(got.r - want.r).max() < 1e-4
    assert before.items() <= solves(store).items()


@pytest.mark.parametrize("steps", [0, 1, 4, 9, 14, 19, 24])
def test_upgrade_that_is_cut_short_leaves_a_store_that_opens_and_resumes(tmp_path, monkeypatch, steps):
    store, allowed, writing = unpack("guided-mode", tmp_path), iter(range(steps)), files.writing
    before = solves(store)

    def failing(path, write):
        if path != store and path.name != "driver.lock" and next(allowed, None) is None:
            raise StoreError("cut short")
        return writing(path, write)

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="cut short"):
        patch.setattr(files, "writing", failing)
        solve(STORES["guided-mode"], store)
    want = released("guided-mode")["purcell"].real
    np.testing.assert_allclose(open_result(store).purcell(), want, rtol=1e-9)
    np.testing.assert_allclose(solve(STORES["guided-mode"], store).purcell(), want, rtol=1e-9)
    assert solves(store) == before


@pytest.mark.parametrize("array", ["w", "digest"])
def test_damaged_format_1_is_mended(tmp_path, array):
    store = unpack("guided-mode", tmp_path)
    max(store.glob(f"*/*/*/{array}/c/*/*/0")).write_bytes(b"damaged")
    with pytest.raises(StoreError, match="damaged"):
        open_result(store).power()
    assert_released(solve(STORES["guided-mode"], store), "guided-mode", 1e-2, same_mesh=False)


def test_warnings_of_format_1_keep_their_meaning(tmp_path):
    """A looser tolerance ends a warning about the tolerance, and not one about a band edge, however that is worded."""
    for name, text in (("warned", "solver.nodes is too small"), ("band-edge", "band edge")):
        with pytest.warns(AccuracyWarning, match=text):
            open_result(unpack(name, tmp_path))
    store, case = tmp_path / "band-edge.zarr", STORES["band-edge"]
    with pytest.warns(AccuracyWarning, match="band edge"):
        solve(case | {"solver": case["solver"] | {"tolerance": 0.1}}, store)
    assert arrays.read_attributes(store)["jobs"][0]["outcome"]["at_band_edge"]
