"""Formulas: the grammar, kinks located to rounding, and what is refused."""

import numpy as np
import pytest
from numpy import arccos, cos, pi, sin, sqrt

CAP = arccos(0.3) / (2 * pi)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("0.1*sin(2*pi*x) - cos(4*pi*x)/4 + 1.9", lambda x: 0.1 * sin(2 * pi * x) - cos(4 * pi * x) / 4 + 1.9),
        ("-x^2*3 + 2^-1 + 2^3^0.5", lambda x: -3 * x**2 + 0.5 + 2 ** sqrt(3)),
        ("e^cos(2*pi*x/period)", lambda x: np.exp(cos(2 * pi * x))),
        ("cos(pi*x)^2", lambda x: cos(pi * x) ** 2),
        ("abs(sin(pi*x))", lambda x: abs(sin(pi * x))),
        ("abs(x)^2", lambda x: x**2),
        ("abs(1 - cos(2*pi*x - 1))", lambda x: 1 - cos(2 * pi * x - 1)),
        ("1/cosh(80*x)", lambda x: 1 / np.cosh(80 * x)),
        ("sin(2*pi*x + sin(4*pi*x))", lambda x: sin(2 * pi * x + sin(4 * pi * x))),
        ("+".join(f"cos({2 * n}*pi*x)/{n**3}" for n in range(1, 200)), None),
    ],
    ids=range(10),
)
def test_one_smooth_arc(make, misfit, text, function):
    case = make(profile=text)
    assert len(case.outlines()[0]) == 1
    assert misfit(case, function or (lambda x: sum(cos(2 * n * pi * x) / n**3 for n in range(1, 200)))) < 1e-14


@pytest.mark.parametrize("period", [1.0, 1e-9, 7e8])
@pytest.mark.parametrize(
    ("text", "expected", "curved"),
    [
        ("-0.4", [(-0.5, -0.4)], 0),
        ("max(abs(X), 0.6)", [(-0.5, 0.6)], 0),
        ("X^2", [(-0.5, 0.25)], 1),
        ("abs(X)", [(-0.5, 0.5), (0, 0)], 0),
        ("sqrt(X^2)", [(-0.5, 0.5), (0, 0)], 0),
        ("abs(abs(X) - 0.2)", [(-0.5, 0.3), (-0.2, 0), (0, 0.2), (0.2, 0)], 0),
        ("max(0, min(0.2, 0.9 - 3*X, 0.6 + 2*X))", [(-0.3, 0), (-0.2, 0.2), (0.7 / 3, 0.2), (0.3, 0)], 0),
        ("acos(cos(2*pi*X - 1))", [(1 / (2 * pi) - 0.5, pi), (1 / (2 * pi), 0)], 0),
        ("abs(sin(pi*X - 1))", [(1 / pi, 0)], 1),
        ("sqrt(1 - cos(2*pi*X - 1))", [(1 / (2 * pi), 0)], 1),
        ("max(cos(2*pi*X), 0.3)", [(-CAP, 0.3), (CAP, 0.3)], 1),
        ("sqrt(max(0.01 - (X - 1/7)^2, 0))", [(1 / 7 - 0.1, 0), (1 / 7 + 0.1, 0)], 1),
        ("sqrt(0.25 - X^2)", [(-0.5, 0)], 1),
        ("max(0.1 - 1e4*abs(X - 1/7), 0)", [(1 / 7 - 1e-5, 0), (1 / 7, 0.1), (1 / 7 + 1e-5, 0)], 0),
    ],
)
def test_kinks_are_found_to_rounding_in_any_unit(make, corners, text, expected, curved, period):
    case = make(period=period, profile=f"period*({text.replace('X', '(x/period)')})")
    found, expected = corners(case), np.array(expected)
    assert found[:, 0] == pytest.approx(expected[:, 0], abs=2e-15)
    assert found[:, 1] == pytest.approx(expected[:, 1], abs=1e-12)
    assert sum(not arc.straight for arc in case.outlines()[0]) == curved


def test_a_cap_narrower_than_the_grid_is_found(make, corners):
    half = arccos(1 - 1e-8) / (2 * pi)
    found = corners(make(profile="max(cos(2*pi*x - 1) - (1 - 1e-8), 0)"))
    assert found[:, 0] == pytest.approx(1 / (2 * pi) + np.array([-half, half]), abs=1e-11)


def test_height_keeps_the_shape_and_meets_the_corners(make):
    arc = next(arc for arc in make(profile="sqrt(max(0.01 - (x - 1/7)^2, 0))").outlines()[0] if not arc.straight)
    assert arc.height(np.array([[arc.start[0], 1 / 7, arc.end[0]]])).tolist() == [[0.0, 0.1, 0.0]]


def test_a_straight_formula_is_the_same_structure_as_its_points(make):
    assert make(profile="-0.4").structure() == make(points=[[0, -0.4], [0.3, -0.4], [1, -0.4]]).structure()
    assert make(profile="abs(x)").structure() == make(points=[[-0.5, 0.5], [0, 0], [0.5, 0.5]]).structure()
    assert make(profile="x^2").structure() != make(profile="x^4*4").structure()


@pytest.mark.parametrize(
    ("text", "word"),
    [
        *((text, "not periodic") for text in ("x", "0.15*cos(x)", "cos(5*x)", "cos(pi*x)", "cos(2*3.14159*x)")),
        *((text, "not periodic") for text in ("sin(2*pi*x) + 1e-6*x", "max(cos(5*x), 0)", "cos(2*pi*x + sin(3*x))")),
        *((text, "pole or a jump") for text in ("tan(pi*x)", "1/(x - 1/7)^2", "x/abs(x)", "atan(tan(2*pi*x))")),
        *((text, "pole or a jump") for text in ("log(abs(x))", "1/(1 - cos(2*pi*x - 1))", "1e-30*(x - 1/7)^-2")),
        ("tanh(1e20*sin(2*pi*x - 1))", "jumps"),
        ("sqrt(0.04 - x^2)", "not real"),
        ("asin(3*sin(2*pi*x))", "not real"),
        ("log(-1 - x^2)", "not finite"),
        ("exp(1e4*x^2)", "not finite"),
        ("9^9^9", "not finite"),
        ("(-8)^(1/3)", "negative"),
        ("1e9*cos(2*pi*x)", "same unit"),
        ("sin(2e6*pi*x)", "crests"),
        ("abs(sin(2e6*pi*x))", "unit"),
        ("2x", "every *"),
        ("2(x)", "* is missing"),
        ("0,15*cos(2*pi*x)", "decimal point"),
        ("coss(x)", "Did you mean 'cos'"),
        ("cos(2*pi*x/perod)", "Did you mean 'period'"),
        ("sign(x)", "points"),
        ("x > 0", "points"),
        ("scan.txt", "`file`"),
        ("1 # + x", "#"),
        ("__import__('os').getcwd()", "only real numbers"),
        ("[x for x in (1,)]", "only real numbers"),
        ("1j", "only real numbers"),
        ("", "not a formula"),
        pytest.param("(" * 60 + "x" + ")" * 60, "nests", id="nested"),
        pytest.param("x+" * 300 + "x", "chains", id="chained"),
        pytest.param("-" * 9000 + "x", "", id="signs"),
        pytest.param("x" * 10_001, "characters", id="long"),
    ],
)
def test_refused_formulas(refusal, text, word):
    message = refusal(profile=text)
    assert message.startswith("surface[0].profile = ") and word in message, message
