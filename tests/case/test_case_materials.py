"""Material files, against each formula written out term by term."""

from math import sqrt

import pytest

from blochsweep.case import load_case

TABLE = "  - type: tabulated nk\n    data: |\n        0.5 1.0 2.0\n        0.7 0.2 4.0\n        2.1 0.4 9.0\n"
GLASS = "  - type: formula 5\n    wavelength_range: 0.3 2.5\n    coefficients: 1.5\n"
LOSS = "  - type: tabulated k\n    data: |\n        0.4 1E-08\n        0.8 3E-08\n"
L = 0.8


@pytest.fixture
def material(tmp_path):
    def material(entries, name="m.yml"):
        (tmp_path / name).write_text("COMMENTS: 20 °C\nDATA:\n" + entries, encoding="utf-8")
        return tmp_path / name

    return material


def formula(number, coefficients):
    return f"  - type: formula {number}\n    wavelength_range: 0.3 2.5\n    coefficients: {coefficients}\n"


RATIO = 0.1 + 0.2 * L**2 / (L**2 - 0.03) - 0.01 * L**2


@pytest.mark.parametrize(
    ("number", "coefficients", "n"),
    [
        (1, "0.1 0.7 0.07 0.9 9.9", sqrt(1.1 + 0.7 * L**2 / (L**2 - 0.07**2) + 0.9 * L**2 / (L**2 - 9.9**2))),
        (2, "0.1 0.7 0.07 0.9", sqrt(1.1 + 0.7 * L**2 / (L**2 - 0.07) + 0.9)),
        (3, "2.2 -0.01 2 0.03 -2", sqrt(2.2 - 0.01 * L**2 + 0.03 / L**2)),
        (
            4,
            "2 0.3 2 0.2 2 0.4 1 5 1 -0.01 2 0.02 -4",
            sqrt(2 + 0.3 * L**2 / (L**2 - 0.04) + 0.4 * L / (L**2 - 5) - 0.01 * L**2 + 0.02 / L**4),
        ),
        (5, "1.4 0.004 -2 1e-4 -4", 1.4 + 0.004 / L**2 + 1e-4 / L**4),
        (6, "1e-4 0.05 238 0.002 57", 1.0001 + 0.05 / (238 - L**-2) + 0.002 / (57 - L**-2)),
        (
            7,
            "3.4 0.1 0.01 -2e-3 1e-4 1e-5",
            3.4 + 0.1 / (L**2 - 0.028) + 0.01 / (L**2 - 0.028) ** 2 - 2e-3 * L**2 + 1e-4 * L**4 + 1e-5 * L**6,
        ),
        (8, "0.1 0.2 0.03 -0.01", sqrt(3 / (1 - RATIO) - 2)),
        (9, "2.5 0.02 0.03 0.02 1.5 0.9", sqrt(2.5 + 0.02 / (L**2 - 0.03) + 0.02 * (L - 1.5) / ((L - 1.5) ** 2 + 0.9))),
    ],
)
def test_the_nine_formulas(make, material, number, coefficients, n):
    case = make(unit="um", wavelength=L, below=material(formula(number, coefficients)))
    assert case.indices(0)[1] == pytest.approx(n, rel=1e-14)


def test_an_unused_term_has_no_pole(make, material):
    case = make(unit="um", wavelength=1.0, below=material(formula(4, "2 0.3 0 0.2 1 0 0 0 0")))
    assert case.indices(0)[1] == pytest.approx(sqrt(2 + 0.3 / 0.8))


@pytest.mark.parametrize(("unit", "micron"), [("um", 1), ("µm", 1), ("nm", 1000), ("m", 1e-6), ("Angstrom", 1e4)])
def test_tables_are_linear_in_wavelength_up_to_their_ends(make, material, unit, micron):
    case = make(unit=unit, wavelength=[0.5 * micron, 0.55 * micron, 0.7 * micron, 2.1 * micron], below=material(TABLE))
    assert [case.indices(i)[1] for i in range(4)] == pytest.approx([1 + 2j, 0.8 + 2.5j, 0.2 + 4j, 0.4 + 9j])


def test_k_comes_from_a_second_entry_and_is_dropped_above(make, material):
    path = material(GLASS + LOSS)
    above, below = make(unit="um", wavelength=0.6, above=path, below=path).indices(0)
    assert above == 1.5 and below.real == 1.5 and below.imag == pytest.approx(2e-8)


def test_a_file_is_found_beside_the_case_and_its_name_is_not_physics(make, material, tmp_path):
    material(TABLE, "Au.yml")
    text = (
        'period = 1\nwavelength = 0.6\nunit = "um"\n[surface]\nprofile = 0\nbelow = "Au.yml"\n[source]\nkind = "plane"'
    )
    (tmp_path / "case.toml").write_text(text)
    structure = load_case(tmp_path / "case.toml").structure()
    assert structure == make(unit="um", below=material(TABLE, "gold.yml")).structure()
    assert structure != make(unit="um", below=material(TABLE.replace("9.0", "9.1"))).structure()


@pytest.mark.parametrize(
    ("entries", "keys", "word"),
    [
        (TABLE, {"wavelength": [0.6, 0.49]}, "0.49 um is outside the file's range, 0.5 to 2.1 um"),
        (TABLE, {"unit": "nm"}, "500 to 2100 nm"),
        (GLASS + LOSS, {"wavelength": 0.9}, "0.4 to 0.8"),
        (TABLE, {"unit": None}, 'unit = "um"'),
        (TABLE.replace("4.0", "-4.0"), {}, "change the sign"),
        (TABLE.replace("0.2 4.0", "0.2"), {}, "'0.7 0.2'"),
        (TABLE.replace("0.2", "0,2"), {}, "decimal points"),
        (LOSS, {}, "does not give"),
        (LOSS.replace(" k", " n2"), {}, "nonlinear"),
        (TABLE + GLASS, {}, "n twice"),
        (formula(3, "-2"), {}, "no real index"),
        (formula(10, "1"), {}, "formula 10"),
        (formula(8, "1 2 3 4 5"), {}, "5 coefficients"),
        ("  - type: formula 1\n    coefficients: 1\n", {}, "wavelength_range"),
        ("  - &a [1, 1]\n  - [*a, *a]\n", {}, "aliases"),
        ("  - !!python/name:os.getcwd\n", {}, "not valid YAML"),
        ("", {}, "no DATA"),
    ],
    ids=range(17),
)
def test_refused_materials(refusal, material, entries, keys, word):
    message = refusal(**{"unit": "um", "below": material(entries)} | keys)
    assert message.startswith("surface[0].below = ") and word in message, message


def test_a_slightly_negative_k_is_noise(make, refusal, material):
    noisy = "  - type: tabulated k\n    data: |\n        0.4 2e-8\n        0.6 -3e-7\n        0.8 1e-8\n"
    case = make(unit="um", wavelength=[0.6, 0.8], below=material(GLASS + noisy))
    assert [case.indices(i)[1] for i in range(2)] == [1.5, 1.5 + 1e-8j]
    assert "slightly negative, down to -3e-07" in case.notes[0]
    assert "gain" in refusal(unit="um", wavelength=0.6, below=material(GLASS + noisy.replace("e-7", "e-2")))
    assert "exp(-iωt)" in refusal(
        unit="um", below=material(GLASS + LOSS.replace("1E-08", "0").replace("3E-08", "-1e-4"))
    )


def test_a_short_table_of_k_is_named_as_the_limit(refusal, material):
    message = refusal(unit="um", below=material(GLASS + LOSS.replace("0.4", "0.2").replace("0.8", "0.25")))
    assert "table of k, 0.2 to 0.25 um" in message and "without k" in message and "1.5 there" in message


def test_n_may_be_given_twice_if_the_two_agree(make, material):
    table = "  - type: tabulated nk\n    data: |\n        0.4 1.501 0.002\n        0.8 1.501 0.002\n"
    case = make(unit="um", below=material(GLASS + table))
    assert case.indices(0)[1] == 1.5 + 0.002j and "n twice" in case.notes[0]


def test_units_are_blamed_only_when_another_would_fit(refusal, material):
    assert "units" in refusal(unit="um", wavelength=633, below=material(TABLE))
    assert "unit" not in refusal(unit="um", wavelength=3, below=material(TABLE)).partition(": ")[2]


def test_the_structure_of_a_record_from_the_database_is_fixed(make, material):
    """Stores are resumed by it."""
    structure = make(unit="um", below=material(GLASS + LOSS.replace("1E", "-1E"), "glass.txt")).structure()
    n = {"formula": 5, "wavelength": [0.3, 2.5], "coefficients": [1.5]}
    k = {"wavelength": [0.4, 0.8], "value": [-1e-8, 3e-8]}
    assert structure["surface"][0]["below"] == {"material": {"n": n, "k": k}}


def test_the_top_medium_must_be_transparent(refusal, material):
    assert "transparent" in refusal(unit="um", above=material(TABLE))
