"""Integrals over the Brillouin zone: split at the Wood anomalies, and bent round the bound modes."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

Integrand = Callable[[complex], np.ndarray]
NODES, WEIGHTS = legendre.leggauss(20)
TAIL = legendre.legvander(NODES, 19)[:, -2:].T * WEIGHTS * 19  # values -> the last two Legendre coefficients
DEEPEST = 16  # bisections; a pole 1e-5 from the axis is still resolved
SCAN = 48  # samples in the search for bound modes


def adaptive(f: Integrand, a: complex, b: complex, tolerance: float, depth: int = 0) -> np.ndarray:
    """Gauss-Legendre panels on a straight line, bisected until each errs by less than `tolerance`."""
    values = np.array([f(a + (b - a) * (node + 1) / 2) for node in NODES])
    tail, swing = abs(TAIL @ values).max(axis=0), abs(values - values.mean(axis=0)).max(axis=0)
    # The rule is exact to twice the degree of the interpolant, so its error is near the square of the relative tail.
    error = abs(b - a) * np.max(tail * np.minimum(1, 10 * tail / np.maximum(swing, 1e-300)))
    if error < tolerance or depth == DEEPEST:
        return WEIGHTS @ values * (b - a) / 2
    middle = (a + b) / 2
    return adaptive(f, a, middle, tolerance, depth + 1) + adaptive(f, middle, b, tolerance, depth + 1)


def segments(marks: Iterable[float], period: float) -> list[tuple[float, float]]:
    """One zone, cut at the marks and their copies."""
    width = 2 * np.pi / period
    edges = width * (np.unique(np.round([mark / width + 0.5 for mark in marks], 13) % 1) - 0.5)
    edges = edges[np.diff(edges, append=edges[0] + width) > 1e-11 * width]
    return list(pairwise([*edges, edges[0] + width]))


def unfold(t: complex, a: float, b: float) -> complex:
    """alpha for 0 < t < pi. Square roots of alpha - a and of b - alpha are analytic in t."""
    return a + (b - a) * np.sin(t / 2) ** 2


def over_segment(f: Integrand, a: float, b: float, tolerance: float, detours: Iterable[complex] = ()) -> np.ndarray:
    """The path in t runs straight from one of the `detours` to the next."""

    def in_t(t: complex) -> np.ndarray:
        return f(unfold(t, a, b)) * (b - a) / 2 * np.sin(t)

    return np.sum([adaptive(in_t, start, stop, tolerance) for start, stop in pairwise([0, *detours, np.pi])], axis=0)


def round_bound_modes(bands_below: Callable[[float], int], a: float, b: float, height: float) -> list[complex]:
    """Points in t by which to pass the real poles, as the limit of vanishing loss asks.

    The count of bands below the frequency falls where a band rises through it. Such a mode has a positive group
    velocity, so loss lifts its pole, and the path goes below. Where the count rises, the path goes above.
    """
    ts = np.pi * np.linspace(1e-3, 1 - 1e-3, SCAN)
    steps = np.diff([bands_below(unfold(t, a, b).real) for t in ts])
    places, signs = ((ts[:-1] + ts[1:]) / 2)[steps != 0], np.sign(steps[steps != 0])
    room = np.minimum(places, np.pi - places) / 2  # so that the path leaves the ends clear of the branch cuts
    return list(places + 1j * signs * np.minimum(height, room))
