"""What format 2 holds, read with xarray alone, and that reading it rests on nothing but the store."""

import numpy as np
import pytest
import xarray as xr
from chunks import chunks, redone, small

from blochcell.cell import samples
from blochcell.sources import emitter
from blochsweep import AccuracyWarning, open_result, solve
from blochsweep.store.root import read_root, write_root
from cases import SINUSOID, case, gap, line, plane


def tree_of(store):
    return xr.open_datatree(store, engine="zarr", consolidated=False)


def test_each_mesh_is_stored_once(tmp_path):
    sweep = case((SINUSOID, "pec"), plane([0, 10, 20]), [0.9, 0.91, 0.92], 1e-3)
    tree = tree_of(solve(sweep, tmp_path).store)
    families = [node for node in tree.subtree if "w" in node]
    assert (len(families), len(tree["meshes"].children)) == (18, 2)
    for family in families:
        assert family.x.equals(tree["meshes"][family.parent.attrs["mesh"]].x)
    assert len({path.stat().st_ino for path in tmp_path.rglob("x/c/0")}) == 2

    solve(sweep | {"solver": {"order": 3, "mesh_size": 0.3}}, tmp_path)
    assert len(tree_of(tmp_path)["meshes"].children) == 1


def test_named_arrays_are_what_the_manual_says():
    result = solve(case((SINUSOID, 1.5), line(2.1, 0.2), 0.9))
    tree = tree_of(result.store)
    level = tree[f"wavelength0/level{tree.attrs['jobs'][0]['outcome']['levels'][-1]['rung']}"]
    family, home = level["sources0"], tree.attrs["jobs"][0]["homes"][0]
    assert family.rayleigh.dims == ("source", "alpha", "port", "order")
    row = int(np.argmin(np.abs(family.alpha.values)))
    alpha, x, y = family.alpha.values[row], family.x.values, family.y.values
    w = family.w.values[0, row] * np.exp(1j * alpha * home)
    assert gap(family.samples[0, row], w[level.attrs["sampled"]]) < 1e-14
    xi = alpha + 2 * np.pi * np.arange(-level.attrs["modes"] - 1, level.attrs["modes"] + 1)
    for port, on_line in enumerate([y > y.max() - 1e-12, y < y.min() + 1e-12]):
        assert gap(np.exp(1j * np.outer(x[on_line], xi)) @ family.rayleigh.values[0, row, port], w[on_line]) < 1e-6


def test_other_heuristics_read_the_same_values_and_never_mix_their_solves_with_the_old(tmp_path, monkeypatch):
    inside = small(line(0.1, 0.25))
    result = solve(inside, tmp_path)
    x, y = np.linspace(-0.5, 0.5, 30), 0.27
    want = result.field(x, y), result.purcell(), result.power()
    monkeypatch.setattr(emitter, "PATCH_DIAMETERS", 0.9)
    monkeypatch.setattr(emitter, "PATCH_PERIODS", 0.01)
    monkeypatch.setattr(samples, "SAMPLES", 31)
    later = open_result(tmp_path)
    assert all(a.identical(b) for a, b in zip(want, (later.field(x, y), later.purcell(), later.power()), strict=True))

    max(chunks(tmp_path)).unlink()
    before = chunks(tmp_path)
    assert gap(solve(inside, tmp_path).field(x, y), want[0]) < 1e-4
    assert len(redone(before, tmp_path)) == len(before)


@pytest.mark.parametrize("at_band_edge", [False, True])
def test_wording_of_a_stored_warning_decides_nothing(store, at_band_edge):
    root = read_root(store)[0]
    text = "reworded" if at_band_edge else "two guided modes meet, as at a band edge"
    outcome = root.jobs[0].outcome.model_copy(update={"warnings": [text], "at_band_edge": at_band_edge})
    write_root(store, root.model_copy(update={"jobs": [root.jobs[0].model_copy(update={"outcome": outcome})]}))
    if at_band_edge:
        with pytest.warns(AccuracyWarning, match="reworded"):
            solve(small(tolerance=1e-2), store)
    else:
        assert "band edge" not in repr(solve(small(tolerance=1e-2), store))
