"""Small cases for the tests of the input layer."""

import numpy as np
import pytest

from blochsweep import CaseError
from blochsweep.case import load_case


@pytest.fixture
def make():
    """Load a plain case with some keys replaced. Keys of a surface go to its one surface."""

    def make(**keys):
        names = ("profile", "points", "file", "below", "file_unit", "columns", "level", "take", "fit_tolerance")
        surface = {"below": "pec"} | {name: keys.pop(name) for name in names if name in keys}
        if not {"points", "file"} & set(surface):
            surface.setdefault("profile", 0.0)
        return load_case({"period": 1.0, "wavelength": 0.7, "surface": [surface], "source": [{"kind": "plane"}]} | keys)

    return make


@pytest.fixture
def refusal(make):
    """The message with which such a case is refused."""

    def refusal(**keys):
        with pytest.raises(CaseError) as caught:
            make(**keys)
        return str(caught.value)

    return refusal


@pytest.fixture
def corners():
    """The first surface's corners, with x folded into [-0.5, 0.5) and sorted, after checking that it is closed."""

    def corners(case):
        arcs = case.outlines()[0]
        assert [arc.end for arc in arcs] == [*(arc.start for arc in arcs[1:]), (arcs[0].start[0] + 1, arcs[0].start[1])]
        return np.array(sorted((round((arc.start[0] + 0.5) % 1 - 0.5, 15), arc.start[1]) for arc in arcs))

    return corners


@pytest.fixture
def misfit():
    """The largest difference in height between the first surface and a function, both in periods, walls aside."""

    def misfit(case, function, margin=1e-3):
        worst = 0.0
        for arc in case.outlines()[0]:
            if arc.end[0] > arc.start[0]:
                along = np.linspace(margin, 1 - margin, 301)
                x, y = (a + (b - a) * along for a, b in zip(arc.start, arc.end, strict=True))
                worst = max(worst, np.abs((y if arc.straight else arc.height(x)) - function((x + 0.5) % 1 - 0.5)).max())
        return worst

    return misfit
