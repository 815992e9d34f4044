"""Reading [[defect]] tables and mode sources."""

import json

import numpy as np
import pytest

from blochsweep import Case, CaseError
from cases import SINUSOID, case, circle, conical, line, mode, point, rectangle, ridges

ROD, BUMP = circle(0, 0.5, 0.2, 2.0), {"surface": 0, "span": [-1, 1], "add": "0.2*(1 - x^2)"}
OVERHANG = [[-0.5, 0], [0, 0], [-0.1, 0.2], [0.2, 0.2], [0.2, 0], [0.5, 0]]


def on_glass(*defects, source=None, surface=SINUSOID, **others):
    return case((surface, 1.5), source or line(0, 2), defect=list(defects), **others)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (on_glass(ROD | {"repeat": 3}), r"defect\[0\].repeat = 3: must be a table"),
        (on_glass(ROD | {"repeat": {"count": 3}}), r"defect\[0\].repeat.step is missing"),
        (on_glass(ROD | {"repeat": {"count": 2.5, "step": 1}}), "count = 2.5: must be a whole number"),
        (on_glass(ROD | {"repeat": {"count": 3, "step": 0}}), "on top of one another"),
        (on_glass(ROD | {"repeat": {"count": 900, "step": 2}}), "cells that the defects change.*limit"),
        (on_glass(ROD, circle(0, 0.5, 0.3, "pec")), r"defect\[0\] is covered completely"),
        (on_glass({"circle": ROD["circle"]}), r"defect\[0\].material is missing"),
        (on_glass(BUMP | {"surface": 1}), "surface = 1: must be a whole number from 0 to 0"),
        (on_glass(BUMP | {"span": [1, -1]}), "span = .*left and then the right"),
        (on_glass(BUMP | {"span": [-1, 0.5]}), "add = .*is 0.15 at x = 0.5, and must be 0"),
        (on_glass(BUMP | {"add": "(1 - x^2)/x"}), "add = .*pole"),
        (on_glass(BUMP | {"add": "__import__('os')"}), r"defect\[0\].add"),
        (on_glass(BUMP | {"material": 2}), "material belongs to a body"),
        (on_glass({"surface": 0, "add": "0"}), "span is missing"),
        (on_glass(BUMP, surface=OVERHANG), "overhang"),
        (on_glass(circle(0, 2, 0.2, "pec")), r"source\[0\].position.*inside the wall.*defect\[0\]"),
        (on_glass(ROD, source=conical(10, 20)), "not yet supported"),
        (on_glass(ROD, source=point(0, 2)), "not yet supported"),
        (on_glass(ROD, source=point(0, 2, 0, (1, 0, 0))), "not yet supported"),
        (on_glass(ROD, solver={"nodes": 40}), "solver.nodes cannot be fixed"),
        (on_glass(ROD, solver={"height": 0.6}), "solver.height.*above the top"),
        (on_glass(ROD, source=mode("up")), "side = 'up'"),
        (on_glass(ROD, source=mode("left", -1)), "number = -1"),
    ],
)
def test_bad_input_names_its_key(given, words):
    with pytest.raises(CaseError, match=words):
        Case.load(given)


@pytest.mark.parametrize(
    ("add", "want"),
    [
        ("0.1*cos(pi*(x - 3)/2)", lambda x: 0.1 * np.cos(np.pi * (x - 3) / 2)),
        ("-0.3*min(1, 4*(1 - abs(x - 3)))", lambda x: -0.3 * np.minimum(1, 4 * (1 - np.abs(x - 3)))),
        (lambda x: 0.2 * np.sin(np.pi * x), lambda x: 0.2 * np.sin(np.pi * x)),
    ],
)
def test_a_change_adds_its_height_to_a_surface_with_walls(add, want):
    loaded = Case.load(on_glass({"surface": 0, "span": [2, 4], "add": add}, surface=ridges(0.4, 0.2)))
    loaded = Case.from_record(json.loads(json.dumps(loaded.to_record())))
    x = np.random.default_rng(0).uniform(1.6, 4.4, 300)
    y = 0.2 * (np.abs(x - np.rint(x)) < 0.2) + (np.abs(x - 3) < 1) * want(x)
    strip = loaded.physics.layout.around(3.0)
    assert set(strip.region_at(x, y + 1e-10)) == {0} and set(strip.region_at(x, y - 1e-10)) == {1}


def test_copies_that_overlap_are_one_shape_and_a_source_may_lie_where_a_wall_was():
    trench = rectangle(0, -0.1, 0.5, 0.4, 1.0) | {"repeat": {"count": 3, "step": -0.4}}
    loaded = Case.load(case(("0", "pec"), line(-0.5, -0.2), defect=[trench]))
    strip = loaded.physics.layout.around(0.0)
    assert sorted(set(strip.corners[:, 0].round(9))) == [-1.05, 0.25] and len(strip.corners) == 6
