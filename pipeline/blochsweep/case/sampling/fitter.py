"""Covers an interval with few Chebyshev series."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from blochsweep.case.basics.limits import MAX_SAMPLED_PIECES
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.sampling.function import Function
from blochsweep.case.sampling.pieces import Piece, Samples

_LOOK_AHEAD = 12  # marks that a piece tries to pass


@cache
def _transform(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev points without the ends, where a function may jump, and the matrix from values to coefficients."""
    odd = 2 * np.arange(count) + 1
    matrix = np.cos(np.pi * (np.outer(np.arange(count), odd) % (4 * count)) / (2 * count)) * (2 / count)
    matrix[0] /= 2
    return np.cos(np.pi * odd / (2 * count)), matrix


@dataclass(frozen=True)
class Fitter:
    f: Function
    samples: Samples
    tolerance: float
    counts: Sequence[int]  # the numbers of terms to try
    arcsine: bool = False

    def fit(self, low: float, high: float) -> Piece | None:
        """The shortest series that agrees with all samples in the interval, if there is one."""
        for count in self.counts:
            nodes, matrix = _transform(count)
            for arcsine in (False, True) if self.arcsine and count <= 64 else (False,):
                u = np.sin(np.pi / 2 * nodes) if arcsine else nodes
                series = matrix @ self.f((low + high) / 2 + (high - low) / 2 * u)
                # At a vertical tangent, the rounding of the interval's ends disturbs every coefficient.
                leeway = 30 if arcsine else 1
                floor, tolerance = np.abs(series[-count // 4 :]).max(), leeway * self.tolerance
                if floor > 1e3 * tolerance:
                    continue
                needed = np.flatnonzero(np.abs(series) > max(tolerance / 30, min(2 * floor, tolerance / 4)))
                piece = Piece(low, high, series[: needed.max(initial=0) + 1], arcsine)
                if self.samples.admit(piece, leeway):
                    return piece
        return None

    def cover(self, marks: Sequence[float]) -> Iterator[Piece]:
        """Few pieces from the first mark to the last, which end at marks wherever they can."""
        start, last = 0, len(marks) - 1
        while start < last:
            far = [start + (last - start) // 2**i for i in range(12) if (last - start) // 2**i > _LOOK_AHEAD]
            sure = [bisect_left(marks, x) for x in self.samples.breaks if x > marks[start]][:4]
            for stop in sorted({*far, *sure, *range(start + 1, min(start + _LOOK_AHEAD, last) + 1)}, reverse=True):
                if piece := self.fit(marks[start], marks[stop]):
                    yield piece
                    break
            else:
                yield from self._stride(marks[start], marks[stop])
            start = stop

    def _stride(self, low: float, high: float) -> Iterator[Piece]:
        """Pieces for an interval that no one series fits, each about as long as it can be."""
        shortest = 1e-14 * np.abs(self.samples.x[[0, -1]]).max()
        for _ in range(MAX_SAMPLED_PIECES):
            stop = high
            while not (piece := self.fit(low, stop)) and stop - low > shortest:
                stop = low + 0.7 * (stop - low)
            yield piece or Piece(low, stop, self.f(np.array([(low + stop) / 2])))
            if stop == high:
                return
            low = stop
        raise Invalid(f"is too rough to sample near {low:.6g}.")
