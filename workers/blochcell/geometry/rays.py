"""Which curves a ray meets on its way straight up from a point. That tells which region holds the point."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from blochcell.geometry.curves import Curve
from blochcell.geometry.planar import SAME_POINT


def ends_of(curves: Sequence[Curve]) -> np.ndarray:
    """(curves, start and end, 2)"""
    return np.array([(curve.start, curve.end) for curve in curves]).reshape(-1, 2, 2)


def joints_of(ends: np.ndarray) -> np.ndarray:
    """(curves, 2): a number for each of `ends`, which is the same for those that meet."""
    points = ends.reshape(-1, 2)
    pairs = cKDTree(points).query_pairs(2 * SAME_POINT, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), pairs.T), (len(points), len(points)))
    return connected_components(links, directed=False)[1].reshape(-1, 2)


class Rays:
    """A curve spans low <= x < high, so a ray through a joint or along a vertical edge counts as just to its right."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self.curves = curves
        ends = ends_of(curves)
        joints = joints_of(ends)
        first = np.unique(joints, return_index=True)[1]
        # Ends that meet are given the same x, so that no ray slips through a joint.
        self.start, self.end = ends[..., 0].ravel()[first[joints]].T
        self.low, self.high = np.minimum(self.start, self.end), np.maximum(self.start, self.end)

    def crossings(self, x: np.ndarray, y: np.ndarray) -> Iterator[tuple[int, np.ndarray, int]]:
        """Each curve's number, the points that it passes over, and 1 if it runs to the right or else -1."""
        for number, curve in enumerate(self.curves):
            spanned = np.flatnonzero((x >= self.low[number]) & (x < self.high[number]))
            if not spanned.size:
                continue
            low, high = curve.extent
            if low < high:
                under = curve.passes_over(np.clip(x[spanned], low, high), y[spanned])
            else:
                under = y[spanned] < curve.start[1]
            yield number, spanned[under], 1 if self.end[number] > self.start[number] else -1
