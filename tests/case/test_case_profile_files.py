"""Profile files in the forms that people have them."""

import numpy as np
import pytest

ROWS = [(0.0, 0.0), (0.125, 0.25), (0.5, 0.25), (0.75, -0.125), (1.0, 0.0)]


def lines(form, rows=ROWS):
    return "".join(form.format(x, y) + "\n" for x, y in rows)


FORMS = {
    "spaces": lines("  {}   {}  "),
    "exponents": lines("{:.3e} {:.3e} ").replace("e-0", "e-00").replace("e+0", "e+00") + "\n\n",
    "commas": "x,y\n" + lines("{},{}"),
    "comma and space": "# a groove\n" + lines("{}, {} # point"),
    "semicolons": "Messung für Gitter 3;\n;\nx;Höhe\n" + lines("{};{};").replace(".", ","),
    "tabs": "Height vs. distance\n" + lines("{}\t{}").replace(".", ","),
    "decimal commas": lines("{} {}").replace(".", ","),
    "quoted": '"x","y"\n' + lines('"{}","{}"').replace(".", ","),
    "blank rows": lines("{},{}\n,\n"),
    "reversed": lines("{} {}", ROWS[::-1]),
    "counted": "5\n" + lines("{} {}").replace("-", "\u2212"),
    "numbered": ",0,1\n" + "".join(f"{i},{x},{y}\n" for i, (x, y) in enumerate(ROWS)),
    "height first": "z,x\n" + lines("{1},{0}"),
}


@pytest.fixture
def write(tmp_path):
    def write(text, name="scan.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_form_gives_the_same_polygon(make, write, form, encoding):
    path = write(FORMS[form].replace("\n", "\r\n"), encoding=encoding)
    assert make(file=path).structure() == make(points=ROWS).structure()


@pytest.mark.parametrize(
    "header",
    [
        "",
        "# Rillenprofil für PCGrate\n",
        "# X(fraction of period) Y(scaled_0-1)\n",
        "3 0 - Polygonal type\nPeriod: 1 PSC: 1\n",
        "# 3 0 - Polygonal type\n# Period: 1 PSC: 1\n",
        "3 0 - 20 harmonics - Polygonal type\nPeriod: 1.000000 PSC: 1.000000\n",
    ],
)
def test_pcgrate_files_are_in_periods(make, write, header):
    case = make(period=315.0, wavelength=500, file=write(header + lines("{} {}"), "groove.GGP", "cp1252"))
    assert case.outlines() == make(points=ROWS).outlines() and "read in periods" in case.notes[0]


@pytest.mark.parametrize(
    ("header", "scale", "keys"),
    [
        ("", (2e-6, 2e-6), {"file_unit": "m"}),
        ("", (2, 2000), {"file_unit": ["um", "nm"]}),
        ("", (1, 1), {"file_unit": "period"}),
        ("x (µm);z (nm)\n", (2, 2000), {}),
        ("x;y\n[m];[m]\n", (2e-6, 2e-6), {}),
        ("x_nm;z_nm\n", (2000, 2000), {}),
    ],
)
def test_units(make, write, corners, header, scale, keys):
    case = make(period=2.0, unit="um", file=write(header + lines("{};{}", np.array(ROWS) * scale)), **keys)
    assert corners(case) == pytest.approx(corners(make(points=ROWS)), abs=1e-14)


def test_thousands_are_told_from_decimals(make, write):
    for text in ("0;0\n1.000,5;250\n2.000;0\n", '0,0\n"1,000.5",250\n"2,000",0\n'):
        assert make(period=2000, file=write(text)).outlines()[0][0].end == (0.50025, 0.125)


@pytest.mark.parametrize(
    ("text", "keys", "word"),
    [
        ("0 0\n0.5\n1 0\n", {}, "line 2"),
        ("x,y\n0,#N/A\n0.5,1\n1,0\n", {}, "line 2"),
        ("0,0,start\n0.5,1\n1,0\n", {}, "line 1"),
        ("0 0\n0.5 nan\n1 0\n", {}, "line 2 has 'nan'"),
        ("0,0,0,0\n0,5,0,2\n1,0,0,0\n", {}, "line 1 has 4 columns"),
        ("0;0\n0,5;0.2\n1;0\n", {}, "one decimal mark"),
        ("0;0\n1,250;1\n2,500;0\n", {}, "decimals or thousands"),
        ("x y\n", {}, "fewer than two rows"),
        ("Period: 2 PSC: 1\n3 0 - Polygonal type\n0 0\n1 0\n", {}, "Period: 2"),
        (lines("{} {}"), {"period": 1000}, "file_unit"),
        (lines("{} {}"), {"period": 0.001}, "file_unit"),
        (lines("{} {}"), {"file_unit": "nm"}, "surface[0].file_unit"),
        ("x [um],y [nm]\n" + lines("{},{}"), {}, "x in um and y in nm"),
        (lines("{} {}"), {"take": 2}, "1 whole period"),
        (lines("{} {}"), {"take": 0}, "counted from 1"),
        (lines("{} {}"), {"level": "yes"}, "surface[0].level"),
        ("0 0\n1 0.3\n", {}, "level = true"),
    ],
    ids=range(17),
)
def test_refused_files(refusal, write, text, keys, word):
    message = refusal(file=write(text), **keys)
    assert word in message, message
