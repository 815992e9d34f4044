"""Divides a period of points into few runs, each of which one short Chebyshev series fits.

It starts from straight runs, and then joins neighbours and moves their boundaries while that makes the whole cheaper.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from blochsweep.case.measured.noise import Bound
from blochsweep.case.sampling.pieces import Piece

_MAX_DEGREE = 24
_CORNER = 3  # the cost of a run, beside its degree; a harmonic of a Fourier series costs 2
_FALSE_CORNER = 12  # the further cost of a boundary at which the curve hardly turns


@dataclass(frozen=True)
class Run:
    """The points start ≤ i < stop of the endless periodic sequence, and their fit."""

    start: int
    stop: int
    curve: Piece

    @property
    def cost(self) -> int:
        return _CORNER + max(len(self.curve.coefficients) - 1, 1)


class Segmenter:
    def __init__(self, x: np.ndarray, y: np.ndarray, bound: Bound) -> None:
        self.x, self.y, self.bound = x, y, bound
        self._turn = min(np.radians(15), 1.5 * float(np.ptp(y)))
        self._known: dict[tuple[int, int, int], Run | None] = {}

    def points(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        laps, index = np.divmod(np.arange(start, stop), len(self.x))
        return self.x[index] + laps, self.y[index]

    def moved(self, run: Run, laps: int) -> Run:
        curve = Piece(run.curve.low + laps, run.curve.high + laps, run.curve.coefficients)
        return Run(run.start + laps * len(self.x), run.stop + laps * len(self.x), curve)

    def neighbours(self, runs: list[Run]) -> list[tuple[Run, Run]]:
        return list(zip(runs, [*runs[1:], self.moved(runs[0], 1)], strict=True))

    def may_have_corners(self) -> bool:
        """False if the points turn so gently everywhere that no boundary between runs could be a real corner."""
        stride = max(len(self.x) // 512, 1)
        x, y = (column[::stride] for column in self.points(0, len(self.x) + 3 * stride))
        return bool(np.abs(np.diff(np.arctan2(np.diff(y), np.diff(x)))).max() > self._turn / 2)

    def divide(self, most: int) -> list[Run] | None:
        """Runs that cover one period, or None if that takes more than `most` straight ones."""
        runs = self._straight_runs(most)
        if runs is None:
            return None
        for _ in range(4):
            before = runs
            runs = self._join(self._shift_boundaries(runs))
            if [run.start for run in runs] == [run.start for run in before]:
                break
        return runs

    def cost(self, runs: list[Run]) -> int:
        return sum(left.cost + self._penalty(left, right) for left, right in self.neighbours(runs))

    def fit(self, start: int, stop: int, degree: int = _MAX_DEGREE) -> Run | None:
        laps = start // len(self.x)
        key = (start - laps * len(self.x), stop - laps * len(self.x), degree)
        if key not in self._known:
            x, y = self.points(*key[:2])
            # A higher degree would swing between the points.
            degree = min(degree, max(min(int(1.5 * len(x) ** 0.5), (len(x) - 1) // 2), 1)) if x[-1] > x[0] else 0
            high = max(float(x[-1]), float(x[0]) + 1e-9)
            series = self.bound.shortest(chebvander((2 * x - x[0] - high) / (high - x[0]), degree), x, y)
            self._known[key] = None if series is None else Run(*key[:2], Piece(float(x[0]), high, series))
        run = self._known[key]
        return run and self.moved(run, laps)

    def _straight_runs(self, most: int) -> list[Run] | None:
        start = int(np.abs(self.y - np.roll(self.y, 1)).argmax())  # at a wall, if there is one
        end = start + len(self.x)
        runs: list[Run] = []
        while start < end:
            good, bad = 1, end - start + 1
            while bad - good > 1:
                trial = min(4 * good, (good + bad) // 2)
                good, bad = (trial, bad) if self.fit(start, start + trial, 1) else (good, trial)
            run = self.fit(start, start + good, 1)
            if run is None or len(runs) == most:
                return None
            runs.append(run)
            start = run.stop
        return runs

    def _penalty(self, left: Run, right: Run) -> int:
        at = (left.curve.high + right.curve.low) / 2 + np.array([-1e-7, 1e-7])
        a, b = left.curve(at), right.curve(at)
        turn = abs(np.arctan(np.diff(a)[0] / 2e-7) - np.arctan(np.diff(b)[0] / 2e-7))
        return 0 if turn > self._turn or abs(a[0] - b[0]) > 3 * self.bound.largest else _FALSE_CORNER

    def _share(self, left: Run, right: Run) -> tuple[Run, Run] | None:
        """Two runs for all the points from `left` to `right`, parted where the one curve takes over from the other."""
        low, high = (left.start + left.stop + 1) // 2, (right.start + right.stop) // 2
        x, y = self.points(low, high)
        gain = np.cumsum(self.bound.weights(x) ** 2 * ((left.curve(x) - y) ** 2 - (right.curve(x) - y) ** 2))
        boundary = low + int(np.append(0, gain).argmin())
        first, second = self.fit(left.start, boundary), self.fit(boundary, right.stop)
        return (first, second) if first and second else None

    def _shift_boundaries(self, runs: list[Run]) -> list[Run]:
        for _ in range(3 * len(runs) if len(runs) > 1 else 0):
            left, right = runs[:2]
            shared = self._share(left, right)
            if shared and shared[0].cost + shared[1].cost <= left.cost + right.cost:
                left, right = shared
            runs = [right, *runs[2:], self.moved(left, 1)]
        return runs

    def _join(self, runs: list[Run]) -> list[Run]:
        """Make two runs one, or three runs two, wherever that saves the most, until nothing saves."""
        known: dict[tuple[int, ...], tuple[float, int]] = {}

        def replacement(old: list[Run]) -> list[Run]:
            new = self._share(old[0], old[2]) if len(old) == 3 else [self.fit(old[0].start, old[1].stop)]
            return [run for run in new or [] if run]

        def total(chain: list[Run]) -> int:
            return sum(run.cost for run in chain) + sum(map(self._penalty, chain, chain[1:]))

        def merit(old: list[Run]) -> tuple[float, int]:
            """Short runs of low degree go first, so that curves grow evenly up to the real corners."""
            key = (old[0].start % len(self.x), *(run.stop - run.start for run in old))
            if key not in known:
                new = replacement(old)
                saving = total(old) - total(new) if new else -1
                growth = sum(run.cost for run in new) - sum(run.cost for run in old)
                known[key] = (-growth if saving > 0 else -np.inf, old[0].start - old[-1].stop)
            return known[key]

        while len(runs) > 1:
            ring = [*runs, *(self.moved(run, 1) for run in runs[:2])]
            moves = [(i, size) for size in (2, 3)[: len(runs) - 1] for i in range(len(runs))]
            i, size = max(moves, key=lambda move: merit(ring[move[0] : move[0] + move[1]]))
            if merit(ring[i : i + size])[0] == -np.inf:
                break
            others = [*runs[i + size :], *(self.moved(run, 1) for run in runs[max(i + size - len(runs), 0) : i])]
            runs = [*replacement(ring[i : i + size]), *others]
        return runs
