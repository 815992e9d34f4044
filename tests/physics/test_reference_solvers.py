"""The reference solvers against closed forms. Those that need NGSolve run where it is, as under `make accuracy`."""

import json

import numpy as np
import pytest
import remake
from reference.formulas import evaluate
from reference.values import compute
from scipy.integrate import quad
from scipy.special import hankel1, jv

K = 2 * np.pi / 0.7
MIRROR = {"wavelength": 0.7, "surface": [{"profile": 0, "below": "pec"}]}


def with_ngsolve(case, points, solver, level=2):
    pytest.importorskip("ngsolve")
    return compute(case, {"points": points, "made_with": {"solver": solver}}, level)


@pytest.mark.parametrize("text", ["__import__('os')", "x.real", "abs(x)", "[x]", "'a'"])
def test_a_formula_is_never_run_as_code(text):
    with pytest.raises(ValueError, match="do not know"):
        evaluate(text, np.zeros(2), np)
    assert evaluate("-2*cos(pi*x)^2", np.array([1 / 3]), np) == pytest.approx(-0.5)


def test_the_expansion_gives_a_point_dipoles_image():
    at, probe, p = np.array([0.1, 0.3, 0.2]), np.array([0.7, 0.4, -0.3]), np.array([1, 2j, 2]) / 3
    case = MIRROR | {"period": 0.5, "source": [{"kind": "dipole", "position": at, "moment": p}]}
    found = compute(case, {"points": [probe], "made_with": {"solver": "expansion", "orders": 3}}, 2)
    offset = probe - at * [1, -1, 1]
    r = np.linalg.norm(offset)
    near, along = 1 / (K * r), np.outer(offset, offset) / r**2
    green = (1 + 1j * near - near**2) * np.eye(3) + (3 * near**2 - 3j * near - 1) * along
    exact = np.exp(1j * K * r) / (4 * np.pi * r) * green @ (p * [-1, 1, -1])
    assert found["scattered_E"][0] == pytest.approx(exact, abs=1e-6)


def test_values_are_made_again_and_a_wrong_one_is_noticed(tmp_path):
    case = tmp_path / "copy.toml"
    case.write_text((remake.FOLDER / "conical-glass-sinusoid.toml").read_text())
    record = json.loads((remake.FOLDER / "conical-glass-sinusoid.json").read_text())
    record["transmitted"]["1"] += 1e-6
    case.with_suffix(".json").write_text(json.dumps(record))
    assert not remake.remake(case)
    assert remake.remake(case, overwrite=True) and remake.remake(case)
    assert json.loads(case.with_suffix(".json").read_text())["transmitted"]["1"] == pytest.approx(0.5183, abs=1e-4)


def test_the_elements_give_a_line_dipoles_image():
    points, p = np.array([[0.45, 0.1], [-1.4, 0.9]]), np.array([1, 0.5j]) / np.sqrt(1.25)
    source = {"kind": "line", "position": [0.1, 0.45], "moment": p}
    found = with_ngsolve(MIRROR | {"period": 1.0, "polarization": "TM", "source": [source]}, points, "scalar")

    def wave(p, x, y):
        return -0.25j * hankel1(1, K * np.hypot(x, y)) * (p[0] * y - p[1] * x) / np.hypot(x, y)

    exact = wave(p, *(points - [0.1, 0.45]).T) + wave(p * [-1, 1], *(points - [0.1, -0.45]).T)
    assert found["field"] == pytest.approx(exact, abs=1e-6)
    assert found["power"]["reflected"] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("period", [1.0, 1.55], ids=["in the first zone", "folded"])
def test_a_slabs_mode_is_passed_on_the_side_that_loss_chooses(period):
    """With the longer period the mode lies beyond the zone's edge, so its alpha and its direction differ in sign."""
    k, points = np.pi / 2, [[2.3, 0.3], [-6.0, 0.2]]
    slab = [{"profile": 0, "below": 2.0}, {"profile": -1.0, "below": "pec"}]
    case = {"period": period, "wavenumber": k, "surface": slab, "source": [{"kind": "line", "position": [0, 0.4]}]}

    def integrand(t, x, y):
        xi, slope = t - 0.3j * np.tanh(t), 1 - 0.3j / np.cosh(t) ** 2
        beta, inside = 1j * np.sqrt(xi**2 - k**2), np.sqrt(4 * k**2 - xi**2)
        reflection = (1j * beta + inside / np.tan(inside)) / (1j * beta - inside / np.tan(inside))
        return 0.5j / (np.pi * beta) * reflection * np.cos(xi * x) * np.exp(1j * beta * (y + 0.4)) * slope

    exact = [
        quad(integrand, 0, 40, (x, y), limit=400, complex_func=True)[0] + 0.25j * hankel1(0, k * np.hypot(x, y - 0.4))
        for x, y in points
    ]
    assert with_ngsolve(case, points, "scalar", level=3)["field"] == pytest.approx(exact, abs=1e-6)


def test_the_absorbing_layers_give_the_series_for_a_half_cylinder():
    radius, at, probe, m = 0.3, 0.2 + 0.7j, 1.0 + 0.2j, np.arange(-60, 61)
    defect = {"circle": {"center": [0, 0], "radius": radius}, "material": "pec"}
    case = MIRROR | {"defect": [defect], "source": [{"kind": "line", "position": [at.real, at.imag]}]}

    def beside_a_cylinder(source):
        waves = hankel1(m, K * abs(source)) * hankel1(m, K * abs(probe)) * np.exp(1j * m * np.angle(probe / source))
        return 0.25j * (hankel1(0, K * abs(probe - source)) - waves @ (jv(m, K * radius) / hankel1(m, K * radius)))

    found = with_ngsolve(case, [[probe.real, probe.imag]], "absorbing", level=4)
    assert found["field"][0] == pytest.approx(beside_a_cylinder(at) - beside_a_cylinder(at.conjugate()), abs=1e-7)
