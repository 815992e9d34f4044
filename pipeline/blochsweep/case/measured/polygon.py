"""Simplifies points that are the corners of a polygon, or that overhang, so that no function of x describes them."""

import numpy as np

from blochsweep.case.profiles.polyline import distance


def simplify(points: np.ndarray, tolerance: float) -> tuple[np.ndarray, float]:
    """Few of the points of a closed period (Douglas and Peucker), and the largest distance of any from their chain."""
    count = len(points) - 1
    z = points[:-1] @ np.array([1, 1j])
    z = np.concatenate([z, z + 1, z[:1] + 2])

    def farthest(first: int, last: int) -> tuple[float, int]:
        inner = z[first + 1 : last]
        gaps = np.abs(inner - z[first]) if z[first] == z[last] else distance(inner, z[first], z[last])
        return (float(gaps.max()), first + 1 + int(gaps.argmax())) if inner.size else (0.0, first)

    kept, pending = [0], [count]
    while pending:
        gap, index = farthest(kept[-1], pending[-1])
        if gap > tolerance:
            pending.append(index)
        else:
            kept.append(pending.pop())
    # Halving may have kept a point in the middle of a facet, and so may the file's start.
    kept.pop()
    for index in [*kept[1:], 0]:
        at = kept.index(index)
        before, after = kept[at - 1], kept[(at + 1) % len(kept)]
        if len(kept) > 1 and farthest(before, after if after > before else after + count)[0] <= tolerance:
            kept.remove(index)
    kept.append(kept[0] + count)
    return np.column_stack([z[kept].real, z[kept].imag]), max(map(farthest, kept, kept[1:]))[0]
