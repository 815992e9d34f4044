"""A flat mirror, whose exact field is that of an image source, wherever the source and the probe are."""

import numpy as np
import pytest

import exact
from blochsweep import solve
from cases import case, defect, gap, gaussian, line, plane, scatter

SIGNS = {"dirichlet": -1, "neumann": 1}


def imaged(k, source, x, y, wall):
    return exact.line(k, source, x, y) + SIGNS[wall] * exact.line(k, (source[0], -source[1]), x, y)


@pytest.mark.parametrize("wall", SIGNS)
@pytest.mark.parametrize("source", [(0.1, 0.9), (0.37, 0.007), (-0.5, 0.2), (1234.2, 0.3)])
def test_line_source(wall, source):
    k = 2 * np.pi / 0.7
    result = solve(case(("0", wall), line(*source), tolerance=1e-8))
    x, y = scatter(1, (source[0] - 3, source[0] + 3), (0, 1.5))
    assert gap(result.field(x, y), imaged(k, source, x, y, wall)) < 1e-8
    image = (source[0], -source[1])
    assert gap(result.field(x, y, "scattered"), SIGNS[wall] * exact.line(k, image, x, y)) < 1e-8
    assert gap(result.field(x, y, "incident"), exact.line(k, source, x, y)) < 1e-11
    angles = np.array([-89.0, -30, 0, 55])
    assert gap(result.far_field(angles), SIGNS[wall] * exact.line_far_field(k, image, angles)) < 1e-7
    assert result.purcell().item() == pytest.approx(1 + 4 * SIGNS[wall] * exact.line(k, image, *source).imag, abs=1e-8)
    assert defect(result) < 1e-7


@pytest.mark.parametrize("wall", SIGNS)
@pytest.mark.parametrize("wavelength", [1.0, 2.0, 0.4, 1 + 1e-9, 2 - 1e-9, 1 - 1e-5, 100.0])
def test_wood_anomalies_and_small_periods(wall, wavelength):
    source = (0.2, 0.45 * wavelength)
    result = solve(case(("0", wall), line(*source), wavelength, 1e-7))
    x, y = scatter(2, (-2, 2), (0, wavelength))
    assert gap(result.field(x, y), imaged(2 * np.pi / wavelength, source, x, y, wall)) < 1e-7


@pytest.mark.parametrize("height", [0.5, 0.2, 0.3])
def test_resonances_of_the_cell(height):
    """With wavelength 0.4, the cell of height 0.5 has a Dirichlet eigenvalue at k^2, and so has the strip of 0.2."""
    result = solve(case(("0", "pec"), line(0.1, 0.8), 0.4, 1e-9, {"height": height}))
    x, y = scatter(3, (-1, 1), (0, 0.6))
    assert gap(result.field(x, y), imaged(5 * np.pi, (0.1, 0.8), x, y, "dirichlet")) < 1e-9


@pytest.mark.parametrize("wall", SIGNS)
def test_distant_points_keep_their_relative_accuracy(wall):
    result = solve(case(("0", wall), line(0.1, 0.6)))
    for centre in [(1000, 0.15), (-1000, 2), (3, 1000), (-800, 900), (20000, 0.2)]:
        x, y = scatter(4, (centre[0], centre[0] + 1), (centre[1] - 0.1, centre[1] + 0.3), 8)
        assert gap(result.field(x, y), imaged(2 * np.pi / 0.7, (0.1, 0.6), x, y, wall)) < 1e-6, centre


@pytest.mark.parametrize(("wall", "height"), [("dirichlet", 1500.0), ("neumann", 300.0)])
def test_source_up_to_a_thousand_wavelengths_away(wall, height):
    result = solve(case(("0", wall), line(0.3, height), 1.5, 1e-5))
    for centre in (0, 700):
        x, y = scatter(5, (centre - 1, centre + 1), (0, 2), 10)
        assert gap(result.field(x, y), imaged(2 * np.pi / 1.5, (0.3, height), x, y, wall)) < 1e-5


def test_evanescent_waves_of_a_high_source_are_not_missed():
    """With a period under half a wavelength, they lie alone in a sliver at the end of a panel."""
    result = solve(case(("0", "neumann"), line(0.3, 900.0), 2.7, 1e-6))
    x, y = scatter(5, (-1, 1), (0, 2), 10)
    assert gap(result.field(x, y), imaged(2 * np.pi / 2.7, (0.3, 900), x, y, "neumann")) < 1e-6


def test_map_on_a_grid():
    result = solve(case(("0", "pec"), line(0.1, 0.6), tolerance=1e-8))
    x, y = np.linspace(-20, 31, 150), np.linspace(-0.2, 30, 120)[:, None]
    found = result.field(x, y).values[0, 0]
    assert np.isnan(found[0]).all()
    assert gap(found[1:], imaged(2 * np.pi / 0.7, (0.1, 0.6), x, y[1:], "dirichlet")) < 1e-8


@pytest.mark.parametrize(
    ("waist", "angle", "focus"),
    [
        (0.35, 0, (0, 0)),
        (0.35, 85, (0.3, 1)),
        (3, -40, (7.2, -2)),
        (1000, 85, (0, 0)),
        (1000, 0, (5, 0)),
        (4, 60, (0, 50)),
    ],
)
def test_beam(waist, angle, focus):
    k, result = 2 * np.pi / 0.7, solve(case(("0", "pec"), gaussian(waist, angle, focus), tolerance=1e-7))
    hit = focus[0] + focus[1] * np.tan(np.radians(angle)) * (waist > 1)
    x, y = scatter(6, (hit - 2 * waist, hit + 2 * waist), (0, 0.6))
    incident = exact.beam(k, waist, angle, focus, x, y)
    assert gap(result.field(x, y, "incident"), incident) < 1e-10
    assert gap(result.field(x, y), incident - exact.beam(k, waist, angle, focus, x, -y)) < 1e-7
    assert defect(result) < 1e-6
    assert result.convergence().nodes.max() <= (400 if waist < 1 else 200)


def test_beam_from_any_density():
    """A top hat in angle, whose edges the zone panels must end on."""
    source = {"kind": "beam", "density": lambda degrees: (1 + 0.01j * degrees) * (-10 < degrees < 35)}
    result = solve(case(("0", "pec"), source, tolerance=1e-8))
    theta, w = exact.gauss_path(np.radians([-10, 35]), 10)
    x, y = scatter(7, (-5, 5), (0, 3))
    waves = (
        np.exp(2j * np.pi / 0.7 * np.outer(x, np.sin(theta)))
        * -2j
        * np.sin(2 * np.pi / 0.7 * np.outer(y, np.cos(theta)))
    )
    assert gap(result.field(x, y), waves @ (w * (1 + 0.01j * np.degrees(theta)))) < 1e-8


@pytest.mark.parametrize("wall", SIGNS)
def test_plane_wave_on_two_anomalies(wall):
    result = solve(case(("0.1", wall), plane(0), 1.0, 1e-7))
    x, y = scatter(8, (-30, 30), (0.1, 3))
    want = np.exp(-2j * np.pi * y) + SIGNS[wall] * np.exp(2j * np.pi * (y - 0.2))
    assert gap(result.field(x, y), want) < 1e-7
    np.testing.assert_allclose(result.efficiencies().reflected.values.ravel(), [0, 1, 0], atol=1e-9)
