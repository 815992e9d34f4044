"""Gauss rules on an interval."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre


@cache
def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes and weights on [-1, 1]."""
    return legendre.leggauss(count)


def composite_gauss(starts: np.ndarray, stops: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights, with `count` of them on each segment. The segments may lie in the complex plane."""
    nodes, weights = gauss(count)
    middle = (starts + stops)[:, None] / 2
    half = (stops - starts)[:, None] / 2
    return (middle + half * nodes).ravel(), (half * weights).ravel()
