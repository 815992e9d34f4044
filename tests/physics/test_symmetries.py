"""Seeded random gratings must respect what is true of every grating."""

import numpy as np
import pytest

from blochsweep import solve
from cases import case, defect, gap, line, scatter

SEEDS = pytest.mark.parametrize("seed", range(6))
TOLERANCE = 1e-5


class Grating:
    """Within 0 <= y <= 0.4, smooth or a polyline, on any kind of substrate."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.below = ["pec", "neumann", 1.6, {"impedance": 1 + 0.5j}, "0.3+3j", 2.1][seed % 6]
        self.others = {"polarization": str(rng.choice(["TE", "TM"]))}
        self.wavelength = rng.uniform(0.6, 2.5)
        self.terms = rng.uniform(0.03, 0.1, 2), rng.uniform(0, 6, 2)
        self.corners = None if seed in (0, 2, 4) else np.c_[[0, *np.sort(rng.uniform(0.2, 0.8, 2))], [0, 0.4, 0.15]]
        self.a, self.b = (rng.uniform(-0.5, 0.5), rng.uniform(0.45, 0.6)), (rng.uniform(2, 4), rng.uniform(0.5, 1.5))

    def case(self, sources, unit=1.0, repeats=1):
        if self.corners is None:
            (a, b), (p, q) = self.terms
            shape = f"{unit}*(0.2 + {a}*cos(2*pi*x/{unit} + {p}) + {b / 2}*cos(4*pi*x/{unit} + {q}))"
        else:
            points = np.concatenate([self.corners + [i, 0] for i in range(repeats)] + [[[repeats, 0]]])
            shape = (unit * points).tolist()
        sources = [line(unit * x, unit * y) for x, y in sources]
        return case(
            (shape, self.below), sources, unit * self.wavelength, TOLERANCE, period=unit * repeats, **self.others
        )


@SEEDS
def test_reciprocity_shifts_and_energy(seed):
    grating = Grating(seed)
    a, b = grating.a, grating.b
    result = solve(grating.case([a, b, (a[0] + 37, a[1])]))
    there = result.field(*np.transpose([b, a, (b[0] + 37, b[1])])).values[0].diagonal()
    assert there[1] == pytest.approx(there[0], rel=TOLERANCE)
    assert there[2] == pytest.approx(there[0], rel=1e-10)
    assert defect(result) < TOLERANCE


@SEEDS
def test_twice_the_period_and_another_unit(seed):
    grating = Grating(seed)
    x, y = scatter(seed, (-6, 6), (0.41, 1.5))
    want = solve(grating.case([grating.a]))
    assert gap(solve(grating.case([grating.a], repeats=2)).field(x, y), want.field(x, y)) < TOLERANCE
    unit = [6.33e-7, 633.0][seed % 2]
    scaled = solve(grating.case([grating.a], unit))
    assert gap(scaled.field(unit * x, unit * y), want.field(x, y)) < 1e-11
    assert gap(scaled.far_field([-40, 10]) / np.sqrt(unit), want.far_field([-40, 10])) < 1e-11
