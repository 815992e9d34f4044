"""Comparing the solutions on two mesh levels."""

import numpy as np
import scipy.sparse

from blochcell.cell.patch import CORE, patches
from blochcell.elements.forms import blocks, squared_norms
from blochcell.elements.locate import Locator
from blochcell.elements.reference import orthonormal
from blochcell.elements.space import Space
from blochcell.fields.interior import remove_singularity
from blochcell.media import Media
from blochcell.sources import Source


class Transfer:
    """Takes a field on the coarse space to the nodes of the fine one. The meshes need not be nested."""

    def __init__(self, coarse: Space, fine: Space) -> None:
        self.coarse, self.fine = coarse, fine
        self.element, local = np.full(len(fine.nodes), -1), np.empty((len(fine.nodes), 2))
        # Levels share most of their triangles, and there the fine nodes need no search.
        known = {key: number for number, key in enumerate(_keys(coarse))}
        twin = np.array([known.get(key, -1) for key in _keys(fine)])
        twin[fine.curved & (coarse.order < 4)] = -1  # a low order sees another curve
        self.element[fine.elements[twin >= 0]] = twin[twin >= 0, None]
        local[fine.elements[twin >= 0]] = fine.reference.nodes
        if (rest := np.flatnonzero(self.element < 0)).size:
            self.element[rest], local[rest] = Locator(coarse).find(fine.nodes[rest])
        self.shapes = np.empty((len(local), coarse.elements.shape[1]))
        self.shapes[fine.elements[twin >= 0]] = coarse.reference.values(fine.reference.nodes)
        for part in blocks(len(rest), coarse.elements.shape[1]):
            self.shapes[rest[part]] = orthonormal(coarse.order, *local[rest[part]].T).T @ coarse.reference.to_modal

    def __call__(self, media: Media, sources: list[Source], u: np.ndarray) -> np.ndarray:
        """`u` is (sources, coarse nodes), each in its home cell."""
        space, size = self.coarse, self.coarse.elements.shape[1]
        nodal = u[:, space.elements]
        singular = np.zeros((len(u), len(self.element)), complex)
        for source, values, added in zip(sources, nodal, singular, strict=True):
            if parts := patches(space, media, source):
                rows = np.arange(len(values))
                inside = remove_singularity(space, parts, values, np.zeros_like(rows), rows)[self.element]
                x, y = self.fine.nodes[inside].T
                added[inside] = parts[0].source.incident(parts[0].k, x, y, CORE)
        columns = (size * self.element[:, None] + np.arange(size)).ravel()
        matrix = scipy.sparse.csr_matrix(
            (self.shapes.ravel(), columns, size * np.arange(len(self.element) + 1)), (len(self.element), nodal[0].size)
        )
        return (matrix @ np.ascontiguousarray(nodal.reshape(len(u), -1).T).view(float)).view(complex).T + singular


def _keys(space: Space) -> list[bytes]:
    return [vertices.tobytes() for vertices in space.nodes[space.elements[:, :3]]]


def relative_norms(space: Space, difference: np.ndarray, u: np.ndarray) -> np.ndarray:
    """(2, sources): the L2 and H1 norms of `difference` over those of `u`. H1 adds the gradient, per period."""
    squares = np.cumsum(squared_norms(space, np.r_[difference, u]), axis=0)
    return np.sqrt(squares[:, : len(u)] / np.maximum(squares[:, len(u) :], 1e-300))
