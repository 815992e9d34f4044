"""`points` are taken exactly."""

import numpy as np
import pytest

RIDGE = [[-0.5, 0], [-0.25, 0], [-0.25, 0.5], [0.25, 0.5], [0.25, 0], [0.5, 0]]


@pytest.mark.parametrize(
    "points",
    [
        RIDGE,
        RIDGE[::-1],
        np.array(RIDGE) + [7, 0],
        [[-0.25, 0], [-0.25, 0.5], [0.25, 0.5], [0.25, 0], [0.75, 0]],
        [[-0.25, 0.5], [0.25, 0.5], [0.25, 0], [0.75, 0], [0.75, 0.5]],
        [[-0.25, 0.2], [-0.25, 0.5], [0, 0.5], [0.25, 0.5], [0.25, 0.5], [0.25, 0], [0.75, 0], [0.75, 0.2]],
    ],
)
@pytest.mark.parametrize("period", [1.0, 3e-9, 1e9])
def test_one_ridge_however_it_is_listed(make, corners, points, period):
    case = make(period=period, points=np.array(points) * period)
    found = corners(case).round(13).tolist()
    assert sorted(found) == [[-0.25, 0], [-0.25, 0.5], [0.25, 0], [0.25, 0.5]]
    arcs = case.outlines()[0]
    assert sum((arc.end[0] - arc.start[0]) * arc.start[1] for arc in arcs) == pytest.approx(0.25)  # the right way up
    assert sum(arc.start[0] == arc.end[0] for arc in arcs) == 2


def test_an_overhang_may_pass_the_edge(make, corners):
    assert len(corners(make(points=[[0, 0], [0.6, 0], [1.3, 0.5], [1.5, 0.5], [1, 0]]))) == 4


def zigzag(count):
    return np.column_stack([np.linspace(0, 1, count + 1), 0.1 * (np.arange(count + 1) % 2)])


@pytest.mark.parametrize(
    ("points", "word"),
    [
        ([[0, 0], [1, 0.3]], "add the point [1.0, 0.0]"),
        ([[0, 0], [0.4, 0.3], [0.8, 0]], "End at [1, 0.0]"),
        ([[0, 0], [0.6, 0.3], [0.6, 0], [0.2, 0.3], [0.9, 0.6], [1, 0]], "crosses"),
        ([[0, 0], [0.5, 0], [0.5, 0.5], [1.7, 0.5], [1.7, 0.3], [1, 0]], "later period"),
        ([[0, 0], [0.5, 0], [0.5, 0.4], [0.3, 0], [0.3, 0.6], [0.9, 0.6], [1, 0]], "touches"),
        ([[0, 0], [0.5, 0], [0.5, 0.3], [0.5, 0], [1, 0]], "doubles back"),
        ([[0, 0], [0.6, 0], [0.4, 0], [1, 0]], "doubles back"),
        ([[0, 0], [0, 0.3], [1, 0.3], [1, 0]], "doubles back"),
        ([[0, 0], [0.5, np.nan], [1, 0]], "entry 1"),
        ([[0, 0], [0.5, True], [1, 0]], "entry 1"),
        ([0, 0, 1, 0], "pairs"),
        (zigzag(10).T, "transpose"),
        (zigzag(1002), "`file`"),
    ],
)
def test_refused_polylines(refusal, points, word):
    message = refusal(points=points)
    assert message.startswith("surface[0].points = ") and word in message, message
