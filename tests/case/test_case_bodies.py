"""Reading bodies, thicknesses, rounded corners and moments."""

import json
import pickle

import numpy as np
import pytest

from blochsweep import Case, CaseError, StoreError, solve
from cases import case, circle, curve, line, plane, rectangle, ridges

ROD = circle(0, 0.3, 0.2, 3.48)
FLAT = {"profile": 0, "below": 1.5}


def polygon(*points, **others):
    return {"polygon": list(points), "material": 2} | others


def on_glass(*bodies, **keys):
    return case(("0", 1.5), plane(0), body=list(bodies)) | keys


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        (on_glass(ROD, polygon([0, 0], [0.4, 0.4], [0.4, 0], [0, 0.4])), r"body\[1\].polygon.*crosses.*\[0.2, 0.2\]"),
        (on_glass(polygon([0, 0], [0.4, 0], [0.2, 0], [0, 0.4])), r"body\[0\].polygon.*crosses or touches"),
        (on_glass(polygon([0, 0], [0.1, 0.1], [0.2, 0.2])), r"body\[0\].polygon"),
        (on_glass(polygon([0, 0], [0.4, 0], [0, 0])), "three or more"),
        (on_glass(polygon([0, 0], [0.4, 0], [0.4, 0.4], [0.2, 1e-8], [0, 0.4])), "only 1.0e-08 periods from"),
        (on_glass(polygon(*np.random.default_rng(0).random((1500, 2)))), "limit of 1,001"),
        (on_glass(curve("0.2*sin(t)", "0.1*sin(2*t)", 2)), r"body\[0\].curve.*crosses"),
        (on_glass(curve("0.2*cos(2*t)", "0.1*sin(2*t)", 2)), "once"),
        (on_glass(curve("0.2*cos(t/2)", "0.1*sin(t)", 2)), "not closed"),
        (on_glass(curve("0.2*cos(x)", "0.1*sin(t)", 2)), r"body\[0\].curve.x.*unknown name 'x'.*t, pi"),
        (on_glass(curve("0.2*cos(t)", "__import__('os')", 2)), r"body\[0\].curve.y"),
        (on_glass(curve("0.2*cos(t)", "0.1*sin(t)/abs(sin(t))", 2)), r"body\[0\].curve"),
        (on_glass(curve("0.2*cos(t)", 0.1, 2)), "periods across"),
        (on_glass(curve(lambda t: abs(np.sin(t / 2)), lambda t: 0.1 * np.sin(t), 2)), "not smooth"),
        (on_glass(curve(lambda t: 1 / 0, "sin(t)", 2)), r"curve.x.*ZeroDivisionError"),
        (on_glass(circle(0, 0.3, 0.1, 2), ROD), r"body\[0\] is covered completely by body\[1\]"),
        (on_glass(ROD, ROD), r"body\[0\] is covered completely"),
        (on_glass(ROD, rectangle(1, 0.2, 0.5, 0.2, 1), rectangle(0, 0.4, 0.5, 0.2, 1)), r"by body\[1\] and body\[2\]"),
        (
            case([("0", 2), ("-0.1", 1.5)], plane(0), body=[rectangle(0, 0, 1, 0.4, 3)]),
            r"layer below surface\[0\] is covered completely by body\[0\]",
        ),
        (
            on_glass(circle(0, 0.3, 0.2, "pec"), source=[line(2, 0.3)]),
            r"source\[0\].position.*inside the wall.*body\[0\]",
        ),
        (on_glass(ROD, source=[line(0, 0.5)]), r"source\[0\].position.*on a surface"),
        (on_glass(circle(0, 0.3, 0, 2)), r"body\[0\].circle.radius = 0: must be positive"),
        (on_glass(circle(0, 300, 200, 2)), "400 periods wide.*same unit"),
        (on_glass(circle(0, 0, 2e-7, 2)), "periods across.*same unit"),
        (on_glass(circle(0, 1e6, 0.2, 2)), r"periods from \(0, 0\)"),
        (on_glass({"circle": {"center": [0, 0], "diameter": 1}, "material": 2}), "Did you mean 'radius'"),
        (on_glass({"circle": {"radius": 1}, "material": 2}), r"body\[0\].circle.center is missing"),
        (on_glass({"circle": 0.2, "material": 2}), "must be a table"),
        (on_glass({"circle": ROD["circle"], "below": 2}), "Did you mean 'material'"),
        (on_glass({"circle": ROD["circle"]}), r"body\[0\].material is missing"),
        (on_glass({"material": 2}), "shape is missing"),
        (on_glass(ROD | rectangle(0, 0, 1, 1, 2)), "circle and rectangle are given together"),
        (on_glass(ROD | {"material": "1.5-0.1j"}), r"body\[0\].material.*gain"),
        (on_glass(ROD | {"corner_radius": 0.1}), r"body\[0\].corner_radius"),
        (on_glass(ROD | {"columns": [1, 2]}), "belongs to a material file"),
        (on_glass(rectangle(0, 0, 0.4, 0.1, 2) | {"corner_radius": 0.06}), r"corner_radius = 0.06.*at most 0.05"),
        (on_glass(*[ROD] * 201), "limit of 200"),
        (on_glass(ROD, period=None), r"period is missing, and body\[0\]"),
        (case([], plane(0)), "surface"),
        (case(("0.5", "dirichlet"), {"kind": "buried", "position": [0, 0.2]}, body=[ROD]), "no body"),
        (on_glass(surface=[{"thickness": 0.1, "below": 2}]), r"surface\[0\].thickness.*this is the first"),
        (on_glass(surface=[FLAT, {"thickness": 0, "below": 2}]), r"surface\[1\].thickness = 0: must be positive"),
        (on_glass(surface=[FLAT, FLAT | {"thickness": 1}]), "profile and thickness are given together"),
        (on_glass(surface=[FLAT | {"corner_radius": 0.1}]), r"surface\[0\].corner_radius.*`points`"),
        (on_glass(surface=[{"points": ridges(0.4, 0.1), "below": 2, "corner_radius": 0.1}]), "at most 0.05"),
        (on_glass(source=[line(0, 1, (0, 0))]), r"source\[0\].moment.*is zero"),
        (on_glass(source=[line(0, 1, (1, 0, 0))]), r"source\[0\].moment.*2 numbers"),
        (on_glass(source=[line(0, 1, ("x", 1))]), r"source\[0\].moment.*must be a number"),
    ],
)
def test_a_refusal_names_the_key_and_the_cause(refused, cause):
    with pytest.raises(CaseError, match=cause):
        Case.load(refused)


def test_all_bodies_together_have_a_limit_on_their_corners():
    t = np.linspace(0, 2 * np.pi, 900, endpoint=False)
    bodies = [polygon(*np.c_[0.2 * np.cos(t), i + 0.2 * np.sin(t)]) for i in range(5)]
    with pytest.raises(CaseError, match=r"body\[4\].*4,500.*limit is 4,000"):
        Case.load(on_glass(*bodies))


def test_layer_of_no_thickness_is_no_error():
    """A program that sweeps a film's lower height from 0 has always run."""
    result = solve(case([("0", 2), ("0", 1.5)], plane(0)))
    assert result.power().reflected.item() == pytest.approx(0.04, abs=1e-8)


def test_record_rebuilds_every_shape():
    bodies = [
        circle(7.1, 1, 0.2, "pec"),
        {"ellipse": {"centre": [0, 2], "radii": [0.3, 0.1], "angle": 20}, "material": {"eps": "-10+1j"}},
        rectangle(0, 3, 0.4, 0.2, {"impedance": 2}, angle=10, corner_radius=0.02),
        polygon([0, 4], [0.2, 4], [0, 4.2], [0, 4]),
        curve("0.2*cos(t)", "5 + 0.2*max(sin(t), 0)", 2),
        curve(lambda t: 0.2 * np.cos(t), "6 + 0.1*sin(t)", 2),
    ]
    surfaces = [{"points": ridges(0.4, 0.2), "corner_radius": 0.03, "below": 2}, {"thickness": 0.3, "below": "pec"}]
    surfaces += [{"profile": "0.1*cos(2*pi*x) - 1", "below": 1.5}, {"thickness": 0.2, "below": 1.2}]
    first = Case.load(case([], line(0, 0.5, (1, "0.5i")), body=bodies) | {"surface": surfaces})
    again = Case.from_record(json.loads(json.dumps(first.to_record(), allow_nan=False)))
    assert again == first and again.outlines() == first.outlines() == pickle.loads(pickle.dumps(first.outlines()))
    assert first.walls == ("dirichlet", "dirichlet", 2) and first.wall is None and first.substrate_indices == 1.2


def test_toml_reads_a_single_body_and_a_case_with_no_surface(tmp_path):
    text = "period = 1\nwavelength = 2\n[source]\nkind = 'plane'\n"
    text += "[body]\ncircle = {center = [0, 0], radius = 0.2}\nmaterial = 'PEC'"
    (tmp_path / "case.toml").write_text(text)
    assert (
        Case.load(tmp_path / "case.toml").structure()
        == Case.load(case([], plane(0), body=circle(0, 0, 0.2, "pec"))).structure()
    )


@pytest.mark.parametrize(
    "changed",
    [
        {"body": [circle(0, 0.3, 0.21, 3.48)]},
        {"body": []},
        {"surface": [{"profile": "0.01*cos(2*pi*x)", "below": 2}, {"thickness": 0.2, "below": 1}]},
    ],
)
def test_store_refuses_another_body_or_thickness(changed, tmp_path):
    surfaces = [{"profile": "0.01*cos(2*pi*x)", "below": 2}, {"thickness": 0.1, "below": 1}]
    device = on_glass(ROD, surface=surfaces, wavelength=3, solver={"tolerance": 0.01})
    solve(device, tmp_path)
    with pytest.raises(StoreError, match=f"differs in {next(iter(changed))}"):
        solve(device | changed, tmp_path)
