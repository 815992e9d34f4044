"""Adaptive Gauss panels on the real gamma axis, between the points where the integrand has kinks or square roots."""

from collections.abc import Callable, Generator
from itertools import product
from typing import NamedTuple

import numpy as np

from blochcell.basics.gauss import gauss
from blochcell.quadrature.panels import Panel
from blochcell.quadrature.rational import to_legendre

Size = Callable[[np.ndarray, np.ndarray], float]  # from an error and the integral to the relative error

NODES = 12  # on each panel
TAIL = 3  # Legendre coefficients that measure its error
WORST_SHARE = 0.2  # panels with this share of the largest error are halved together, to give the workers enough to do
NARROWEST = 1e-5  # in tau. Beside a break gamma then moves by 1e-10, and kappa has few digits left.
SAME_BREAK = 1e-6  # of the range


class Sums(NamedTuple):
    """Weighted sums of the integrand. A map's values at each gamma would be too many to hold."""

    gamma: np.ndarray
    weights: np.ndarray  # (sums, gammas)


class Integral(NamedTuple):
    gamma: np.ndarray
    weights: np.ndarray  # over 2 pi
    value: np.ndarray
    error: float


def breaks_of(wavenumbers: np.ndarray, flat: bool) -> np.ndarray:
    """gamma where an order grazes in a half-space of one of these real `wavenumbers`, or two orders do at once.

    Orders 2 pi m apart graze in the media a and b where sqrt(a^2 - gamma^2) +- sqrt(b^2 - gamma^2) = 2 pi m.
    """
    squares = [wavenumbers**2]
    apart = 2 * np.pi * np.arange(1, 0 if flat else wavenumbers.max() / np.pi + 1)
    for a, b in product(wavenumbers, repeat=2):
        squares.append(a**2 - ((apart**2 + a**2 - b**2) / (2 * apart)) ** 2)
    together = np.concatenate(squares)
    return np.sqrt(together[together > 0])


def integrate(
    breaks: np.ndarray, end: float, size: Size, tolerance: float, most: int
) -> Generator[Sums, np.ndarray, Integral]:
    """From 0 to `end`. It yields the sums that it needs, and is sent them.

    It stops after about `most` values.
    """
    stops = np.sort(np.r_[0, breaks[breaks < end], end])
    stops = stops[np.diff(stops, append=np.inf) > SAME_BREAK * end]
    stops[0] = 0
    new = [Panel((a + b) / 2, (b - a) / 2, -1.0, 1.0, NODES) for a, b in zip(stops, stops[1:], strict=False)]
    done: dict[Panel, np.ndarray] = {}
    spent = 0
    while True:
        gamma = np.concatenate([panel.nodes for panel in new])
        values = yield Sums(gamma, np.eye(len(gamma)))
        done |= dict(zip(new, np.split(values, len(new)), strict=True))
        spent += len(values)
        total = np.sum([np.tensordot(panel.weights, each, 1) for panel, each in done.items()], axis=0)
        errors = {panel: _error(panel, each, size, total) for panel, each in done.items()}
        error, worst = sum(errors.values()), max(errors.values())
        halved = [each for each in done if errors[each] > WORST_SHARE * worst and each.high - each.low > NARROWEST]
        if error <= tolerance or spent > most or not halved:
            gamma, weights = (np.concatenate([getattr(panel, name) for panel in done]) for name in ("nodes", "weights"))
            return Integral(gamma, weights, total, float(error))
        new = [part for panel in halved for part in panel.cut([(panel.low + panel.high) / 2], NODES)]
        done = {panel: each for panel, each in done.items() if panel not in halved}


def _error(panel: Panel, values: np.ndarray, size: Size, total: np.ndarray) -> float:
    """Gauss's rule is exact to twice the degree of the series, so its tail is lowered by one more half of its fall."""
    series = np.tensordot(to_legendre(NODES) * panel.slope(gauss(NODES)[0]) / np.pi, values, 1)
    tail, middle = (max(size(each, total) for each in series[last - TAIL : last]) for last in (NODES, NODES // 2 + 1))
    return tail * min(1, tail / middle) if tail else 0.0
