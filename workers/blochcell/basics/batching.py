"""Array work in pieces that bound the memory, and in real arithmetic where that will do."""

from collections.abc import Iterator

import numpy as np

BLOCK_NUMBERS = 1_000_000  # 16 MB if complex: NumPy's cost per call is lost in it, and it is soon freed again


def blocks(count: int, numbers_each: int) -> Iterator[np.ndarray]:
    """range(count) in pieces of about BLOCK_NUMBERS numbers."""
    step = max(1, BLOCK_NUMBERS // max(1, numbers_each))
    for start in range(0, count, step):
        yield np.arange(start, min(start + step, count))


def product(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """matrix @ values for complex, contiguous values, in real arithmetic if the matrix is real."""
    if np.iscomplexobj(matrix):
        return matrix @ values
    return (matrix @ values.view(float)).view(complex)


def real_if_possible(values: np.ndarray) -> np.ndarray:
    return values if values.imag.any() else values.real
