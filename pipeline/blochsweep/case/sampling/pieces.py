"""A series on an interval, and the samples that it must agree with."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebval


@dataclass(frozen=True)
class Piece:
    """Σ cⱼ Tⱼ(u) with u from −1 at `low` to 1 at `high`, or with `arcsine` Σ cⱼ Tⱼ((2/π) arcsin u)."""

    low: float
    high: float
    coefficients: np.ndarray
    arcsine: bool = False

    def __call__(self, x: np.ndarray) -> np.ndarray:
        u = ((x - self.low) - (self.high - x)) / (self.high - self.low)
        return chebval(np.arcsin(np.clip(u, -1, 1)) * (2 / np.pi) if self.arcsine else u, self.coefficients)


@dataclass(frozen=True)
class Samples:
    """Values at increasing x, each with the error that a fit may have there."""

    x: np.ndarray
    y: np.ndarray
    slack: np.ndarray
    breaks: Sequence[float] = ()  # increasing places that are surely jumps or kinks

    def inside(self, low: float, high: float) -> slice:
        return slice(np.searchsorted(self.x, low, "right"), np.searchsorted(self.x, high, "left"))

    def admit(self, piece: Piece, leeway: float = 1) -> bool:
        part = self.inside(piece.low, piece.high)
        return part.start >= part.stop or bool(
            (np.abs(piece(self.x[part]) - self.y[part]) <= leeway * self.slack[part]).all()
        )
