"""Entire functions of alpha over the zone, as Chebyshev series. Their values at many points are one real product."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from blochcell.basics.batching import product

TERMS = 28  # for exp(-i alpha x) with |x| <= 2, since the Bessel function J_28(2 pi) is 2e-16


class ZoneSeries:
    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        """`function` takes real alpha, and gives complex (alphas, ...)."""
        samples = chebyshev.chebpts1(TERMS)
        values = np.ascontiguousarray(function(np.pi * samples))
        self.shape = values.shape[1:]
        self.series = product(np.linalg.inv(chebyshev.chebvander(samples, TERMS - 1)), values.reshape(TERMS, -1))

    def __call__(self, alpha: np.ndarray) -> np.ndarray:
        return product(chebyshev.chebvander(alpha / np.pi, TERMS - 1), self.series).reshape(len(alpha), *self.shape)
