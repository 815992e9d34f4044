"""Optical constants as tables in files, as tables in the case, and as functions."""

import json

import numpy as np
import pytest

import blochsweep
from blochsweep import Case, CaseError, StoreError

MICRONS = [0.5, 0.6, 0.8]
INDICES = [0.9 + 1.9j, 0.3 + 3j, 0.2 + 5j]
ASKED = [0.5, 0.6, 0.7]
EXPECTED = [0.9 + 1.9j, 0.3 + 3j, 0.25 + 4j]


def rows(form, order=1):
    lines = []
    for um, index in list(zip(MICRONS, INDICES, strict=True))[::order]:
        n, k = index.real, index.imag
        axes = {"um": um, "nm": round(um * 1e3), "A": round(um * 1e4), "eV": 1.239841984332 / um, "cm": 1e4 / um}
        lines.append(form.format(n=n, k=k, e1=round(n * n - k * k, 9), e2=round(2 * n * k, 9), **axes) + "\n")
    return "".join(lines)


FORMATS = {
    "database, two tables": "wl\tn\n" + rows("{um}\t{n}") + "\nwl\tk\n" + rows("{um}\t{k}"),
    "database, one table": "wl\tn\tk\n" + rows("{um}\t{n}\t{k}"),
    "database, older": '"Wavelength, µm"\t"n"\t"k"\n' + rows("{um}\t{n}\t{k}"),
    "Filmetrics": "Wavelength(nm)\tn\tk\n" + rows("{nm}\t{n}\t{k}"),
    "Woollam, nm": "100 nm film\nnm\nNK\n" + rows("{nm}\t{n}\t{k}"),
    "Woollam, angstroms": "1737 glass\nANGSTROMS\nnk\n" + rows("{A}\t{n}\t{k}"),
    "Woollam, microns": "Dielectric mirror\nMICRONS\nNK\n" + rows("{um}\t{n}\t{k}"),
    "Woollam, eV": "Film at 20 °C\neV\nE1E2\n" + rows("{eV}\t{e1}\t{e2}", -1),
    "Woollam, 1/cm": "\n1/cm\ne1 e2\n" + rows("{cm}\t{e1}\t{e2}"),
    "Woollam, gold": "Au\nnm\nNK\n" + rows("{nm}\t{n}\t{k}"),
    "Woollam, vanadium": "V\neV\nNK\n" + rows("{eV}\t{n}\t{k}"),
    "Woollam, counted": "film\neV\n3\n" + rows("{eV}\t{n}\t{k}"),
    "CompleteEASE": "Opt. Const. of B-Spline vs. nm\nWavelength (nm)\tn\tk\n" + rows("{nm}\t{n}\t{k}\t"),
    "CompleteEASE, eV": "Opt. Const. of Gen-Osc vs. eV\nEnergy\te1\te2\n" + rows("{eV}\t{e1}\t{e2}"),
    "unit as heading": "Opt. Const. of Si vs. Å\nÅ\tn\tk\n" + rows("{A}\t{n}\t{k}"),
    "words": "Photon energy (eV)\tRefractive index\tExtinction coefficient\n" + rows("{eV}\t{n}\t{k}"),
    "parts": "# lambda/nm\tIm(n)\tRe(n)\n" + rows("{nm}\t{k}\t{n}"),
    "two lines": "Wavelength\teps'\teps''\nnm\t\t\n" + rows("{nm}\t{e1}\t{e2}"),
    "both pairs": "wl (nm)\tn\tk\te1\te2\n" + rows("{nm}\t{n}\t{k}\t{e1}\t{e2}"),
}
SAVED = {
    "as written": lambda text: text.encode(),
    "commas": lambda text: text.replace("\t", ",").encode("utf-8-sig"),
    "spaces": lambda text: text.replace("\t", " ").replace("\n", "\r").encode("utf-16"),
    "decimal commas": lambda text: text.replace("\t", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
    "titled": lambda text: ("Messung 3,,\n,,\n" + text.replace("\t", ",").replace("\n", ",\n") + ",,\n").encode(),
}


@pytest.fixture
def write(tmp_path):
    def write(content, name="film.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def below(case):
    return [case.indices(number)[1] for number in range(len(case.wavelengths))]


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_indices_however_it_is_saved(make, write, form):
    for way, save in SAVED.items():
        case = make(unit="um", wavelength=ASKED, below=write(save(FORMATS[form])))
        assert below(case) == pytest.approx(EXPECTED, rel=1e-11), way
        assert "was read in" in case.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "λ (nm),ε₁,ε₂\n" + rows("{nm},{e1},{e2}"),
        "E [eV]; Re(epsilon); Im(epsilon)\n" + rows("{eV}; {e1}; {e2}"),
        "wavelength_um,eps_real,eps_imag\n" + rows("{um},{e1},{e2}"),
        "Wavelength, µm,n,k\n" + rows("{um},{n},{k}"),
        "Wavenumber (cm⁻¹) n k\n" + rows("{cm} {n} {k}"),
        'Wavelength (nm),"n, Au 50 nm","k, Wvl by Wvl"\n' + rows("{nm},{n},{k}"),
        ",wl,n,k\n" + "".join(f"{i},{row}\n" for i, row in enumerate(rows("{um},{n},{k}").split())),
        "# wl n\n" + rows("{um} {n}") + "# wl k\n" + rows("{um} {k}"),
        "wl,k\n" + rows("{um},{k}") + "Wavelength (nm),n\n" + rows("{nm},{n}"),
        "# Wavelength in nm\n" + rows("{nm} {n} {k}"),
    ],
    ids=range(10),
)
def test_other_spellings_of_the_headings(make, write, text):
    case = make(unit="nm", period=1000, wavelength=[500, 600, 700], below=write(text))
    assert below(case) == pytest.approx(EXPECTED, rel=1e-11)


def test_n_alone_is_lossless_and_is_never_in_thousands(make, write):
    case = make(unit="um", wavelength=0.55, above=write("Wavelength (nm);n\n500;1,462\n600;1,458\n"))
    assert case.indices(0)[0] == pytest.approx(1.46) and case.notes[0].startswith("above: ")
    assert "lossless" in case.notes[1]


def test_an_unstated_unit_is_asked_for(make, refusal, write):
    for header in ("", "wavelength,n,k\n", "Film of 100 nm\nlambda,n,k\n", "Thickness in nm\nwl,n,k\n"):
        path = write(header + rows("{nm},{n},{k}"))
        assert 'file_unit = "nm"' in refusal(unit="nm", wavelength=600, below=path)
        for keys in ({"below": {"file": path, "file_unit": "nm"}}, {"below": path, "file_unit": "nm"}):
            case = make(unit="um", wavelength=ASKED, **keys)
            assert below(case) == pytest.approx(EXPECTED) and "in nm, as file_unit says" in case.notes[0]
    case = make(unit="um", wavelength=ASKED, below={"file": write(rows("{eV} {n} {k}")), "file_unit": "ev"})
    assert below(case) == pytest.approx(EXPECTED)


def test_columns_choose_among_several(make, refusal, write):
    path = write("nm\te1 Ref.\te2 Ref.\te1 Gen-Osc\te2 Gen-Osc\n" + rows("{nm}\t1\t0\t{e1}\t{e2}"))
    assert "4 'e1 Gen-Osc'" in refusal(unit="um", below=path)
    assert "order" in refusal(unit="um", below=path, columns=[1, 5, 4])
    for keys in ({"below": {"file": path, "columns": [1, 4, 5]}}, {"below": path, "columns": [1, 4, 5]}):
        assert below(make(unit="um", wavelength=ASKED, **keys)) == pytest.approx(EXPECTED)


def test_columns_beside_two_files_are_the_profiles(make, write):
    scan = write("0 9 0\n0.5 9 0.25\n1 9 0\n", "scan.txt")
    case = make(unit="um", wavelength=ASKED, file=scan, columns=[1, 3], below=write(FORMATS["Filmetrics"]))
    assert below(case) == pytest.approx(EXPECTED)
    assert case.outlines() == make(points=[[0, 0], [0.5, 0.25], [1, 0]]).outlines()


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("Wavelength (nm),psi,delta\n" + rows("{nm},{n},{k}"), "not clear what its columns are"),
        ("Wavelength (nm) psi delta\n" + rows("{nm} {n} {k}"), "not clear what its columns are"),
        ("wl,n,alpha\n" + rows("{um},{n},{k}"), "3 'alpha'"),
        ("wl,n,e2\n" + rows("{um},{n},{e2}"), "not clear what its columns are"),
        ("Wavelength (nm),n\n500,1,5\n800,1,4\n", "semicolons"),
        ("uniaxial\nnm\nNK\n" + rows("{nm} {n} {k} {n} {k}"), "columns = [1, 2, 3]"),
        ("Permittivity of gold\nnm\n" + rows("{nm} {e1} {e2}"), "may hold ε"),
        ("wl,n,extinction coefficient (1/cm)\n" + rows("{um},{n},{k}"), "pure number"),
        ("wl,n,k (x10^-3)\n" + rows("{um},{n},{k}"), "pure number"),
        ("Frequency (THz),n,k\n" + rows("{nm},{n},{k}"), "'THz'"),
        ("wl,k\n" + rows("{um},{k}"), "k alone"),
        ("wl,n\n" + rows("{um},{n}") + "\n" + rows("{um},{k}"), "lines 2 and 6"),
        ("wl,n\n" + rows("{um},{n}") + "0.9,#N/A\nwl,k\n" + rows("{um},{k}"), "line 5"),
        ("wl,n,k\n0.5,0.9,1.9\n0.6,,3\n0.8,0.2,5\n", "line 3 has an empty cell"),
        ("wl,n,k\n0.5,0.9,\n0.8,,5\n", "line 2 has an empty cell"),
        ("wl,n,k\n#VALUE!,0.9,1.9\n0.6,0.3,3\n0.8,0.2,5\n", "line 2"),
        ("wl\tn\tk\n0.5\tabout 0.9\t1.9\n0.6\t0.3\t3\n0.8\t0.2\t5\n", "line 2"),
        ("film\nnm\nNK\n500 ? 1.9\n600 0.3 3\n800 0.2 5\n", "line 4"),
        ("Gold vs. eV\nnm\nNK\n" + rows("{nm} {n} {k}"), "file_unit"),
        ("film\nnm\nPSIDELTA\n" + rows("{nm} {n} {k}"), "NK or E1E2"),
        ("wl,n,k\n0,1,1\n" + rows("{um},{n},{k}"), "line 2 has 0"),
        ("wl,n,k\n" + rows("{um},{n},-{k}"), "exp(-iωt)"),
        ("wl,e1,e2\n" + rows("{um},{e1},-{e2}"), "exp(-iωt)"),
        ("wl,n\n" + rows("{um},{n}") + "wl,k\n0.2,1\n0.3,1\n", "table of k, 0.2 to 0.3 um"),
        ("wl,n,k\n" + rows("{nm},{n},{k}"), "in the units"),
        ("My film\nCAUCHY\n", "no table"),
        (b"MATLAB 5.0 MAT-file\x00\x01IM\x0f\x00\x00", "not a text file"),
    ],
    ids=range(27),
)
def test_refused_tables(refusal, write, text, word):
    message = refusal(unit="um", below=write(text))
    assert message.startswith("surface[0].below = ") and word in message, message


@pytest.mark.parametrize(
    ("eps", "index"), [("-11.7+1.2j", 0.17518 + 3.42501j), (2.25, 1.5), (-4, 2j), (complex(-4, -0.0), 2j)]
)
def test_a_permittivity(make, eps, index):
    assert below(make(below={"eps": eps})) == pytest.approx([index], abs=1e-5)


def test_a_table_in_the_case_is_in_the_cases_unit_and_linear_in_the_index(make):
    for table in ({"index": ["0.2+5i", "0.3+3j", 0.9 + 1.9j]}, {"eps": np.array(INDICES[::-1]) ** 2}):
        for unit in (None, "nm"):
            case = make(unit=unit, wavelength=[50, 60, 70], below={"wavelength": [80, 60, 50], **table})
            assert below(case) == pytest.approx(EXPECTED)


def test_the_top_medium_takes_every_form(make):
    forms = ({"eps": 2.25}, {"wavelength": [0.6, 0.8], "index": [1.4, 1.6]}, lambda wavelength: 0.8 + wavelength)
    assert [make(above=form).indices(0)[0] for form in forms] == pytest.approx([1.5] * 3)


def cauchy(wavelength):
    return 1.5 + 0.01 / wavelength**2 + 0.001j


def test_a_function_is_exact_at_the_cases_wavelengths_and_unknown_between(make):
    case = make(wavelength=[0.9, 0.4, 0.6], below=cauchy)
    again = Case.from_record(json.loads(json.dumps(case.to_record(), allow_nan=False)))
    assert again == case and below(again) == [cauchy(0.9), cauchy(0.4), cauchy(0.6)]
    with pytest.raises(CaseError, match="not sampled"):
        again.surfaces[0].below.index_at(0.5, None)
    assert below(make(below={"eps": lambda wavelength: np.array([-wavelength])})) == pytest.approx([0.7**0.5 * 1j])


def test_a_store_never_takes_one_function_for_another(make, tmp_path):
    def reflectance(wavelength, function):
        result = blochsweep.solve(make(period=0.2, wavelength=wavelength, below=function), tmp_path / "store")
        return result.power().reflected.values.ravel()

    fresnel = abs((1 - cauchy(0.7)) / (1 + cauchy(0.7))) ** 2
    assert reflectance(0.7, cauchy) == pytest.approx([fresnel], abs=1e-4)
    assert reflectance(0.7, lambda wavelength: cauchy(wavelength)) == pytest.approx([fresnel], abs=1e-4)
    for wavelengths in (0.7, [0.7, 0.8]):
        with pytest.raises(StoreError, match="different physics"):
            reflectance(wavelengths, lambda wavelength: cauchy(wavelength) + 0.1)


@pytest.mark.parametrize(
    ("medium", "words"),
    [
        ({"eps": "-11.7-1.2j"}, ["Im ε = -1.2", "change the sign"]),
        ({"eps": 0}, ["zero"]),
        ({"epsilon": 2}, ["below.epsilon", "Did you mean 'eps'"]),
        ({"eps": 2, "index": 1.5}, ["must be like"]),
        ({"index": [1.5, 1.4]}, ["wavelength = [0.5, 0.6]"]),
        ({"wavelength": [0.5, 0.9], "index": [1.5]}, ["below.index", "2 and not 1"]),
        ({"wavelength": [0.5, 0.9], "index": [1.5, "x"]}, ["below.index[1] = 'x'"]),
        ({"wavelength": [0.5, 0.5], "index": [1.5, 1.4]}, ["below.wavelength", "2 times"]),
        ({"wavelength": [0.5, 0.6], "index": [1.5, 1.4]}, ["outside the table's range, 0.5 to 0.6. Use data"]),
        ({"file": "film.csv", "file_unit": "THz"}, ["below.file_unit = 'THz'", "'eV'"]),
        ("film.csv", ["there is no file"]),
        (lambda wavelength: 1 / 0, ["ZeroDivisionError at wavelength 0.7"]),
        (lambda wavelength: np.nan, ["gave nan at wavelength 0.7"]),
        (lambda wavelength: 1.5 - 0.1j, ["change the sign"]),
    ],
    ids=range(14),
)
def test_refused_media(refusal, medium, words):
    message = refusal(below=medium)
    assert message.startswith("surface[0].below") and all(word in message for word in words), message
