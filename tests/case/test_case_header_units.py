"""The units in a profile's header, and the choice of its columns."""

import numpy as np
import pytest

# One period of 2 µm, 0.1 µm deep.
MICRONS = np.array([(0.0, 0.0), (0.25, 0.1), (1.0, 0.1), (1.5, 0.025), (2.0, 0.0)])
CORNERS = np.array([(-0.5, 0.05), (-0.25, 0.0125), (0.0, 0.0), (0.125, 0.05)])  # in periods
PER_MICRON = {"um": 1, "nm": 1e3, "angstrom": 1e4, "kiloangstrom": 10, "mm": 1e-3, "m": 1e-6}


@pytest.fixture
def scan(tmp_path):
    """The keys of a case whose file has this header, and rows of this form in these units."""

    def scan(header, row="{},{}", x="um", y="um", encoding="utf-8"):
        points = MICRONS * [PER_MICRON[x], PER_MICRON[y]]
        rows = [row.format(f"{a:.12g}", f"{b:.12g}", i=i) for i, (a, b) in enumerate(points)]
        (tmp_path / "scan.csv").write_bytes("\r\n".join([header, *rows, ""]).encode(encoding))
        return {"file": tmp_path / "scan.csv", "period": 2.0, "unit": "um"}

    return scan


@pytest.mark.parametrize(
    ("header", "row", "x", "y"),
    [
        ("Scan Parameters\nLength,4.4 um\n\nScan Data\nLateral um,Raw Nanometer,", "{},{},,", "um", "nm"),
        ("Stylus,Radius: 12.5 µm\nDisplay Units,nm\nData\nLateral(mm),Total Profile(Å),,", "{},{},,", "mm", "angstrom"),
        ("Lateral um  Raw Micrometer", "{}  {}", "um", "um"),
        ("Lateral um Raw Nanometer", "{} {}", "um", "nm"),
        ("Distance in micrometres, height in nanometres", "{}, {}", "um", "nm"),
        ("Scan position [mm] Surface height [nm]", "{} {}", "mm", "nm"),
        ("# x/um z/nm", "{} {}", "um", "nm"),
        ("#X(NM) Z(NM)", "{} {}", "nm", "nm"),
        ("% x_mm,height_angstrom", "{},{}", "mm", "angstrom"),
        ("PositionMm,HeightNm", "{},{}", "mm", "nm"),
        ('"x, nm","z, Å"', "{},{}", "nm", "angstrom"),
        ("x, nm, z, nm", "{},{}", "nm", "nm"),
        ("x <m>\tz {m}", "{}\t{}", "m", "m"),
        ("x m;z m", "{};{}", "m", "m"),
        ("X (microns)\tZ (A)", "{}\t{}", "um", "angstrom"),
        ("x (\u03bcm)|z (\u212b)", "{}|{}", "um", "angstrom"),
        ("x (Âµm),z (Ã…)", "{},{}", "um", "angstrom"),
        ("Weg [mm];Höhe (filtered) [nm]", "{};{}", "mm", "nm"),
        ("x (in um),z (levelled, nm)", "{},{}", "um", "nm"),
        ("Profile 1\nx  y\n[m]  [m]", "{}  {}", "m", "m"),
        ("x\tz\nµm\tnm\n-----\t-----", "{}\t{}", "um", "nm"),
        ("mm,A\nx,z", "{},{}", "mm", "angstrom"),
        ("x,z\n(um),(nm)\nsample,first", "{},{}", "um", "nm"),
        ("Raw Nanometer,Lateral um", "{1},{0}", "um", "nm"),
        ("x (um),flag,z (nm)", "{},very good,{}", "um", "nm"),
        ("Vertical Units,Angstroms\nHorizontal Units,Microns\nData", "{},{}", "um", "angstrom"),
        ("um (x),nm (z)", "{},{}", "um", "nm"),
        ("Position (µm),Height (kÅ)", "{},{}", "um", "kiloangstrom"),
        ("nm nm", "{} {}", "nm", "nm"),
        ("Height (nm),Distance (mm)", "{1},{0}", "mm", "nm"),
        ("z,x\nnm,mm", "{1},{0}", "mm", "nm"),
        (",x (mm),z (nm)", "{i},{},{}", "mm", "nm"),
        ('"x (mm)" "z (nm)"', '"{i}" {} {}', "mm", "nm"),
        ("Point,x,z\n,mm,nm", "{i},{},{}", "mm", "nm"),
        (";x (mm);;z (nm)", ";{};;{}", "mm", "nm"),
        ("X unit: mm\nZ unit: nm\n[Header end]", "{} {}", "mm", "nm"),
        ("XUnits,mm\nZUnits,nm", "{},{}", "mm", "nm"),
        ("x_units = m\nz_units = A\nx z", "{} {}", "m", "angstrom"),
        ("# Units: nm\nx,z", "{},{}", "nm", "nm"),
        ("Units,nm", "{},{}", "nm", "nm"),
        ("Units: mm, nm", "{} {}", "mm", "nm"),
        ("Sample 3, all lengths in nm\nx y", "{} {}", "nm", "nm"),
        ("x and y in nanometers", "{} {}", "nm", "nm"),
        ("Height (nm) vs. distance (mm)", "{} {}", "mm", "nm"),
        ("# column 1: x (mm)\n# column 2: height (nm)", "{} {}", "mm", "nm"),
        ("x (mm),z (nm)\n5", "{},{}", "mm", "nm"),
        ("x (mm),z (nm)\n" + "# a remark\n" * 6, "{},{}", "mm", "nm"),
    ],
)
def test_both_units_are_read_from_the_header(make, scan, corners, header, row, x, y):
    case = make(**scan(header, row, x, y))
    assert corners(case) == pytest.approx(CORNERS, abs=1e-12)
    assert f"x was read in {x} and y in {y}, as the file's header says" in case.notes[0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("x,Height (nm)", "{},{}"),
        ("x Height (nm)", "{} {}"),
        ("Scan position Height nm", "{} {}"),
        ("x;z\n;nm", "{};{}"),
        ("x\tz\n\t[nm]", "{}\t{}"),
        (",Height (nm)", "{},{}"),
        ("Heights in nm,\nx,y", "{},{}"),
        ("Heights in nm, sample 3", "{},{}"),
        ("Height,nm", "{},{}"),
    ],
)
def test_a_column_with_no_unit_is_in_the_cases(make, scan, corners, header, row):
    case = make(**scan(header, row, y="nm"))
    assert corners(case) == pytest.approx(CORNERS, abs=1e-12)
    assert "y was read in nm" in case.notes[0] and "x in um, the case's unit" in case.notes[0]


def test_x_alone_may_have_a_unit(make, scan, corners):
    case = make(**scan("x (nm),z", x="nm"))
    assert corners(case) == pytest.approx(CORNERS, abs=1e-12)
    assert "x was read in nm" in case.notes[0] and "y in um, the case's unit" in case.notes[0]


@pytest.mark.parametrize(
    "header",
    [
        "",
        "x,y",
        "A,B",
        "x,Height (raw)",
        "Length,4.4 um",
        "Length,4.4,um\nx,z",
        "Length (nm),4400",
        "Length: 4400 [nm]",
        "Step (nm): 40",
        "Pitch 2000 nm, depth 100 nm",
        "Grating with 500 lines/mm (AFM)",
        "Speed,10 um/s\nSpeed (um/s),auto\nForce unit,mg\nx,z",
        "Sample A, measured by J. M. Smith at 3:15 PM",
        "Messung um 12 Uhr",
        "File: grating_500nm.txt",
    ],
)
def test_titles_and_settings_are_not_the_columns_units(make, scan, corners, header):
    case = make(**scan(header))
    assert corners(case) == pytest.approx(CORNERS, abs=1e-12)
    assert case.notes[0] == "surface[0]: x and y were read in um, the case's unit, since the file states none"


@pytest.mark.parametrize(
    ("header", "word"),
    [
        ("x (um),Height (V)", "'V'"),
        ("x (px),z (nm)", "'px'"),
        ("x pixels,z counts", "'pixels'"),
        ("x,z\n[in],[in]", "'in'"),
        ("x,z\num,furlong", "furlong"),
        ("x (um),z (furlongs)", "'furlongs'"),
        ("x (um),z (0.1 nm)", "'0.1 nm'"),
        ("x um,z 0.1 nm", "0.1 nm"),
        ("x (um),z (10^-9 m)", "10^-9 m"),
        ("x um,z nm/V", "'nm/V'"),
        ("x \ufffdm,z nm", "column 1"),
        ("x (um),Height A", "'A'"),
        ("x (eV),z (nm)", "'eV'"),
        ("x (um),z (um)\n[um],[nm]", "um and nm"),
        ("x,Height in furlongs", "'furlongs'"),
        ("x,Height (%)", "'%'"),
        ("# Value units: m", "line 1"),
        ("Profile in nm", "line 1"),
        ("Grating (nm)\nx,y", "line 1"),
        ("um nm mm", "line 1"),
        ("Z unit: nm\nZ unit: um", "line 2"),
        ("Z unit: furlong", "furlong"),
        ("Z unit: 0.1 nm", "0.1 nm"),
    ],
)
def test_a_unit_that_cannot_be_placed_is_refused_until_file_unit_is_given(make, refusal, scan, corners, header, word):
    keys = scan(header, y="nm")
    message = refusal(**keys)
    assert word in message and "file_unit" in message, message
    case = make(**keys, file_unit=["um", "nm"])
    assert corners(case) == pytest.approx(CORNERS, abs=1e-12)
    assert "x was read in um and y in nm, as file_unit says" in case.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_unit_symbols_survive_each_encoding(make, scan, corners, encoding):
    keys = scan("x µm;z Å", "{};{}", "um", "angstrom", encoding) | {"unit": "nm", "period": 2000}
    assert corners(make(**keys)) == pytest.approx(CORNERS, abs=1e-12)


def test_a_case_with_no_unit_takes_the_files_one_unit(make, refusal, scan, corners):
    case = make(**scan("x (um),z (um)") | {"unit": None})
    assert corners(case) == pytest.approx(CORNERS, abs=1e-12) and "taken to be the um" in case.notes[0]
    assert 'unit = "um"' in refusal(**scan("x,z (nm)", y="nm") | {"unit": None})


def test_heights_that_look_to_be_in_another_unit_are_remarked_on(make, scan):
    assert "y then spans 50 periods" in make(**scan("x,z", y="nm")).notes[0]


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("X;Y;valid\n[um];[nm];[1/0]", "{};{};1", [1, 2]),
        ("x (um),flag,z (nm)", "{},1,{}", [1, 3]),
        ("time (s)\tz (nm)\tx (um)\tnote", "0.{i}\t{1}\t{0}\tok", [3, 2]),
        ("x(um) phase z(nm)", "{} NaN {}", [1, 3]),
        ("x (um),y (um),z (nm)", "{},7.5,{}", [1, 3]),
        (",x (um),z (nm),valid", ",{},{},1", [2, 3]),
    ],
)
def test_more_columns_are_refused_with_a_choice_that_works(make, refusal, scan, corners, header, row, columns):
    keys = scan(header, row, y="nm")
    assert f"columns = {columns}" in refusal(**keys)
    assert corners(make(**keys, columns=columns)) == pytest.approx(CORNERS, abs=1e-12)


def test_a_whole_numbered_x_is_not_taken_for_row_numbers(refusal, tmp_path):
    (tmp_path / "scan.csv").write_text("x,z,valid\n0,0,1\n1,0.5,1\n2,0,1\n")
    assert "columns = [1, 2]" in refusal(file=tmp_path / "scan.csv", period=2)


@pytest.mark.parametrize(
    ("columns", "word"),
    [([1, 4], "no column 4"), ([0, 1], "counted from 1"), ([2, 2], "twice"), (2, "[1, 3]"), ([1, 2, 3], "[1, 3]")],
)
def test_refused_columns(refusal, scan, columns, word):
    assert word in refusal(**scan("x,z,valid", "{},{},1"), columns=columns)


def test_columns_need_a_file(refusal):
    assert "surface[0].columns" in refusal(columns=[1, 2])
