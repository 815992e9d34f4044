"""Finding the element that holds a point, and evaluating nodal values there."""

import numpy as np
from scipy.spatial import cKDTree

from blochcell.elements.forms import blocks
from blochcell.elements.reference import orthonormal
from blochcell.elements.space import Space

SLACK = 1e-10  # in reference coordinates


class Locator:
    """A grid of bins, each listing the elements whose bounding boxes reach it, the straight ones first."""

    def __init__(self, space: Space) -> None:
        self.space = space
        rim = space.nodes[space.elements[:, : 3 * space.order]]
        self.origin = rim[:, 0]
        self.inverse = np.linalg.inv((rim[:, 1:3] - rim[:, :1]).transpose(0, 2, 1))
        affine = np.einsum("eij,enj->eni", self.inverse, rim - rim[:, :1])
        # How far a curved element reaches beyond each edge of its straight triangle, in barycentric coordinates.
        self.bulge = np.maximum(0, -np.dstack([1 - affine.sum(axis=2), affine]).min(axis=1)) * 1.6 + 0.01
        low, high = rim.min(axis=1), rim.max(axis=1)
        margin = np.where(space.curved[:, None], 0.05 * (high - low).max(axis=1, keepdims=True), 0.02 * (high - low))
        extent = space.box[1] - space.box[0]
        wanted = min(30 * len(rim), max(len(rim), 20_000))
        self.shape = np.ceil(extent * np.sqrt(wanted / extent.prod())).astype(int)
        first, last = self._bins(low - margin), self._bins(high + margin)
        spans = last - first + 1
        counts = spans.prod(axis=1)
        element = np.repeat(np.arange(len(rim)), counts)
        offset = np.arange(len(element)) - np.repeat(np.cumsum(counts) - counts, counts)
        bins = (first[element] + np.c_[np.divmod(offset, spans[element, 1])]) @ [self.shape[1], 1]
        order = np.argsort(2 * bins + space.curved[element], kind="stable")
        self.listed = element[order]
        self.starts = np.searchsorted(bins[order], np.arange(self.shape.prod() + 1))

    def _bins(self, points: np.ndarray) -> np.ndarray:
        low, high = self.space.box
        return np.clip(((points - low) / (high - low) * self.shape).astype(int), 0, self.shape - 1)

    def find(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's element and reference coordinates. A point just outside the mesh gets the nearest element."""
        bins = self._bins(points) @ [self.shape[1], 1]
        start, count = self.starts[bins], self.starts[bins + 1] - self.starts[bins]
        element, local = np.full(len(points), -1), np.zeros((len(points), 2))
        best = np.full(len(points), -np.inf)
        waiting, rank = np.flatnonzero(count > 0), 0
        while waiting.size:
            # The last few points, in the crowded bins at corners, try many candidates at a time.
            tries = np.minimum(count[waiting] - rank, max(1, 2000 // len(waiting)))
            asking = np.repeat(waiting, tries)
            ranks = rank + np.arange(len(asking)) - np.repeat(np.cumsum(tries) - tries, tries)
            candidate = self.listed[start[asking] + ranks]
            found, depth = self._invert(candidate, points[asking])
            better = np.flatnonzero(depth > best[asking])
            if len(asking) > len(waiting):
                better = better[np.argsort(depth[better])]
            chosen = asking[better]
            element[chosen], local[chosen], best[chosen] = candidate[better], found[better], depth[better]
            rank += max(1, 2000 // len(waiting))
            waiting = waiting[(best[waiting] < -SLACK) & (count[waiting] > rank)]
        if (lost := np.flatnonzero(element < 0)).size:
            centres = self.space.nodes[self.space.elements[:, :3]].mean(axis=1)
            element[lost] = cKDTree(centres).query(points[lost])[1]
            local[lost] = self._invert(element[lost], points[lost])[0]
        return element, local

    def _invert(self, element: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
                solved, converged = self._newton(element[chosen], offset[chosen], local[chosen])
                local[chosen[converged]] = solved[converged]
                depth[chosen[converged]] = _depth(solved[converged])
        return local, depth

    def _newton(self, element: np.ndarray, offset: np.ndarray, local: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        space, ref = self.space, self.space.reference
        order = np.argsort(element, kind="stable")
        distinct, owner = np.unique(element[order], return_inverse=True)
        placed = space.nodes[space.elements[distinct]] - self.origin[distinct, None]
        maps = (ref.modal_derivatives @ placed[:, None]).transpose(0, 1, 3, 2).reshape(len(distinct), 6, -1)
        solved, target = local[order], offset[order]
        active, converged = np.arange(len(order)), np.zeros(len(order), bool)
        for _ in range(14):
            basis = orthonormal(space.order, *solved[active].T)
            cuts = np.searchsorted(owner[active], np.arange(len(distinct) + 1))
            xs, ys, xt, yt, x, y = np.hstack(
                [maps[i] @ basis[:, cuts[i] : cuts[i + 1]] for i in np.flatnonzero(np.diff(cuts))]
            )
            x, y = x - target[active, 0], y - target[active, 1]
            det = xs * yt - xt * ys
            step = np.c_[yt * x - xt * y, xs * y - ys * x] / np.where(det == 0, np.inf, det)[:, None]
            solved[active] = np.clip(solved[active] - step, -0.3, 1.3)
            size = np.abs(step).max(axis=1)
            converged[active] = size < 1e-7  # the step just taken squares this
            hopeless = _depth(solved[active]) < -0.02 - 2 * size
            active = active[~converged[active] & ~hopeless]
            if not active.size:
                break
        back = np.argsort(order)
        return solved[back], converged[back]


def _depth(local: np.ndarray) -> np.ndarray:
    return np.minimum(np.minimum(local[:, 0], local[:, 1]), 1 - local[:, 0] - local[:, 1])


def interpolate(space: Space, nodal: np.ndarray, row: np.ndarray, local: np.ndarray) -> np.ndarray:
    """(fields, points), from `nodal` (fields, rows, local nodes) with each point's row and reference coordinates."""
    flat = nodal.reshape(-1, nodal.shape[2])
    to_modal = space.reference.to_modal.T
    modal = np.stack([(part @ to_modal).reshape(nodal.shape) for part in (flat.real.copy(), flat.imag.copy())], axis=1)
    modal = np.ascontiguousarray(modal.reshape(-1, *nodal.shape[1:]).transpose(1, 0, 2))  # (rows, 2 fields, modes)
    found = np.empty((len(row), modal.shape[1]))
    for part in blocks(len(row), modal[0].size if len(modal) else 1):
        basis = np.ascontiguousarray(orthonormal(space.order, *local[part].T).T)
        found[part] = (modal[row[part]] @ basis[:, :, None])[:, :, 0]
    return found.view(complex).T
