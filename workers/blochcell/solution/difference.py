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


class Transfer:
    """Takes a field on the coarse space to the nodes of the fine one. The meshes need not be nested."""

    def __init__(self, coarse: Space, fine: Space) -> None:
        self.coarse, self.fine = coarse, fine
        size = coarse.elements.shape[1]
        self.element = np.full(len(fine.nodes), -1)  # of the coarse mesh, for each fine node
        shapes = np.empty((len(fine.nodes), size))  # the values there of that element's shape functions

        # Levels share most of their triangles, and there the fine nodes need no search.
        numbers = {vertices.tobytes(): number for number, vertices in enumerate(coarse.vertices)}
        twin = np.array([numbers.get(vertices.tobytes(), -1) for vertices in fine.vertices])
        shared = (twin >= 0) & ~(fine.curved & (coarse.order < FOLLOWS_CURVES))
        self.element[fine.elements[shared]] = twin[shared, None]
        shapes[fine.elements[shared]] = coarse.reference.values(fine.reference.nodes)

        if (rest := np.flatnonzero(self.element < 0)).size:
            # Where walls touch or a wall is thin, only its own element tells which side a node is on.
            inside = np.empty_like(fine.nodes)
            inside[fine.elements] = (
                fine.reference.values(fine.reference.nodes * (1 - INWARD) + INWARD / 3) @ fine.nodes[fine.elements]
            )
            locator = Locator(coarse)
            self.element[rest] = locator.find(inside[rest])[0]
            local = locator.invert(self.element[rest], fine.nodes[rest])[0]
            for part in blocks(len(rest), size):
                shapes[rest[part]] = coarse.reference.values(local[part])

        columns = size * self.element[:, None] + np.arange(size)
        row_starts = size * np.arange(len(fine.nodes) + 1)
        shape = len(fine.nodes), coarse.elements.size
        self.matrix = scipy.sparse.csr_matrix((shapes.ravel(), columns.ravel(), row_starts), shape)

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
        columns = np.ascontiguousarray(nodal.reshape(len(nodal), -1).T)
        return (self.matrix @ columns.view(float)).view(complex).T + singular


def relative_difference(transfer: Transfer, coarse: Solution, fine: Solution) -> np.ndarray:
    """(2, sources): in L2 and in H1, over each source's home cell. H1 adds the gradient, per period."""
    u = fine.transform.at_home()
    difference = u - transfer.at_home(coarse)
    squares = np.cumsum(squared_norms(fine.space, np.r_[difference, u]), axis=0)
    of_difference, of_u = np.split(squares, 2, axis=1)
    return np.sqrt(of_difference / np.maximum(of_u, np.finfo(float).tiny))
