"""Files of points for `probe --points`."""

import pytest

from blochsweep.case.basics.messages import Invalid
from blochsweep.case.tables.points import read_points


@pytest.fixture
def read(tmp_path):
    def read(text, unit="um"):
        (tmp_path / "points.csv").write_text(text, encoding="utf-8")
        points, notes = read_points(tmp_path / "points.csv", unit)
        return points.tolist(), notes

    return read


@pytest.mark.parametrize(
    "text",
    [
        "0.5 1.5#first\n-2 1",
        "Probe 7\n\nx;y\n0,5;1,5\n-2;1\n",
        "y\tx\n1.5\t0.5\n1\t\t-2\n",
        ",x,y\n0,0.5,1.5\n1,-2,1\n",
        "#X Y\n0.5, 1.5\n# the other\n-2 ,1\n",
    ],
)
def test_the_ways_of_saving_give_the_same_points(read, text):
    assert read(text) == ([[0.5, 1.5], [-2, 1]], [])


def test_units_in_the_header_count(read):
    points, notes = read("x (mm),y (nm)\n0.002,1500\n")
    assert points == [[2, 1.5]] and "x was read in mm and y in nm" in notes[0]
    with pytest.raises(Invalid, match="the case has no unit"):
        read("x (mm),y (nm)\n0.002,1500\n", unit=None)


@pytest.mark.parametrize(
    "row",
    [
        "#VALUE!,1.5",
        "#N/A,#N/A",
        "#¡VALOR!,1.5",
        "####,1.5",
        "Err:502,1.5",
        "abc,1.5",
        "O.5,1.5",
        ",1.5",
        "0.5,",
        "NaN,1",
        "NA,NA",
    ],
)
def test_a_bad_row_is_named_wherever_it_is(read, row):
    for text in (f"x,y\n{row}\n0.5,1.0\n", f"0.5,1.0\n{row}\n0.5,2.0\n", f"0.5,1.0\n{row}\n"):
        with pytest.raises(Invalid, match="line 2"):
            read(text)


@pytest.mark.parametrize("row", ["#VALUE!,1.5", "O.5,1.5", "n/a,1.5", ",1.5", "0.5,abc", "0.5,1,2"])
def test_a_bad_first_row_is_not_taken_for_a_title(read, row):
    with pytest.raises(Invalid, match="line 1"):
        read(f"{row}\n0.5,1.0\n0.5,2.0\n")


def test_three_columns_are_not_taken_for_numbered_rows(read):
    with pytest.raises(Invalid, match="3 columns"):
        read("0 0.5 0.7\n1 0.5 0.7\n")
