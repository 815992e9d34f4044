"""The record that stores keep."""

import json
import pickle

import numpy as np
import pytest

from blochsweep import Case, CaseError


def test_a_record_needs_no_file_or_function_and_gives_the_same_bits(make, tmp_path):
    x = np.linspace(0, 3, 301)
    np.savetxt(tmp_path / "scan.txt", np.column_stack([x, 2 + 0.3 * np.sin(2 * np.pi * x / 3)]))
    (tmp_path / "m.yml").write_text("DATA:\n  - type: tabulated n\n    data: |\n      0.5 1.5\n      0.9 1.4\n")
    surfaces = [
        {"file": tmp_path / "scan.txt", "below": tmp_path / "m.yml"},
        {"profile": "sqrt(max(0.25 - x^2, 0))", "below": 2 + 0.1j},
        {"profile": lambda x: abs(np.sin(np.pi * x / 3)) - 2, "below": 1.5},
        {"points": [[0, -3], [1, -4], [3, -3]], "below": {"impedance": 0.1j}},
    ]
    sources = [{"kind": "beam", "density": lambda a: np.exp(0.1j * a)}, {"kind": "line", "position": [0, 3]}]
    case = make(period=3, unit="um", surface=surfaces, source=sources, solver={"order": 4, "mesh_size": 0.1})
    text = json.dumps(case.to_record(), allow_nan=False)
    for path in tmp_path.iterdir():
        path.unlink()
    for again in (Case.from_record(json.loads(text)), pickle.loads(pickle.dumps(case))):
        assert again == case and again.outlines() == case.outlines() and again.notes == case.notes != ()
        assert again.indices(0) == case.indices(0) == (1, 1.45, 2 + 0.1j, 1.5)
        assert again.structure() == json.loads(json.dumps(case.structure()))
    assert pickle.loads(pickle.dumps(case.outlines())) == case.outlines()


# Written once and never changed: stores that hold records like it must open for ever.
RECORD = {
    "period": 2.0,
    "unit": "um",
    "polarization": "TM",
    "wavelength": [0.5],
    "wavenumber": [12.566370614359172],
    "above": {"material": {"name": "a.yml", "n": {"formula": 5, "wavelength": [0.3, 2.5], "coefficients": [1.25]}}},
    "surface": [
        {
            "profile": {
                "corners": [[-0.5, 0.25]],
                "shapes": [{"kind": "formula"}],
                "formula": {"text": "x^2/2", "period": 2.0},
            },
            "below": {"index": [1.5, 0.25]},
        },
        {
            "profile": {"corners": [[-0.5, -1.25]], "shapes": [{"kind": "fourier", "coefficients": [-1, 0.25, 0.5]}]},
            "below": {"material": {"name": "b.yml", "n": {"wavelength": [0.25, 0.75], "value": [1.0, 3.0]}}},
        },
        {
            "profile": {
                "corners": [[0.0, -2.0], [0.25, -2.0], [0.5, -2.0]],
                "shapes": [
                    {"kind": "line"},
                    {"kind": "chebyshev", "coefficients": [-2.5, 0.0, 0.5]},
                    {"kind": "arcsine", "coefficients": [-2.5, 0.0, 0.5]},
                ],
            },
            "below": {"wall": "neumann"},
        },
    ],
    "source": [
        {"kind": "plane", "angle": 30.0},
        {"kind": "beam", "density": {"edges": [0.0, 90.0], "real": [[1.0, 2.0]], "imag": [[3.0]]}, "focus": [0.0, 0.0]},
    ],
    "solver": {"tolerance": 0.0001, "quadrature": "gauss"},
    "notes": ["a note"],
}


def test_the_layout_of_a_record_is_fixed():
    case = Case.from_record(RECORD)
    assert case.to_record() == RECORD
    assert (case.indices(0), case.wall) == ((1.25, 1.5 + 0.25j, 2), "neumann")
    (formula,), (fourier,), (line, chebyshev, arcsine) = case.outlines()
    heights = [formula.height(0.25), fourier.height(0.25), chebyshev.height(0.375), arcsine.height(0.875)]
    assert line.straight and heights == pytest.approx([0.0625, -0.5, -3, -3 + 1 / 9])
    assert case.sources[1].coefficients.tolist() == [[1 + 3j, 2]] and case.sources[1].edges[1] == np.pi / 2


@pytest.mark.parametrize(
    "damage",
    [{"period": None}, {"above": {}}, {"source": [3]}, {"surface": [{"profile": {"corners": [], "shapes": []}}]}],
)
def test_a_damaged_record_is_refused(damage):
    with pytest.raises(CaseError, match="damaged"):
        Case.from_record(RECORD | damage)


def test_structure_sees_physics_and_nothing_else(make):
    plain = make().structure()
    same = {"wavelength": 2, "unit": "nm", "below": "dirichlet", "solver": {"order": 3}, "profile": "-0"}
    assert make(**same, source={"kind": "line", "position": [0, 1]}).structure() == plain
    for change in ({"period": 2}, {"polarization": "TM"}, {"above": 1.1}, {"below": "neumann"}, {"profile": 1e-9}):
        assert make(**change).structure() != plain
