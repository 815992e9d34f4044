"""Both meshers on awkward shapes. Each layer's area is known in closed form."""

import numpy as np
import pytest

from blochcell.basics.waves import sum_waves
from blochcell.elements.integrals import at_quadrature
from blochcell.elements.locate import Locator, interpolate
from blochcell.refinement.corners import LEAST_EXPONENT, singularities
from blochsweep.case import load_case
from blochsweep.plan.jobs import plan_jobs
from blochsweep.plan.planner import Planner
from cases import SINUSOID, case, line, ridges

# The surfaces, and the area between each one and the next.
SHAPES = {
    "overhang with a wall on the edge": ([[[-0.5, 0], [-0.5, 0.4], [0.1, 0.4], [-0.1, 0], [0.5, 0]], "-0.1"], [0.3]),
    "ridge on a thin film": ([ridges(0.4, 0.3), "0", "-0.002"], [0.12, 0.002]),
    "tangent at the edge": ([SINUSOID, "-0.15"], [0.15]),
    "tangent inside": (["0.1 + 0.1*sin(2*pi*x + 1)", "0"], [0.1]),
    "conformal coat": ([SINUSOID + " + 0.01", SINUSOID], [0.01]),
    "half cylinder": (["sqrt(max(0, 0.09 - x^2))", "0"], [0.045 * np.pi]),
    "filled trough": ([f"max(0, {SINUSOID})", SINUSOID], [0.15 / np.pi]),
    "arches": (["0.3*abs(sin(pi*x))", "-0.1"], [0.1 + 0.6 / np.pi]),
    "deep groove": ([ridges(0.05, -0.9), "-1"], [0.955]),
    "needle": ([[[0, 0], [0.5, 0], [0.52, 0.8], [0.54, 0], [1, 0]], "0"], [0.016]),
    "ripples": (["0.002*cos(40*pi*x)", "-0.1"], [0.1]),
}


def first_job(surfaces, **others):
    return plan_jobs(Planner(load_case(case(surfaces, line(0.1, 2), 1.4, **others))))[0]


@pytest.mark.parametrize("mesher", ["", "delaunay"], ids=["default", "delaunay"])
@pytest.mark.parametrize("name", SHAPES)
def test_layers_have_their_areas_and_points_are_found(name, mesher, monkeypatch):
    monkeypatch.setenv("BLOCHSWEEP_MESHER", mesher)
    shapes, areas = SHAPES[name]
    job = first_job([(shape, 1.2 + 0.1 * i) for i, shape in enumerate(shapes)], polarization="TM")
    schedule = job.problem.schedule
    space = schedule.level(schedule.first()).space
    weights, _ = at_quadrature(space, np.arange(len(space.elements)), np.ones(space.elements.shape))
    np.testing.assert_allclose(np.bincount(space.region, weights.sum(axis=1))[1:-1], areas, rtol=1e-8)
    left, right = space.sides
    np.testing.assert_allclose(space.nodes[right] - space.nodes[left] - [1, 0], 0, atol=1e-13)

    points = np.random.default_rng(0).uniform(*space.box, (3000, 2))
    element, local = Locator(space).find(points)
    assert np.array_equal(space.region[element], job.scene.geometry.region_at(*points.T))
    found = interpolate(space, (space.nodes @ [1, 1j])[space.elements][None], element, local)[0]
    np.testing.assert_allclose(found, points @ [1, 1j], atol=1e-11)


@pytest.mark.parametrize("epsilon", [2.25, 12, -45 + 3j])
def test_singular_exponent_of_a_right_angled_corner_in_tm(epsilon):
    """Meixner's closed form for a wedge of 90 degrees."""
    job = first_job((ridges(0.5, 0.3), complex(np.sqrt(epsilon + 0j))), polarization="TM")
    contrast = (epsilon - 1) / (2 * (epsilon + 1))
    want = 2 / np.pi * np.arccos(contrast).real
    assert least_exponents(job) == pytest.approx([want] * 4, abs=1e-3)


@pytest.mark.parametrize(("epsilon", "critical"), [(-5.7, False), (-5.2, True), (-4.4, True), (-0.54, True)])
def test_metal_corner_on_a_substrate_is_critical_over_a_wider_range(epsilon, critical):
    """Between air and glass of epsilon 2.16, from -(1 + 2 * 2.16) to -1 / (1 + 2 / 2.16)."""
    job = first_job([(ridges(0.5, 0.3), complex(np.sqrt(epsilon + 1e-6j))), ("0", 1.47)], polarization="TM")
    assert (min(least_exponents(job)) <= LEAST_EXPONENT) == critical


def least_exponents(job):
    schedule = job.problem.schedule
    mesh = schedule.mesher.mesh(schedule.base)
    return [min(singularities(mesh, job.scene.equation, corner)).exponent for corner in mesh.corners]


@pytest.mark.parametrize("seed", range(3))
def test_gridded_sum_of_waves_equals_the_direct_one(seed):
    rng = np.random.default_rng(seed)
    xi = rng.uniform(-80, 50, 2500) + 0j
    xi[:5] += 0.001j
    beta, amplitudes = np.sqrt(60**2 - xi**2), rng.normal(size=(2, 2500)) + 1j * rng.normal(size=(2, 2500))
    x, y = (grid.ravel() for grid in np.meshgrid(rng.uniform(-5, 10 ** (1 + seed), 120), [0.0, 0.3, 4.0]))
    want = amplitudes @ np.exp(1j * (np.outer(xi, x) + np.outer(beta.real + 1j * abs(beta.imag), y)))
    np.testing.assert_allclose(sum_waves(xi, beta.real + 1j * abs(beta.imag), amplitudes, x, y), want, atol=2e-9)
