"""Python functions as profiles and as angular densities are sampled to near rounding."""

import cmath
import math

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from blochsweep.case import BeamSource


@pytest.mark.parametrize("period", [1.0, 3e-9])
@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: 0.1 * np.exp(np.cos(2 * np.pi * x)), [(-0.5, 0.1 / math.e)]),
        (lambda x: 0.25, [(-0.5, 0.25)]),
        (lambda x: x**2, [(-0.5, 0.25)]),
        (lambda x: 0.3 * abs(np.sin(np.pi * x - 1)), [(1 / math.pi, 0)]),
        (lambda x: max(0.0, 0.2 - abs(x - 1 / 7)), [(1 / 7 - 0.2, 0), (1 / 7, 0.2), (1 / 7 + 0.2, 0)]),
        (lambda x: 0.3 if abs(x) < 0.25 else 0, [(-0.25, 0), (-0.25, 0.3), (0.25, 0), (0.25, 0.3)]),
        (lambda x: 0.3 * ((x + 0.5) % 1), [(-0.5, 0), (-0.5, 0.3)]),
        (lambda x: np.sqrt(np.maximum(1 / 49 - x**2, 0)), [(-1 / 7, 0), (1 / 7, 0)]),
    ],
)
def test_profiles(make, corners, misfit, function, expected, period):
    case = make(period=period, profile=lambda x: period * function(x / period))
    assert corners(case) == pytest.approx(np.array(expected), abs=1e-11)
    assert misfit(case, np.vectorize(function, otypes=[float])) < 1e-11


def test_a_rough_function_is_fitted_on_request(make, misfit):
    x = np.linspace(-0.5, 0.5, 1501)
    y = 0.1 * np.cos(2 * np.pi * x)
    case = make(profile=lambda at: np.interp(at, x, y), fit_tolerance=1e-4)
    assert misfit(case, lambda x: 0.1 * np.cos(2 * np.pi * x)) < 1e-6


@pytest.mark.parametrize(
    ("function", "word"),
    [
        (lambda x: 0.3 * x, "not periodic"),
        (lambda x: np.sqrt(x), "nan"),
        (lambda x: 1j * x, "complex"),
        (lambda x: math.log(-1), "ValueError"),
        (lambda x: "high", "one number"),
    ],
)
def test_refused_profiles(refusal, function, word):
    assert word in refusal(profile=function)


def density_at(source, degrees):
    theta, edges = np.radians(degrees), source.edges
    found = np.zeros(len(theta), dtype=complex)
    for low, high, series in zip(edges[:-1], edges[1:], source.coefficients, strict=True):
        inside = (low <= theta) & (theta <= high)
        found[inside] = chebval((2 * theta[inside] - low - high) / (high - low), series)
    return found


@pytest.mark.parametrize(
    ("function", "centre", "width", "pieces"),
    [
        (lambda a: np.exp(-(((a - 25) / 5) ** 2)), 25, 60, 1),
        (lambda a: cmath.exp(0.3j * a) * math.cos(math.radians(a)), 0, 90, 1),
        (lambda a: 1.0, 0, 90, 1),
        (lambda a: 2j if -10 < a < 100 / 7 else 0, 0, 90, 1),
        (lambda a: np.maximum(1 - abs(a - 1 / 3) / 20, 0), 0, 90, 2),
        (lambda a: np.exp(-(((a - 100 / 7) / 1e-3) ** 2)), 100 / 7, 0.01, 2),
        (lambda a: np.exp(-((a / 30) ** 2)) + np.exp(-(((a - 100 / 7) / 0.01) ** 2)), 100 / 7, 0.1, 10),
    ],
)
def test_densities(function, centre, width, pieces):
    source = BeamSource(density=function)
    angles = centre + width * np.random.default_rng(0).uniform(-1, 1, 500)
    assert np.abs(density_at(source, angles) - [function(angle) for angle in angles]).max() < 2e-11
    assert len(source.coefficients) <= pieces and (np.diff(source.edges) > 0).all()


def test_the_support_is_trimmed_to_jumps_and_tails():
    assert np.degrees(BeamSource(density=lambda a: 1.0 * (abs(a - 5) < 15)).edges) == pytest.approx(
        [-10, 20], abs=1e-12
    )
    assert np.degrees(BeamSource(density=lambda a: np.exp(-(a**2))).edges) == pytest.approx([-5.7, 5.7], abs=0.1)
    assert np.degrees(BeamSource(density=np.cos, angles=[1, 2]).edges) == pytest.approx([1, 2])


def test_a_table_is_interpolated_smoothly_in_few_pieces(make):
    rows, between = np.linspace(30, -30, 241), np.linspace(-29.9, 29.9, 300)
    table = np.column_stack([rows, np.cos(rows / 10), np.sin(rows / 10)])
    (source,) = make(source={"kind": "Herglotz", "density": table, "focus": [1, 2]}).sources
    assert np.abs(density_at(source, between) - np.exp(0.1j * between)).max() < 2e-7
    assert (source.kind, source.focus, len(source.coefficients)) == ("beam", (1, 2), 1)
    assert density_at(source, [31.0]) == 0


@pytest.mark.parametrize(
    ("keys", "word"),
    [
        ({}, "density is missing"),
        ({"density": lambda a: 0 * a}, "zero at every angle"),
        ({"density": lambda a: 1.0 * (a == 30)}, "zero"),
        ({"density": lambda a: 1 / a}, "density"),
        ({"density": np.cos, "angles": [20, 10]}, "source[0].angles"),
        ({"density": [[0, 1], [0, 2]]}, "distinct"),
        ({"density": [[0, 1], [120, 2]]}, "degrees"),
        ({"density": [[-40, 0], [-10.1, 0], [-10, 1], [10, 1], [10.1, 0], [40, 0]]}, "overshoots"),
    ],
)
def test_refused_densities(refusal, keys, word):
    assert word in refusal(source={"kind": "beam", **keys})
