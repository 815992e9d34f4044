"""Values from the solvers in benchmarks/reference, as tests/reference holds them, and from the literature."""

import json
from pathlib import Path

import numpy as np
import pytest

from blochsweep import solve
from cases import case, defect, gap, plane, ridges

REFERENCES = sorted((Path(__file__).parents[1] / "reference").glob("*.toml"))


def on_meshers(path):
    if path.stem.startswith("dipole"):
        return [pytest.param(path, "", id=path.stem, marks=pytest.mark.slow)]
    return [pytest.param(path, mesher, id=f"{path.stem}-{mesher or 'default'}") for mesher in ("", "delaunay")]


@pytest.mark.parametrize(("path", "mesher"), [each for path in REFERENCES for each in on_meshers(path)])
def test_reference_case(path, mesher, monkeypatch):
    monkeypatch.setenv("BLOCHSWEEP_MESHER", mesher)
    expected, result = json.loads(path.with_suffix(".json").read_text()), solve(path)
    tolerance = result.case.solver.tolerance
    assert result.error_estimate.item() <= tolerance
    limit = max(result.error_estimate.item(), expected["uncertainty"])
    if "field" in expected:
        assert gap(result.field(*np.array(expected["points"]).T), np.array(expected["field"]) @ [1, 1j]) < limit
    if "scattered_E" in expected:
        e = result.em_field(*np.array(expected["points"]).T, part="scattered").E
        assert gap(e, np.array(expected["scattered_E"]) @ [1, 1j]) < limit
    for share, value in expected.get("power", {}).items():
        assert result.power()[share].item() == pytest.approx(value, abs=limit)
    if "far_field" in expected:
        assert gap(result.far_field(expected["angles"]), np.array(expected["far_field"]) @ [1, 1j]) < limit
    if "purcell" in expected:
        assert result.purcell().item() == pytest.approx(expected["purcell"], abs=limit)
    for side in ("reflected", "transmitted"):
        for order, value in expected.get(side, {}).items():
            assert result.efficiencies()[side].sel(order=int(order)).item() == pytest.approx(value, abs=limit)
    assert result.case.sources[0].is_point or defect(result) < tolerance


def test_marechal_and_stroke():
    """An echelette lit along the normal of its 30 degree facet sends everything back."""
    facets = [[0.0, 0.0], [0.75, np.sqrt(3) / 4], [1.0, 0.0]]
    found = solve(case((facets, "pec"), plane(30), 1.0, 1e-7, polarization="TM")).efficiencies()
    assert found.reflected.sel(order=-1).item() == pytest.approx(1, abs=1e-7)


def test_granet_1999():
    found = solve(case((ridges(0.5, 1.0), "0.22+6.71j"), plane(30), 1.0, 1e-7)).efficiencies()
    assert found.reflected.sel(order=-1).item() == pytest.approx(0.7342789, abs=1e-7)


def test_lalanne_and_hugonin_2000():
    surfaces = [(ridges(0.234, 0.5), 2.3), ("0", 1.5)]
    found = solve(case(surfaces, plane(30), 0.5, 1e-5, polarization="TM")).efficiencies()
    assert found.transmitted.sel(order=1).item() == pytest.approx(0.5106, abs=5e-5)
    assert all(np.isfinite(values).all() for values in found.values())
    assert (found.reflected + found.transmitted).sum().item() == pytest.approx(1, abs=1e-7)
