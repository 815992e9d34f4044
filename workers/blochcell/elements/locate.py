"""Finding the element that holds a point, and evaluating nodal values there."""

from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

from blochcell.basics.batching import blocks
from blochcell.elements.mapping import mapped_gradient
from blochcell.elements.reference import orthonormal
from blochcell.elements.space import Space

SLACK = 1e-10  # a point this far outside an element, in reference coordinates, is in it
FOREIGN = 0.01  # and one of its own region is preferred to another's up to this far outside

# A curved edge is known at its nodes, and may bulge more between them. These margins cover that.
BULGE_FACTOR, BULGE_MARGIN = 1.6, 0.01  # in barycentric coordinates
BENT_SLIVER = 1.0  # a bulge past which the straight triangle is no guide to the curved one
CURVED_MARGIN, STRAIGHT_MARGIN = 0.05, 0.02  # round a bounding box, as shares of its size

# These set the speed alone.
BINS, MOST_BINS_PER_ELEMENT = 20_000, 30
TRIALS = 2000  # pairs of a point and a candidate that make one call worth its cost

NEWTON_STEPS = 14  # twice what a point inside a valid element needs
NEWTON_DONE = 1e-7  # a step this small leaves its square, which is rounding
NEWTON_RANGE = (-0.3, 1.3)  # further out, a polynomial map of high order is wild
HOPELESS = 0.02  # a point further outside than this and two more steps is given up


class Locator:
    """A grid of bins, each listing the elements whose bounding boxes reach it, the straight ones first."""

    def __init__(self, space: Space) -> None:
        self.space = space
        rim = space.nodes[space.elements[:, : 3 * space.order]]
        self.origin = rim[:, 0]
        offsets = rim - rim[:, :1]
        self.inverse = np.linalg.inv(offsets[:, 1:3].transpose(0, 2, 1))
        affine = np.einsum("eij,enj->eni", self.inverse, offsets)
        barycentric = np.dstack([1 - affine.sum(axis=2), affine])
        # How far a curved element reaches beyond each edge of its straight triangle.
        self.bulge = BULGE_FACTOR * np.maximum(0, -barycentric.min(axis=1)) + BULGE_MARGIN

        extent = space.box[1] - space.box[0]
        bins = min(MOST_BINS_PER_ELEMENT * len(rim), max(len(rim), BINS))
        self.shape = np.ceil(extent * np.sqrt(bins / extent.prod())).astype(int)
        low, high = rim.min(axis=1), rim.max(axis=1)
        size = high - low
        margin = np.where(space.curved[:, None], CURVED_MARGIN * size.max(axis=1)[:, None], STRAIGHT_MARGIN * size)
        self.listed, self.starts = self._list(self._bins(low - margin), self._bins(high + margin))

    def _bins(self, points: np.ndarray) -> np.ndarray:
        low, high = self.space.box
        return np.clip(((points - low) / (high - low) * self.shape).astype(int), 0, self.shape - 1)

    def _list(self, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The elements, bin by bin, and where each bin starts among them. Each spans the bins `first` to `last`."""
        spans = last - first + 1
        element, rank = _repeated(spans.prod(axis=1))
        bins = (first[element] + np.c_[np.divmod(rank, spans[element, 1])]) @ [self.shape[1], 1]
        order = np.argsort(2 * bins + self.space.curved[element], kind="stable")
        return element[order], np.searchsorted(bins[order], np.arange(self.shape.prod() + 1))

    def find(self, points: np.ndarray, regions: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Each point's element and reference coordinates. A point just outside the mesh gets the nearest element.

        With `regions`, one that is on an interface or just across it gets an element of its own region.
        """
        bins = self._bins(points) @ [self.shape[1], 1]
        start = self.starts[bins]
        count = self.starts[bins + 1] - start
        element = np.full(len(points), -1)
        local = np.zeros((len(points), 2))
        best = np.full(len(points), -np.inf)
        waiting, tried = np.flatnonzero(count > 0), 0
        while waiting.size:
            # The last few points, in the crowded bins at corners, try many candidates at a time.
            at_a_time = max(1, TRIALS // len(waiting))
            place, rank = _repeated(np.minimum(count[waiting] - tried, at_a_time))
            asking = waiting[place]
            candidate = self.listed[start[asking] + tried + rank]
            coordinates, depth = self.invert(candidate, points[asking])
            if regions is not None:
                depth = np.where(self.space.region[candidate] == regions[asking], depth, np.minimum(depth, 0) - FOREIGN)
            better = np.flatnonzero(depth > best[asking])
            if at_a_time > 1:
                better = better[np.argsort(depth[better])]  # of several for one point, the last is kept
            chosen = asking[better]
            element[chosen], local[chosen], best[chosen] = candidate[better], coordinates[better], depth[better]
            tried += at_a_time
            waiting = waiting[(best[waiting] < -SLACK) & (count[waiting] > tried)]
        if (lost := np.flatnonzero(element < 0)).size:
            element[lost] = cKDTree(self.space.vertices.mean(axis=1)).query(points[lost])[1]
            local[lost] = self.invert(element[lost], points[lost])[0]
        return element, local

    def invert(self, element: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Reference coordinates, and the least barycentric one, which is negative outside."""
        inverse, offset = self.inverse[element], points - self.origin[element]
        local = inverse[:, :, 0] * offset[:, :1] + inverse[:, :, 1] * offset[:, 1:]
        depth = _depth(local)
        bent = np.flatnonzero(self.space.curved[element])
        if bent.size:
            barycentric = np.c_[1 - local[bent].sum(axis=1), local[bent]]
            near = bent[np.all(barycentric > -self.bulge[element[bent]], axis=1)]
            depth[bent] -= 1  # the affine guess alone is a last resort
            for part in blocks(len(near), self.space.elements.shape[1]):
                chosen = near[part]
                guess = self._guess(element[chosen], points[chosen], local[chosen])
                solved, converged = self._newton(element[chosen], offset[chosen], guess)
                local[chosen[converged]] = solved[converged]
                depth[chosen[converged]] = _depth(solved[converged])
        return local, depth

    def _guess(self, element: np.ndarray, points: np.ndarray, affine: np.ndarray) -> np.ndarray:
        """The `affine` coordinates, or the nearest quadrature point in a sliver that bends out of its triangle."""
        ref, guess = self.space.reference, affine.copy()
        for sliver in np.unique(element[self.bulge[element].max(axis=1) > BENT_SLIVER]):
            own = element == sliver
            placed = ref.tables[2] @ self.space.nodes[self.space.elements[sliver]]
            guess[own] = ref.quadrature[0][cKDTree(placed).query(points[own])[1]]
        return guess

    def _newton(self, element: np.ndarray, offset: np.ndarray, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Solve (x, y)(s, t) = offset on curved elements: the solutions, and which of them have converged."""
        space = self.space
        order = np.argsort(element, kind="stable")
        distinct, owner = np.unique(element[order], return_inverse=True)
        placed = space.nodes[space.elements[distinct]] - self.origin[distinct, None]
        # For each element, the coefficients of x_s, y_s, x_t, y_t, x and y in the orthonormal basis.
        maps = (space.reference.modal_derivatives @ placed[:, None]).transpose(0, 1, 3, 2).reshape(len(distinct), 6, -1)
        solved, target = guess[order], offset[order]
        active, converged = np.arange(len(order)), np.zeros(len(order), bool)
        for _ in range(NEWTON_STEPS):
            basis = orthonormal(space.order, *solved[active].T)
            cuts = np.searchsorted(owner[active], np.arange(len(distinct) + 1))
            mapped = [maps[i] @ basis[:, cuts[i] : cuts[i + 1]] for i in np.flatnonzero(np.diff(cuts))]
            xs, ys, xt, yt, x, y = np.hstack(mapped)
            x, y = x - target[active, 0], y - target[active, 1]
            det = xs * yt - xt * ys
            step = np.c_[yt * x - xt * y, xs * y - ys * x] / np.where(det == 0, np.inf, det)[:, None]
            solved[active] = np.clip(solved[active] - step, *NEWTON_RANGE)
            size = np.abs(step).max(axis=1)
            converged[active] = size < NEWTON_DONE
            hopeless = _depth(solved[active]) < -HOPELESS - 2 * size
            active = active[~converged[active] & ~hopeless]
            if not active.size:
                break
        back = np.argsort(order)
        return solved[back], converged[back]


@lru_cache(4)
def locator(space: Space) -> Locator:
    """The space's Locator, which is kept for the next few calls."""
    return Locator(space)


def _repeated(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index as often as its count says, and beside it 0, 1, ... up to that count."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - np.repeat(np.cumsum(counts) - counts, counts)


def _depth(local: np.ndarray) -> np.ndarray:
    return np.minimum(np.minimum(local[:, 0], local[:, 1]), 1 - local[:, 0] - local[:, 1])


def interpolate(space: Space, nodal: np.ndarray, row: np.ndarray, local: np.ndarray) -> np.ndarray:
    """(fields, points), from `nodal` (fields, rows, local nodes) with each point's row and reference coordinates."""
    flat = nodal.reshape(-1, nodal.shape[2])
    to_modal = space.reference.to_modal.T
    parts = [(part.copy() @ to_modal).reshape(nodal.shape) for part in (flat.real, flat.imag)]
    modal = np.stack(parts, axis=1).reshape(-1, *nodal.shape[1:])
    modal = np.ascontiguousarray(modal.transpose(1, 0, 2))  # (rows, real and imaginary part of each field, modes)
    values = np.empty((len(row), modal.shape[1]))
    for part in blocks(len(row), modal.shape[1] * modal.shape[2]):
        basis = np.ascontiguousarray(orthonormal(space.order, *local[part].T).T)
        values[part] = (modal[row[part]] @ basis[:, :, None])[:, :, 0]
    return values.view(complex).T


def interpolate_gradient(
    space: Space, nodal: np.ndarray, element: np.ndarray, row: np.ndarray, local: np.ndarray
) -> np.ndarray:
    """(fields, d/dx and d/dy, points) likewise, where each row is an `element`."""
    placed = space.nodes[space.elements[element]] @ [1, 1j]
    both = np.concatenate([nodal, placed[None]])
    both -= both[..., :1]  # a constant would swamp what varies across a tiny element
    slopes = space.reference.nodal_derivatives
    d_first, d_second = (interpolate(space, both @ slope.T, row, local) for slope in slopes)
    j = np.array([[d_first[-1].real, d_second[-1].real], [d_first[-1].imag, d_second[-1].imag]])
    det = j[0, 0] * j[1, 1] - j[0, 1] * j[1, 0]
    with np.errstate(divide="ignore", invalid="ignore"):  # the map degenerates at the tip of a cusp
        return np.stack(mapped_gradient(j, d_first[:-1], d_second[:-1]), axis=1) / det
