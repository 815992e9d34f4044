"""Random pictures, against painting them point by point. Half are on a grid, so that edges and tangents coincide."""

import numpy as np
import pytest

from blochcell.elements.integrals import at_quadrature
from blochcell.elements.locate import Locator
from blochcell.elements.mapping import affine_jacobians, jacobians
from blochsweep import Case, CaseError
from blochsweep.plan.jobs import plan_jobs
from blochsweep.plan.planner import Planner
from cases import case, circle, curve, plane

MESHERS = pytest.mark.parametrize("mesher", ["", "delaunay"], ids=["default", "delaunay"])


def random_shape(rng, number):
    """Its table, and a function that tells which points x + iy it covers."""
    centre, a, b = complex(number(-0.7, 0.7), number(-0.3, 0.3)), number(0.1, 0.6), number(0.1, 0.3)
    angle = rng.choice([0, 0, 90, number(0, 180)])
    turned, at = np.exp(1j * np.radians(angle)), [centre.real, centre.imag]
    kind = rng.integers(4)
    r = 0.05 * (kind == 3)
    tables = [
        {"circle": {"center": at, "radius": a}},
        {"ellipse": {"center": at, "radii": [a, b], "angle": angle}},
        {"rectangle": {"center": at, "size": [2 * a, 2 * b], "angle": angle}, "corner_radius": r},
    ]

    def inside(z):
        if kind < 2:
            return np.hypot(z.real / a, z.imag / (b if kind else a)) < 1
        return np.hypot(np.maximum(abs(z.real) - a + r, 0), np.maximum(abs(z.imag) - b + r, 0)) <= r

    return tables[min(kind, 2)], lambda z: np.any([inside((z + m - centre) / turned) for m in range(-3, 4)], axis=0)


def random_picture(seed):
    rng = np.random.default_rng(seed)

    def number(low, high):
        return round(rng.uniform(low, high), 1 if seed % 2 else 12)

    while True:
        levels = [(number(-0.3, 0.1), number(0, 0.2)) for _ in range(rng.integers(3))]
        shapes = [random_shape(rng, number) for _ in range(rng.integers(1, 4))]
        fillings = [["pec", 1.5, 2.0][rng.integers(3)] for _ in levels + shapes]
        surfaces = [(f"{y} + {depth}*cos(2*pi*x)", each) for (y, depth), each in zip(levels, fillings, strict=False)]
        bodies = [table | {"material": each} for (table, _), each in zip(shapes, fillings[len(levels) :], strict=True)]
        covers = [lambda z, y=y, depth=depth: z.imag < y + depth * np.cos(2 * np.pi * z.real) for y, depth in levels]
        try:
            return Case.load(case(surfaces, plane(10), 2.0, 1e-3, body=bodies)), covers + [each for _, each in shapes]
        except CaseError as error:
            assert "covered completely" in str(error)


def first_space(loaded):
    job = plan_jobs(Planner(loaded))[0]
    schedule = job.problem.schedule
    return job.scene.geometry, schedule.level(schedule.first()).space


def assert_valid(space):
    """No element is folded, and a point inside each is found there."""
    curved = jacobians(space.nodes[space.elements], space.reference.tables[:2])[1]
    assert np.min(curved / affine_jacobians(space.vertices)[1]) > 0
    inner = space.reference.values(np.array([[0.2, 0.3]]))[0] @ space.nodes[space.elements]
    assert np.array_equal(Locator(space).find(inner)[0], np.arange(len(inner)))


@MESHERS
@pytest.mark.parametrize("seed", range(12))
def test_regions_and_elements_are_those_painted_last(seed, mesher, monkeypatch):
    monkeypatch.setenv("BLOCHSWEEP_MESHER", mesher)
    loaded, covers = random_picture(seed)
    geometry, space = first_space(loaded)
    points = np.random.default_rng(seed).uniform(*space.box, (2000, 2))
    last = np.max([number * each(points @ [1, 1j]) for number, each in enumerate(covers, 1)], axis=0)
    by_region = sorted(range(len(loaded.media)), key=lambda number: loaded.media[number].is_wall)
    regions = geometry.region_at(*(points + [5, 0]).T)
    assert np.array_equal(np.array(by_region)[regions], last)
    in_medium = regions < geometry.media
    assert np.array_equal(space.region[Locator(space).find(points[in_medium])[0]], regions[in_medium])
    assert_valid(space)


SQUIRCLE = "(0.2/(cos(t)^4 + sin(t)^4)^0.25)"

# Surfaces, bodies, and the area of the last body.
AWKWARD = {
    "a cusp between two circles": ([], [circle(0, 0, 0.3, 1.5), circle(0, 0.01, 0.29, 2)], np.pi * 0.29**2),
    "close packing": ([], [circle(0.2, 0, 0.5, 2)], np.pi / 4),
    "a rod that all but touches": ([("0", "pec")], [circle(0, 0.200001, 0.2, 2)], np.pi * 0.04),
    "a rod that just sinks in": ([("0", 1.5)], [circle(0, 0.199999, 0.2, 2)], np.pi * 0.04),
    "a contact of fourth order": (
        [("-0.2", 1.5)],
        [curve(f"{SQUIRCLE}*cos(t)", f"{SQUIRCLE}*sin(t)", 2)],
        0.14832597418,
    ),
    "a cardioid": ([], [curve("0.15*(1 - cos(t))*cos(t)", "0.15*(1 - cos(t))*sin(t)", 2)], 1.5 * np.pi * 0.15**2),
    "an astroid": ([], [curve("0.3*cos(t)^3", "0.3*sin(t)^3", 2)], 3 / 8 * np.pi * 0.09),
    "a drop": ([], [curve("0.3*sin(t/2)", "0.1*sin(t)", 2)], 0.04),
}


@MESHERS
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_bodies_have_their_areas(name, mesher, monkeypatch):
    monkeypatch.setenv("BLOCHSWEEP_MESHER", mesher)
    surfaces, bodies, area = AWKWARD[name]
    _, space = first_space(Case.load(case(surfaces, plane(0), 2.0, 1e-5, body=bodies, polarization="TM")))
    weights, _ = at_quadrature(space, np.arange(len(space.elements)), np.ones(space.elements.shape))
    assert weights[space.region == space.region.max()].sum() == pytest.approx(area, rel=1e-8)
    assert_valid(space)
