"""Sampled and noisy profiles, against the shapes that they were drawn from."""

import re

import numpy as np
import pytest

TRAPEZOID = np.array([(-0.3123, 0), (-0.2, 0.3), (0.2, 0.3), (0.3, 0)])
BLAZE = np.array([(-0.2, 0.3), (0.0, 0.0)])


def polygon(corners):
    return lambda x: np.interp(x, *corners.T, period=1)


def wave(x):
    return 0.15 * np.cos(2 * np.pi * x) + 0.03 * np.sin(4 * np.pi * x)


def lamellar(x):
    return 0.3 * (np.abs((x + 0.5) % 1 - 0.5) < 0.25)


def scan(shape, x, noise=0.0, seed=0):
    return np.column_stack([x, shape(x) + noise * np.random.default_rng(seed).normal(size=len(x))])


ONE = np.linspace(0, 1, 601)
LONG = np.linspace(0.37, 5.6, 2000)


def test_noise_gives_no_corners_and_averages_out(make, misfit):
    case = make(profile=scan(wave, np.linspace(0, 1, 3001), 0.003))
    assert "2 harmonics with no corners" in case.notes[-1]
    assert misfit(case, wave) < 5e-4


@pytest.mark.parametrize("expected", [TRAPEZOID, BLAZE])
@pytest.mark.parametrize(("noise", "error"), [(0, 1e-11), (0.003, 4e-3)])
def test_real_corners_are_kept(make, corners, expected, noise, error):
    case = make(profile=scan(polygon(expected), ONE, noise))
    assert corners(case) == pytest.approx(expected, abs=error)
    assert all(arc.straight for arc in case.outlines()[0])


def test_walls_are_vertical(make, corners):
    ridge = [[-0.25, 0], [-0.25, 0.3], [0.25, 0], [0.25, 0.3]]
    assert corners(make(profile=lamellar(np.arange(400) / 400 - 0.5))).tolist() == ridge
    assert corners(make(profile=scan(lamellar, LONG, 0.003))) == pytest.approx(np.array(ridge), abs=3e-3)
    sawtooth = np.vstack([np.column_stack([ONE, 0.3 * ONE]), [1, 0]])
    assert corners(make(profile=sawtooth)).tolist() == [[0, 0], [0, 0.3]]


def test_a_curve_between_corners(make, corners, misfit):
    def shape(x):
        return 0.3 * np.maximum(np.cos(2 * np.pi * x), 0)

    case = make(profile=scan(shape, ONE, 0.001))
    assert corners(case) == pytest.approx(np.array([[-0.25, 0], [0.25, 0]]), abs=2e-3)
    assert misfit(case, shape) < 2e-3


@pytest.mark.parametrize("tolerance", [0.02, 0.002])
def test_the_tolerance_holds_and_the_note_gives_the_true_deviation(make, tolerance):
    points = scan(lambda x: 0.1 * np.tanh(3 * np.sin(2 * np.pi * x)), ONE - 0.5, 2e-4)
    case = make(period=5.0, profile=5 * points, fit_tolerance=5 * tolerance)
    (arc,) = case.outlines()[0]
    deviation = np.abs(arc.height(points[:, 0]) - points[:, 1]).max()
    assert tolerance / 5 < deviation <= tolerance
    assert float(re.search(r"deviation (\S+)", case.notes[-1])[1]) == pytest.approx(5 * deviation, rel=0.06)


def test_levelling_a_scan_keeps_the_blaze(make, refusal, corners):
    points = scan(lambda x: polygon(BLAZE)(x) + 0.02 * (x - LONG.mean()), LONG, 0.002)
    assert "level = true" in refusal(profile=points)
    assert corners(make(profile=points, level=True)) == pytest.approx(BLAZE, abs=2e-3)


def test_one_tilted_period_is_levelled(make, misfit):
    assert misfit(make(profile=scan(lambda x: wave(x) + 0.05 * (x - 0.5), ONE), level=True), wave) < 1e-4


@pytest.mark.parametrize(("take", "depth"), [(1, 0.2), (3, 0.26), ("average", 0.23)])
def test_take(make, misfit, take, depth):
    points = scan(lambda x: (0.2 + 0.03 * np.floor(x)) * np.sin(np.pi * x) ** 2, np.linspace(0, 3, 601))
    assert misfit(make(profile=points, take=take), lambda x: depth * np.sin(np.pi * x) ** 2) < 1e-9


def test_periods_of_a_polygon(make):
    ridge = np.array([[0, 0], [0, 0.3], [0.4, 0.3], [0.4, 0]])
    points = np.vstack([ridge, ridge + [1, 0], ridge + [2, 0], [[3, 0]]])
    for take in ("average", 2):
        starts = [arc.start for arc in make(profile=points, take=take).outlines()[0]]
        assert np.array(starts) == pytest.approx(ridge)


def test_a_miscalibrated_scan_is_not_smeared(make, refusal, misfit):
    points = scan(wave, np.linspace(0, 8.2, 2000), 0.001)
    case = make(profile=points * [1.02, 1])
    assert "repeats every 1.02" in case.notes[0] and misfit(case, wave) < 1e-3
    assert "repeats every 1.15" in refusal(profile=points * [1.15, 1])
    assert "period" in refusal(profile=points * [1.6, 1])


def test_spikes_are_left_out_and_counted(make, misfit):
    points = scan(wave, ONE, 0.001)
    points[[100, 350], 1] += 0.05
    case = make(profile=points)
    assert "2 isolated spikes" in case.notes[0] and misfit(case, wave) < 5e-4


@pytest.mark.parametrize("count", [16, 200])
@pytest.mark.parametrize("endpoint", [True, False])
def test_heights_start_at_the_left_edge(make, misfit, count, endpoint):
    assert misfit(make(period=2.0, profile=2 * wave(np.linspace(-0.5, 0.5, count, endpoint))), wave) < 1e-11


def test_overhangs_are_simplified_as_a_polygon(make, corners):
    dovetail = np.array([[-0.5, 0], [-0.1, 0], [-0.2, 0.3], [0.2, 0.3], [0.1, 0], [0.5, 0]])
    dense = np.column_stack([np.interp(np.linspace(0, 5, 501), range(6), column) for column in dovetail.T])
    assert corners(make(profile=dense)) == pytest.approx(corners(make(points=dovetail)))


def test_points_that_cannot_be_fitted(refusal):
    noisy = scan(wave, np.linspace(0, 1, 1500), 0.003)
    assert "Leave fit_tolerance out" in refusal(profile=noisy, fit_tolerance=1e-5)
    assert "mostly noise" in refusal(profile=scan(np.zeros_like, ONE, 0.01))
    assert "back and forth" in refusal(profile=np.random.default_rng(0).permutation(noisy))
