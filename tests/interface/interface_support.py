"""The cases behind the shared stores, and the answers that are known for them."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import hankel1

CHECKOUT = Path(__file__).parents[2]
CASES = {
    "mirror": """
        unit = "um"
        period = 2.0
        wavelength = 2.5
        surface = [{ profile = "0", below = "pec" }]
        source = [{ kind = "line", position = [0.2, 0.9] }]
    """,
    "sweep": """
        period = 1.0
        wavelength = [1.3, 1.6]
        surface = [{ profile = "0.1*cos(2*pi*x)", below = "pec" }]
        source = [
            { kind = "line", position = [0.1, 0.4] },
            { kind = "line", position = [3.2, 0.3] },
            { kind = "gaussian", waist = 2.0, angle = 20.0 },
        ]
        solver = { tolerance = 1e-2 }
    """,
    "film": """
        period = 1.0
        wavelength = 3.0
        surface = [{ profile = "0", below = 2.0 }, { profile = "-0.5", below = 1.2 }]
        source = [{ kind = "line", position = [0.0, 0.2] }]
        solver = { tolerance = 1e-3 }
    """,
    "glass": """
        period = 1.0
        wavelength = 3.0
        surface = [{ profile = "0", below = 1.5 }]
        source = [{ kind = "plane", angle = { start = 0, stop = 60, count = 21 } }]
    """,
}


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def mirror_field(x, y):
    """The source less its image."""
    direct, image = (hankel1(0, 2 * np.pi / 2.5 * np.hypot(x - 0.2, y - side * 0.9)) for side in (1, -1))
    return 0.25j * (direct - image)


def fresnel_reflectance(degrees):
    """Of the glass, in TE."""
    outside, inside = np.cos(np.radians(degrees)), np.sqrt(1.5**2 - np.sin(np.radians(degrees)) ** 2)
    return ((outside - inside) / (outside + inside)) ** 2


def read_csv(text):
    header, *rows = csv.reader(text.splitlines())
    return dict(zip(header, np.array(rows, float).reshape(-1, len(header)).T, strict=True))


def assert_refused(outcome, status, *words):
    assert (outcome.status, outcome.out) == (status, "")
    assert "Traceback" not in outcome.err
    assert all(word in outcome.err for word in words), outcome.err
