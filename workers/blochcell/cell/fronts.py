"""Dense fronts: their sums, and the elimination of some of their unknowns. `elimination.py` has the formulas."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_lapack_funcs

from blochcell.cell.elimination import BlockStep, Rotation, Step

# A block is singular at its own Dirichlet eigenvalues. Where an entry of its response R passes this, the unknown
# that responds most is delayed to a later, larger block, whose eigenvalues are others. It costs at most two digits.
GROWTH = 200.0


@dataclass(frozen=True, eq=False)
class Front:
    """A dense symmetric matrix on some of the unknowns."""

    unknowns: np.ndarray
    matrix: np.ndarray


class Eliminator:
    """It records its `steps`, for so many unknowns. Those that are not `free` are held at zero."""

    def __init__(self, count: int) -> None:
        self.steps: list[Step] = []
        self.free = np.ones(count, bool)

    @staticmethod
    def is_sound(growth: np.ndarray) -> np.ndarray:
        return growth < GROWTH

    def merged(self, fronts: list[Front]) -> Front:
        """Their sum, two at a time. Each but the last sum loses the unknowns that no other front has."""
        first, last = np.full((2, len(self.free)), len(fronts))
        for number, front in enumerate(fronts):
            first[front.unknowns], last[front.unknowns] = np.minimum(first[front.unknowns], number), number

        def merge(low: int, high: int) -> Front:
            middle = (low + high) // 2
            front = fronts[low] if high - low == 1 else summed(merge(low, middle), merge(middle, high))
            inside = (first[front.unknowns] >= low) & (last[front.unknowns] < high)
            return front if high - low == len(fronts) else self.eliminate(front, inside)

        return merge(0, len(fronts))

    def eliminate(self, front: Front, inside: np.ndarray) -> Front:
        """The Schur complement without the unknowns marked `inside`, or without as many of them as can safely go."""
        free = self.free[front.unknowns]
        inside = inside & free
        (gesv,) = get_lapack_funcs(("gesv",), (front.matrix,))
        while True:
            inner, outer = np.flatnonzero(inside), np.flatnonzero(~inside & free)
            if not inner.size:
                return Front(front.unknowns[outer], submatrix(front.matrix, outer))
            rows = front.matrix[inner]
            coupling = rows[:, outer]
            lu, pivots, response, zero_pivot = gesv(rows[:, inner], -coupling, overwrite_a=True, overwrite_b=True)
            growth = np.abs(response).max(axis=1, initial=0)
            if not zero_pivot and self.is_sound(growth).all():
                break
            inside[inner[zero_pivot - 1 if zero_pivot else np.argmax(growth)]] = False

        response = np.ascontiguousarray(response)
        self.steps.append(BlockStep(front.unknowns[inner], front.unknowns[outer], response, lu, pivots))
        schur = submatrix(front.matrix, outer)
        schur += coupling.T @ response
        return Front(front.unknowns[outer], symmetric(schur))

    def rotate(self, front: Front, unknowns: np.ndarray, basis: np.ndarray) -> None:
        """Let some `unknowns` of the front stand for the columns of an orthogonal `basis` from here on."""
        place = places_of(front.unknowns, unknowns)
        front.matrix[place] = basis.T @ front.matrix[place]
        front.matrix[:, place] = front.matrix[:, place] @ basis
        self.steps.append(Rotation(unknowns, basis))


def places_of(listed: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each of `wanted` stands in `listed`."""
    order = np.argsort(listed)
    return order[np.searchsorted(listed, wanted, sorter=order)]


def submatrix(matrix: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Those rows and columns. Indexing would give them in Fortran's order, which slows all sums with them."""
    return matrix.take(places, axis=0).take(places, axis=1)


def symmetric(matrix: np.ndarray) -> np.ndarray:
    """Elimination reads one triangle for both. Left alone, the rounding between the two grows with every merge."""
    total = matrix + matrix.swapaxes(-1, -2)
    total *= 0.5
    return total


def summed(a: Front, b: Front) -> Front:
    """In the order [only in a, shared, only in b], each of the two is one contiguous block."""
    _, shared_in_a, shared_in_b = np.intersect1d(a.unknowns, b.unknowns, assume_unique=True, return_indices=True)
    only_in_a = np.delete(np.arange(len(a.unknowns)), shared_in_a)
    only_in_b = np.delete(np.arange(len(b.unknowns)), shared_in_b)
    first, second = np.r_[only_in_a, shared_in_a], np.r_[shared_in_b, only_in_b]
    start = len(only_in_a)
    matrix = np.zeros((start + len(second),) * 2, a.matrix.dtype)
    matrix[start:, start:] = submatrix(b.matrix, second)
    matrix[: len(first), : len(first)] += submatrix(a.matrix, first)
    return Front(np.r_[a.unknowns[only_in_a], b.unknowns[second]], matrix)
