"""Case files and dicts as people write them, and the messages for those that are wrong."""

import copy
import math
import random
from pathlib import Path

import numpy as np
import pytest

from blochsweep import Case, CaseError
from blochsweep.case import GaussianSource, LineSource, PlaneSource, Solver, load_case

TEXT = """\
# Gitter für 1 µm
period = 2.0
wavelength = 0.7
polarization = "TM"

[[surface]]
profile = "0.15*cos(pi*x)**2"
below = "0.2+3.3j"

[[source]]
kind = "line"
position = [0.1, 0.6]
"""
DICT = {
    "period": 2.0,
    "wavelength": 0.7,
    "polarization": "TM",
    "surface": [{"profile": "0.15*cos(pi*x)**2", "below": "0.2+3.3j"}],
    "source": [{"kind": "line", "position": [0.1, 0.6]}],
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_newline_gives_the_same_case(tmp_path, encoding, newline):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert load_case(tmp_path / "a.toml") == load_case(DICT)


@pytest.mark.parametrize(
    ("old", "new"),
    [('"TM"', '"tm"'), ('"TM"', '"p"'), ("[[surface]]", "[surface]"), ("[[source]]", "[source]"), ("**", " ^ ")]
    + [("0.2+3.3j", text) for text in ("0.2+3.3i", "0.2 + 3.3 I", "0.2+i*3.3", "(0.2+3.3j)", "2e-1+3.3*i")]
    + [("0.15*cos(pi*x)**2", "(np.cos(x*PI))^2.0 * .15"), ('"line"', '"Line"'), ("2.0", "2")],
)
def test_spelling_does_not_change_the_physics(tmp_path, old, new):
    (tmp_path / "a.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    case, plain = load_case(str(tmp_path / "a.toml")), load_case(DICT)
    assert (case.structure(), case.sources) == (plain.structure(), plain.sources)


def test_every_way_in_gives_the_same_case_and_leaves_the_dict_alone():
    before = copy.deepcopy(DICT)
    case = load_case(DICT)
    assert case == Case(**DICT) == Case.model_validate(DICT) == Case.load(DICT) and load_case(case) is case
    assert before == DICT
    assert (case.indices(0), case.wall, case.solver) == ((1, 0.2 + 3.3j), None, Solver(tolerance=1e-4))
    with pytest.raises(CaseError, match="period"):
        Case(**DICT | {"period": -1})
    with pytest.raises(ValueError, match="frozen"):
        case.period = 3.0


def test_numpy_values_and_records_are_accepted(make):
    sources = ({"kind": "line", "position": np.array([0.5, 1])}, GaussianSource(waist=np.float32(2)))
    case = make(period=np.int64(1), wavelength=np.array([0.7, 0.5]), below=np.complex128(2 + 1j), source=sources)
    assert case.wavelengths == (0.7, 0.5) and case.indices(1) == (1, 2 + 1j)
    assert case.sources == (LineSource(position=(0.5, 1.0)), GaussianSource(waist=2.0, angle=0.0, focus=(0.0, 0.0)))


def test_ranges_hold_exact_decimals_and_wavenumbers_stay_as_given(make):
    case = make(wavelength={"start": 0.5, "stop": 0.8, "count": 31})
    assert case.wavelengths == tuple(n / 100 for n in range(50, 81))
    assert case.wavenumbers[0] == 4 * math.pi
    case = make(wavelength=None, wavenumber=[10.0, 3.0])
    assert case.wavenumbers == (10.0, 3.0) and case.wavelengths[0] == 2 * math.pi / 10


@pytest.mark.parametrize(
    ("start", "stop", "step", "expected"),
    [
        (0.5, 0.8, 0.01, [n / 100 for n in range(50, 81)]),
        (0.5, 0.8, 0.08, [0.5, 0.58, 0.66, 0.74]),
        (0.8, 0.5, -0.1, [0.8, 0.7, 0.6, 0.5]),
        (0.8, 0.5, 0.2, [0.8, 0.6]),
        (1, 2, 1 / 3, [1, 4 / 3, 5 / 3, 2]),
        (0.5, 0.5, 0.1, [0.5]),
    ],
)
def test_a_range_with_a_step_never_passes_its_stop(make, start, stop, step, expected):
    assert list(make(wavelength={"start": start, "stop": stop, "step": step}).wavelengths) == expected


@pytest.mark.parametrize(
    ("keys", "is_noted"),
    [
        ({"wavelength": 1550, "unit": "um"}, True),
        ({"wavelength": [400, 700], "period": 2}, True),
        ({"wavelength": 1.55, "period": 400}, True),
        ({"wavelength": 10.6, "period": 0.15}, False),  # a wire grid
        ({"wavelength": [1, 1000]}, False),  # a sweep into the static limit
        ({"wavelength": 1550, "profile": 0}, False),
        ({"wavelength": 5, "period": 1000, "below": "0.99+0.005j"}, False),  # soft X-rays
    ],
)
def test_units_that_look_mixed_are_noted(make, keys, is_noted):
    notes = make(**{"profile": "0.1*cos(2*pi*x/period)"} | keys).notes
    assert [note.startswith("the units look mixed") for note in notes] == [True] * is_noted


def test_a_sweep_of_angles_becomes_one_source_each(make):
    sweep = {"start": -10, "stop": 10, "count": 3}
    case = make(source=[{"kind": "plane", "angle": sweep}, {"kind": "gaussian", "waist": 2, "angle": [5, 1]}])
    assert case.sources[:3] == tuple(PlaneSource(angle=angle) for angle in (-10, 0, 10))
    assert case.sources[4].to_record() == {"kind": "gaussian", "waist": 2.0, "angle": 1.0, "focus": [0.0, 0.0]}


@pytest.mark.parametrize(
    ("below", "polarization", "wall"),
    [
        ("PEC", "s", "dirichlet"),
        ("pec", "p", "neumann"),
        ("Dirichlet", "TM", "dirichlet"),
        ("neumann", "TE", "neumann"),
        ({"impedance": "0.1-0.2i"}, "TE", 0.1 - 0.2j),
        ({"impedance": 0}, "TM", "dirichlet"),
    ],
)
def test_walls(make, below, polarization, wall):
    case = make(below=below, polarization=polarization, above=1.33)
    assert (case.wall, case.indices(0)) == (wall, (1.33,))


def test_mesh_sizes_run_from_coarse_to_fine():
    assert Solver(mesh_size=[0.02, 0.04]).mesh_size == (0.04, 0.02) and Solver(mesh_size=1).mesh_size == (1.0,)


UPSIDE_DOWN = [{"profile": -1, "below": "pec"}, {"profile": 0, "below": 1.5}]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"wavelenght": 1}, ["wavelenght", "Did you mean 'wavelength'"]),
        ({"lambda": 1}, ["Did you mean 'wavelength'"]),
        ({"wavelength": -0.7}, ["wavelength = -0.7", "positive"]),
        ({"wavelength": [0.7, math.nan]}, ["wavelength[1] = nan", "finite"]),
        ({"wavelength": [0.7, 0.5, 0.7]}, ["0.7 appears 2 times"]),
        ({"wavelength": []}, ["empty"]),
        ({"wavelength": None}, ["wavelength is missing"]),
        ({"wavelength": range(1, 10**15)}, ["limit"]),
        ({"wavelength": {"start": 1, "stop": 2, "count": 1e12}}, ["wavelength.count", "100,000"]),
        ({"wavelength": {"start": 1, "stop": 2, "count": 1}}, ["wavelength.count = 1"]),
        ({"wavelength": {"start": 1, "stop": 2, "num": 3}}, ["wavelength.num", "Did you mean 'count'"]),
        ({"wavelength": {"start": 1, "stop": 2, "step": 0}}, ["wavelength.step = 0", "positive step"]),
        ({"wavelength": {"start": 1, "stop": 2, "step": -0.1}}, ["wavelength.step = -0.1"]),
        ({"wavelength": {"start": 1, "stop": 2, "step": 10}}, ["longer than the range"]),
        ({"wavelength": {"start": 1, "stop": 2, "step": 1e-9}}, ["1,000,000,001 values", "100,000"]),
        ({"wavelength": {"start": 1, "stop": 2, "step": 1, "count": 2}}, ["count and step"]),
        ({"wavenumber": 3}, ["both"]),
        ({"period": True}, ["period = True"]),
        ({"period": "1 um"}, ["period = '1 um'", "no quotes or unit"]),
        ({"period": 10**400}, ["period", "finite"]),
        ({"unit": "mu"}, ["unit = 'mu'", "'um'"]),
        ({"polarization": "TEM"}, ["polarization = 'TEM'", "Did you mean"]),
        ({"above": "1+0.1j"}, ["above", "transparent"]),
        ({"above": "pec"}, ["above", "wall"]),
        ({"below": "neuman"}, ["surface[0].below = 'neuman'", "Did you mean 'neumann'"]),
        ({"below": "0.2-3.3i"}, ["surface[0].below", "exp(-iωt)", "change the sign"]),
        ({"below": -11.7}, ["permittivity"]),
        ({"below": 0}, ["zero"]),
        ({"below": "1,5"}, ["below = '1,5'"]),
        ({"below": "1 5"}, ["below = '1 5'"]),
        ({"below": {"impedance": -1}}, ["Re ζ"]),
        ({"below": {"impedence": 1}}, ["Did you mean 'impedance'"]),
        ({"surface": UPSIDE_DOWN}, ["surface[0]", "top to bottom"]),
        ({"surface": [{"profile": 0}]}, ["surface[0].below is missing"]),
        ({"surface": [{"profile": 0, "below": 2, "period": 1}]}, ["surface[0].period", "top of the case"]),
        ({"surface": [{"profile": 0, "below": 2}] * 201}, ["limit"]),
        ({"profile": 0, "points": [[0, 0], [1, 0]]}, ["profile and points"]),
        ({"level": True}, ["surface[0].level", "no effect"]),
        ({"source": []}, ["source", "empty"]),
        ({"source": {"kind": "gausian"}}, ["source[0].kind", "Did you mean 'gaussian'"]),
        ({"source": {"kind": "line"}}, ["source[0].position is missing", "[0.1, 0.6]"]),
        ({"source": {"kind": "line", "position": [1, 2, 3]}}, ["source[0].position = [1, 2, 3]"]),
        ({"source": {"kind": "plane", "angle": [0, 90]}}, ["source[0].angle[1] = 90", "degrees"]),
        ({"source": {"kind": "buried", "position": [0, -1]}}, ["y > 0"]),
        ({"source": {"kind": "buried", "position": [0, 1]}, "below": "neumann"}, ["source[0].kind", "dirichlet"]),
        ({"solver": {"tolerence": 1e-3}}, ["solver.tolerence", "Did you mean 'tolerance'"]),
        ({"solver": {"tolerance": 0}}, ["solver.tolerance = 0"]),
        ({"solver": {"order": 2.5}}, ["solver.order = 2.5", "from 1 to 20"]),
        ({"solver": {"mesh_size": [0.1, 0.1]}}, ["solver.mesh_size", "twice"]),
        ({"tolerance": 1e-3}, ["[solver]"]),
    ],
)
def test_a_refusal_names_the_key_and_the_remedy(refusal, keys, words):
    message = refusal(**keys)
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("content", "word"),
    [
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (b"period = 0,7\n", "decimal point"),
        (b"period = .7\n", "both sides"),
        (b"[surface]\nbelow = 0.2+3.3i\n", "in quotes"),
        (b"[surface]\nbelow = 1\n[surface]\nbelow = 2\n", "double brackets"),
        (b'[surface]\nfile = "C:\\Users\\scan.txt"\n', "forward slashes"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
        (b"", "surface is missing"),
    ],
    ids=range(8),
)
def test_files_that_are_not_cases(tmp_path, content, word):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(CaseError, match=word):
        load_case(tmp_path / "a.toml")


def test_paths_that_are_not_files(tmp_path):
    (tmp_path / "case.toml").touch()
    for path, word in ((tmp_path, "folder"), (tmp_path / "cas.toml", "'case.toml'"), ("a\0b", "read"), (3, "dict")):
        with pytest.raises(CaseError, match=word):
            load_case(path)


def test_no_value_in_any_place_raises_anything_but_a_case_error():
    junk = [True, -1, 0, 1e-320, 1e308, math.inf, 1j, "", "x", "\0", b"x", [], [[]], [None], [1, [2]], ["a", "b"], {}]
    junk += [{1: 2}, {3}, Path("."), np.zeros((2, 2, 2)), np.array("a"), np.array([]), np.zeros((3, 2)), np.ndarray]
    junk += [object(), [[0, 0], [1]], [[0, 0], [1, "0"]], lambda: 0, lambda x: None, lambda x: [x, x], [0, 1e60]]
    junk += [np.datetime64("2020"), [[0, 1], [1e-300, 1]], {"edges": [], "real": [], "imag": []}, PlaneSource()]
    sources = [{"kind": "gaussian", "waist": 1, "angle": 0, "focus": [0, 0]}]
    sources += [{"kind": "beam", "density": [[0, 1], [5, 1]], "angles": [0, 5]}]
    fitted = {"profile": [0, 1, 0], "below": 2, "level": False, "take": 1, "fit_tolerance": 0.1}
    surfaces = [fitted, {"points": [[0, -1], [2, -1]], "below": {"impedance": 1}}]
    solver = dict.fromkeys(Solver.model_fields)
    case = DICT | {"above": 1, "unit": "m", "surface": surfaces, "source": sources, "solver": solver}
    load_case(case)
    for table in (case, *surfaces, surfaces[1]["below"], *sources, solver):
        for key, good in list(table.items()):
            tried = junk if key in ("profile", "density") else random.Random(key).sample(junk, 12)
            for value in tried:
                table[key] = value
                try:
                    load_case(case)
                except CaseError as error:
                    assert key in str(error) or "[0]" in str(error) or key in ("period", "kind")
            table[key] = good
