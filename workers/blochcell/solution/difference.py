"""Comparing the solutions on two mesh levels."""

import numpy as np
import scipy.sparse

from blochcell.basics.batching import blocks
from blochcell.elements.integrals import squared_norms
from blochcell.elements.locate import Locator
from blochcell.elements.space import Space
from blochcell.solution.solution import Solution
from blochcell.sources.emitter import remove_singularity

FOLLOWS_CURVES = 4  # below this order an element's edge is visibly another curve than the finer level's
INWARD = 1e-4  # of the way from a node to its element's centre


def sampling_matrix(space: Space, element: np.ndarray, local: np.ndarray) -> scipy.sparse.csr_matrix:
    """Takes the values at each element's nodes, one element after another, to those at some points within them."""
    size = space.elements.shape[1]
    shapes = np.empty((len(element), size))
    for part in blocks(len(element), size):
        shapes[part] = space.reference.values(local[part])
    columns = size * element[:, None] + np.arange(size)
    row_starts = size * np.arange(len(element) + 1)
    return scipy.sparse.csr_matrix((shapes.ravel(), columns.ravel(), row_starts), (len(element), space.elements.size))


class Transfer:
    """Takes a field on the coarse space to the nodes of the fine one. The meshes need not be nested."""

    def __init__(self, coarse: Space, fine: Space) -> None:
        self.coarse, self.fine = coarse, fine
        self.element = np.full(len(fine.nodes), -1)  # of the coarse mesh, for each fine node

        # Levels share most of their triangles. There the fine nodes need no search, and one table serves for all.
        numbers = {vertices.tobytes(): number for number, vertices in enumerate(coarse.vertices)}
        twin = np.array([numbers.get(vertices.tobytes(), -1) for vertices in fine.vertices])
        shared = (twin >= 0) & ~(fine.curved & (coarse.order < FOLLOWS_CURVES))
        self._twins, self._in_twins = twin[shared], fine.elements[shared]
        self._table = coarse.reference.values(fine.reference.nodes)
        self.element[self._in_twins] = self._twins[:, None]

        self._rest = np.flatnonzero(self.element < 0)
        local = np.empty((0, 2))
        if self._rest.size:
            # Where walls touch or a wall is thin, only its own element tells which side a node is on.
            inward = fine.reference.values(fine.reference.nodes * (1 - INWARD) + INWARD / 3)
            inside = np.empty_like(fine.nodes)
            inside[fine.elements] = inward @ fine.nodes[fine.elements]
            locator = Locator(coarse)
            self.element[self._rest] = locator.find(inside[self._rest])[0]
            local = locator.invert(self.element[self._rest], fine.nodes[self._rest])[0]
        self._at_rest = sampling_matrix(coarse, self.element[self._rest], local)

    def carried(self, nodal: np.ndarray) -> np.ndarray:
        """(fine nodes, columns), from complex values (coarse elements, their nodes, columns)."""
        nodal = np.ascontiguousarray(nodal).view(float)
        values = np.empty((len(self.fine.nodes), nodal.shape[2]))
        values[self._in_twins] = self._table @ nodal[self._twins]
        values[self._rest] = self._at_rest @ nodal.reshape(-1, nodal.shape[2])
        return values.view(complex)

    def at_home(self, solution: Solution) -> np.ndarray:
        """(sources, fine nodes): the coarse solution's field in each source's home cell."""
        space = self.coarse
        nodal = solution.transform.at_home()[:, space.elements]
        singular = np.zeros((len(nodal), len(self.fine.nodes)), complex)
        elements = np.arange(len(space.elements))
        for source, patch, values, added in zip(solution.sources, solution.patches, nodal, singular, strict=True):
            if patch:
                k = solution.k(source)
                in_patch = remove_singularity(source, k, space, patch, values, 0 * elements, elements)[self.element]
                added[in_patch] = source.regular_value(k, *self.fine.nodes[in_patch].T)
        return self.carried(np.moveaxis(nodal, 0, -1)).T + singular


def relative_difference(transfer: Transfer, coarse: Solution, fine: Solution) -> np.ndarray:
    """(2, sources): in L2 and in H1, over each source's home cell. H1 adds the gradient, per period."""
    u = fine.transform.at_home()
    difference = u - transfer.at_home(coarse)
    squares = np.cumsum(squared_norms(fine.space, np.r_[difference, u]), axis=0)
    of_difference, of_u = np.split(squares, 2, axis=1)
    return np.sqrt(of_difference / np.maximum(of_u, np.finfo(float).tiny))
