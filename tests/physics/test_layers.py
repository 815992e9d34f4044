"""Flat layers, against Fresnel's formulas, Sommerfeld integrals and the slab's dispersion relation."""

import numpy as np
import pytest

import exact
from blochsweep import AccuracyWarning, solve
from cases import case, defect, gap, gaussian, line, plane, scatter

GOLD = 0.22 + 6.71j
POLARISATIONS = pytest.mark.parametrize("tm", [False, True], ids=["TE", "TM"])


def stack(indices, heights, tm, sources, wavelength, **others):
    surfaces = [(str(height), index) for height, index in zip(heights, indices[1:], strict=True)]
    return case(surfaces, sources, wavelength, above=indices[0], polarization="TM" if tm else "TE", **others)


@POLARISATIONS
@pytest.mark.parametrize(("upper", "lower"), [(1, 1.5), (1.5, 1), (1.33, GOLD), (1, 1.5 + 0.1j)])
def test_fresnel(upper, lower, tm):
    angles, k0 = np.array([0, 30, -65]), 2 * np.pi / 0.8
    result = solve(stack([upper, lower], [0], tm, plane(list(angles)), 0.8, tolerance=1e-8))
    r = exact.fresnel(k0, upper, lower, k0 * upper * np.sin(np.radians(angles)), tm)
    found = result.efficiencies().sel(order=0).isel(wavelength=0)
    np.testing.assert_allclose(found.r, r, atol=1e-8)
    np.testing.assert_allclose(found.t, 1 + r, atol=1e-8)
    np.testing.assert_allclose(found.reflected, abs(r) ** 2, atol=1e-8)
    rest = "absorbed" if np.imag(lower) else "transmitted"
    np.testing.assert_allclose(result.power()[rest][0], 1 - abs(r) ** 2, atol=1e-8)


@POLARISATIONS
@pytest.mark.parametrize(
    ("indices", "heights", "source"),
    [
        ([1, 1.5], [0], (0.1, 0.3)),
        ([1, 1.5], [0], (0.1, -0.9)),
        ([1, 1.5 + 1e-8j], [0], (0.1, 0.1)),
        ([1, GOLD], [0], (0.1, 0.1)),
        ([1, 2, 1.45], [0, -0.4], (0.2, 0.25)),
        ([1, 2, 1.45], [0, -0.4], (0.2, -0.15)),
        ([1, 2 + 1e-4j, 1.45], [0, -0.4], (0.2, 0.25)),
        ([1.5, GOLD, 1], [0, -0.04], (0.0, -0.15)),
    ],
)
def test_sommerfeld(indices, heights, source, tm):
    k0, result = 2 * np.pi / 0.9, solve(stack(indices, heights, tm, line(*source), 0.9, tolerance=1e-7))
    x, y = scatter(1, (-6, 6), (-1.2, 1.2), 20)
    assert gap(result.field(x, y, "scattered"), exact.layered(k0, indices, heights, tm, source, x, y)) < 1e-7
    own = exact.layered(k0, indices, heights, tm, source, *np.array(source)[:, None])[0]
    assert result.purcell().item() == pytest.approx(1 + 4 * own.imag, abs=2e-7)
    assert defect(result) < 1e-6


@pytest.mark.parametrize("impedance", [0.8 + 0.3j, -2j, 2j])
def test_impedance_wall(impedance):
    """One sign of a reactive wall carries a surface wave, and the other does not."""
    k, source = 2 * np.pi / 0.7, (0.1, 0.25)
    result = solve(case(("0", {"impedance": impedance}), line(*source), tolerance=1e-7))
    x, y = scatter(2, (-5, 5), (0, 1), 20)
    assert gap(result.field(x, y, "scattered"), exact.layered(k, [1], [0], False, source, x, y, impedance)) < 1e-7
    assert defect(result) < 1e-6
    assert (result.power().guided_left.item() > 0.01) == (impedance == 2j)


@pytest.mark.parametrize("impedance", [1e4j, 3e5j, 1e7j, -3e5j, 1e9j])
def test_barely_bound_surface_wave(impedance):
    """Its pole lies within 1e-7 of the Wood anomaly, or far closer."""
    k, source = 2 * np.pi / 0.7, (0.1, 0.25)
    result = solve(case(("0", {"impedance": impedance}), line(*source), tolerance=1e-8))
    x, y = scatter(2, (-5, 5), (0, 1), 20)
    assert gap(result.field(x, y, "scattered"), exact.layered(k, [1], [0], False, source, x, y, impedance)) < 1e-8
    assert defect(result) < 1e-7


SLAB = exact.slab_modes(2 * np.pi / 1.55, 1, 2, 1.45, 0.4, False)[0]


@pytest.mark.parametrize("period", [0.05, 0.3, 0.7, 1.9, 0.999 * np.pi / SLAB])
def test_film_is_the_same_whatever_period_describes_it(period):
    """The mode is unfolded, folded so that it runs against alpha, or folded close to its twin."""
    film = [1, 2, 1.45], [0, -0.4], False
    result = solve(stack(*film, line(0.0, -0.1), 1.55, period=period))
    for centre in (0, -150):
        x, y = scatter(3, (centre - 3, centre + 3), (-1, 0.5), 10)
        assert gap(result.field(x, y, "scattered"), exact.layered(2 * np.pi / 1.55, *film, (0, -0.1), x, y)) < 1e-6
    shares = result.power()
    assert shares.guided_left.item() == pytest.approx(shares.guided_right.item(), abs=1e-6)
    assert defect(result) < 1e-5
    modes = result.modes().isel(wavelength=0)
    bound = modes.where(np.isinf(modes.decay_length), drop=True)
    np.testing.assert_allclose(bound.wavenumber, [SLAB, -SLAB], rtol=1e-7)
    assert list(bound.direction) == [1, -1]


@pytest.mark.parametrize("turns", [1, 2])
def test_period_that_folds_a_mode_onto_its_twin_changes_nothing(turns, tmp_path):
    period, (x, y) = turns * np.pi / SLAB, scatter(5, (-6, 6), (-1, 1))
    film = stack([1, 2, 1.45], [0, -0.4], False, line(1.3, -0.1), 1.55, period=period)
    result = solve(film, tmp_path / "run.zarr")
    want = exact.layered(2 * np.pi / 1.55, [1, 2, 1.45], [0, -0.4], False, (1.3, -0.1), x, y)
    assert gap(result.field(x, y, "scattered"), want) < 1e-6 and result.error_estimate.item() < 1e-6
    modes = result.modes().isel(wavelength=0)
    assert modes.wavenumber[0] == pytest.approx(SLAB, rel=1e-7)
    assert np.exp(1j * modes.alpha[0].item() * period) == pytest.approx((-1) ** turns, abs=1e-6)
    assert gap(solve(film, tmp_path / "run.zarr").field(x, y), result.field(x, y)) == 0


@POLARISATIONS
def test_every_mode_of_a_thick_film_is_listed_whatever_the_source(tm):
    result = solve(stack([1, 2.2, 1.45], [0, -1.1], tm, plane(10), 0.8))
    modes = result.modes().isel(wavelength=0)
    bound = modes.where(np.isinf(modes.decay_length) & (modes.direction > 0), drop=True)
    np.testing.assert_allclose(bound.wavenumber, exact.slab_modes(2 * np.pi / 0.8, 1, 2.2, 1.45, 1.1, tm), rtol=1e-7)


def test_plasmon_and_its_decay_length():
    plasmon = 2 * np.pi * np.sqrt(GOLD**2 / (1 + GOLD**2))
    modes = solve(stack([1, GOLD], [0], True, gaussian(3, 20), 1.0, period=0.8)).modes().isel(wavelength=0)
    np.testing.assert_allclose(modes.wavenumber, [plasmon.real, -plasmon.real], rtol=1e-7)
    np.testing.assert_allclose(modes.decay_length, 1 / plasmon.imag, rtol=1e-5)


@POLARISATIONS
def test_beam_reflected_from_inside_glass_near_the_critical_angle(tm):
    k0, (x, y) = 2 * np.pi / 0.6, scatter(5, (-15, 15), (0, 3))
    result = solve(stack([1.5, 1], [0], tm, gaussian(5, 42), 0.6, tolerance=1e-7))
    critical, t = np.arcsin(1 / 1.5), exact.gauss_path([0, 0.45], 40)
    theta, w = critical + np.r_[t[0] ** 2, -(t[0] ** 2)], np.tile(2 * t[0] * t[1], 2)
    k, r = 1.5 * k0, exact.fresnel(k0, 1.5, 1, 1.5 * k0 * np.sin(theta), tm)
    density = k * 5 / 2 / np.sqrt(np.pi) * np.exp(-((k * 5 * (theta - np.radians(42))) ** 2) / 4)
    want = np.exp(1j * k * (np.outer(x, np.sin(theta)) + np.outer(y, np.cos(theta)))) @ (w * density * r)
    assert gap(result.field(x, y, "scattered"), want) < 1e-7
    assert result.power().reflected.item() == pytest.approx(w @ abs(density * r) ** 2 / (w @ density**2), abs=1e-7)


def test_guided_share_is_that_of_the_slab_mode():
    """A line source gives a mode f, with the integral of f^2 equal to 1, the power f(y0)^2 / (4 xi) each way."""
    k0, y0 = 2 * np.pi / 1.55, -0.1
    result = solve(stack([1, 2, 1.45], [0, -0.4], False, line(0.0, y0), 1.55))
    inside, (up, down) = np.sqrt(4 * k0**2 - SLAB**2), np.sqrt(SLAB**2 - (k0 * np.array([1, 1.45])) ** 2)
    squared = np.cos(inside * y0 + np.arctan(up / inside)) ** 2 / ((0.4 + 1 / up + 1 / down) / 2)
    assert (result.power().guided_right * result.purcell()).item() == pytest.approx(squared / SLAB, abs=1e-6)


@POLARISATIONS
def test_far_field_below_glass(tm):
    """By reciprocity it is the field that a plane wave from that direction makes at the source."""
    k0, source, angles = 2 * np.pi / 0.8, (0.3, 0.2), np.array([-60.0, -20, 5, 44])
    result = solve(stack([1, 1.5], [0], tm, line(*source), 0.8, tolerance=1e-7))
    xi = 1.5 * k0 * np.sin(np.radians(angles))
    there = (1 + exact.fresnel(k0, 1.5, 1, xi, tm)) * np.exp(
        -1j * xi * source[0] + 1j * exact.upward(k0, xi) * source[1]
    )
    want = there * 1.5 ** (2 * tm) * np.exp(0.25j * np.pi) / np.sqrt(8 * np.pi * 1.5 * k0)
    assert gap(result.far_field(angles, side="below"), want) < 1e-7


def test_source_in_a_lossy_medium_has_a_field_but_no_purcell_factor():
    layers = [1, 1.5 + 0.2j], [0], False
    result = solve(stack(*layers, line(0, -0.1), 0.9))
    x, y = scatter(4, (-2, 2), (-1, 1), 10)
    assert gap(result.field(x, y, "scattered"), exact.layered(2 * np.pi / 0.9, *layers, (0, -0.1), x, y)) < 1e-6
    with pytest.warns(AccuracyWarning, match="not defined for a source in a lossy medium"):
        assert np.isnan(result.purcell().item())
