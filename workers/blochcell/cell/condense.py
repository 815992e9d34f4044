"""Eliminating the cell's interior, by recursive bisection with dense Schur complements.

Loads are carried along in one array (nodes, loads). Each elimination leaves in it the interior's response to
its own load, and passes the rest on to the nodes that remain.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_lapack_funcs

from blochcell.elements.forms import blocks, edge_masses, element_matrices
from blochcell.elements.space import Space
from blochcell.media import Media

# A block is singular at its own Dirichlet eigenvalues. Where it answers its boundary by more than this
# factor, the node that answers most is left for a later, larger block, whose eigenvalues are others.
GROWTH = 200.0
LEAF = 260  # nodes, counted once per element, that are assembled without further bisection


def product(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """matrix @ values for complex, contiguous values, in real arithmetic if the matrix is real."""
    return matrix @ values if np.iscomplexobj(matrix) else (matrix @ values.view(float)).view(complex)


@dataclass(frozen=True, eq=False)
class Step:
    """u[inner] = matrix @ u[outer], for one block or a stack of them. With inner is outer, a change of basis."""

    inner: np.ndarray
    outer: np.ndarray
    matrix: np.ndarray


@dataclass(frozen=True, eq=False)
class Front:
    """A dense symmetric matrix on some of the nodes."""

    nodes: np.ndarray
    matrix: np.ndarray


def extend(steps: list[Step], u: np.ndarray, add: bool = False) -> None:
    """Fill in the eliminated rows of u (nodes, columns), or with `add`, add to what the loads left there."""
    for step in reversed(steps):
        found = product(step.matrix, u[step.outer])
        u[step.inner] = u[step.inner] + found if add and step.inner is not step.outer else found


class Condenser:
    """Reduces the cell's matrix to the `kept` nodes. The `dropped` nodes are held at zero."""

    def __init__(self, space: Space, media: Media, kept: np.ndarray, dropped: np.ndarray, loads: np.ndarray) -> None:
        self.space, self.media, self.loads = space, media, loads
        self.steps: list[Step] = []
        self.ranked = np.arange(len(space.elements))
        self.leaf = max(1, LEAF * (3 if space.order == 1 else 1) // (3 * space.order))
        self._rank(0, len(self.ranked), space.nodes[space.elements[:, :3]].mean(axis=1))
        # A node can go once a block holds all of its elements, the first and last of which are these.
        rank = np.repeat(np.arange(len(self.ranked)), space.elements.shape[1])
        nodes = space.elements[self.ranked].ravel()
        self.first, self.last = np.empty((2, len(space.nodes)), int)
        self.last[nodes], self.first[nodes[::-1]] = rank, rank[::-1]
        self.first[kept] = -1
        self.free = np.ones(len(space.nodes), bool)
        self.free[dropped] = False
        self.exceptions: dict[int, Front] = {}
        self.rims = self._condense_elements()

    def run(self) -> Front:
        return self._merge(0, len(self.ranked))

    def _rank(self, low: int, high: int, centres: np.ndarray) -> None:
        if high - low > self.leaf:
            chosen = self.ranked[low:high]
            points = centres[chosen]
            axis = int(np.ptp(points[:, 1]) > np.ptp(points[:, 0]) * 1.0001)
            self.ranked[low:high] = chosen[np.argsort(points[:, axis].round(10), kind="stable")]
            self._rank(low, (low + high) // 2, centres)
            self._rank((low + high) // 2, high, centres)

    def _condense_elements(self) -> np.ndarray:
        """(elements, rim nodes, rim nodes): each element's matrix with its own interior gone."""
        space, media = self.space, self.media
        stiffness, mass = media.flux_factors, -media.flux_factors * media.wavenumbers**2
        if not (stiffness.imag.any() or mass.imag.any() or isinstance(media.wall, complex)):
            stiffness, mass = stiffness.real, mass.real
        rim, size = 3 * space.order, space.elements.shape[1]
        rims = np.empty((len(space.elements), rim, rim), mass.dtype)
        for chosen in blocks(len(space.elements), size**2):
            matrices = element_matrices(space, chosen, stiffness[space.layer[chosen]], mass[space.layer[chosen]])
            rims[chosen] = matrices[:, :rim, :rim]
            if size > rim:
                self._condense_block(chosen, matrices, rims)
        if isinstance(media.wall, complex):
            wall = space.wall
            factor = -1j / media.wall * (media.flux_factors * media.wavenumbers)[space.layer[wall.element]]
            local = space.reference.edge_nodes[wall.side]
            index = (wall.element[:, None, None], local[:, :, None], local[:, None, :])
            np.add.at(rims, index, factor[:, None, None] * edge_masses(space, wall))
        return rims

    def _condense_block(self, chosen: np.ndarray, matrices: np.ndarray, rims: np.ndarray) -> None:
        rim = rims.shape[1]
        nodes = self.space.elements[chosen]
        loads = self.loads[nodes[:, rim:]]
        right = np.concatenate([-matrices[:, rim:, :rim], loads.view(matrices.dtype)], axis=2)
        try:
            solved = np.linalg.solve(matrices[:, rim:, rim:], right)
            sound = np.abs(solved[:, :, :rim]).max(axis=(1, 2)) < GROWTH
        except np.linalg.LinAlgError:
            solved, sound = right, np.zeros(len(chosen), bool)
        for i in np.flatnonzero(~sound):
            rims[chosen[i]] = 0
            self.exceptions[chosen[i]] = self.eliminate(Front(nodes[i], matrices[i]), np.arange(nodes.shape[1]) >= rim)
        response, nodes = np.ascontiguousarray(solved[sound, :, :rim]), nodes[sound]
        rims[chosen[sound]] += _symmetric(matrices[sound, :rim, rim:] @ response)
        self.steps.append(Step(nodes[:, rim:], nodes[:, :rim], response))
        if loads.size:
            for outer, passed in zip(nodes[:, :rim], product(response.transpose(0, 2, 1), loads[sound]), strict=True):
                self.loads[outer] += passed
            self.loads[nodes[:, rim:]] = np.ascontiguousarray(solved[sound, :, rim:]).view(complex)

    def _merge(self, low: int, high: int) -> Front:
        if high - low > self.leaf:
            parts = [self._merge(low, (low + high) // 2), self._merge((low + high) // 2, high)]
        else:
            chosen = self.ranked[low:high]
            nodes, place = np.unique(self.space.elements[chosen, : self.rims.shape[1]], return_inverse=True)
            place = place.reshape(len(chosen), -1)
            matrix = np.zeros(len(nodes) ** 2, self.rims.dtype)
            np.add.at(matrix, (place[:, :, None] * len(nodes) + place[:, None, :]).ravel(), self.rims[chosen].ravel())
            parts = [Front(nodes, matrix.reshape(len(nodes), -1))]
            if self.exceptions:
                parts += [self.exceptions[element] for element in chosen if element in self.exceptions]
        front = _summed(parts)
        inside = (self.first[front.nodes] >= low) & (self.last[front.nodes] < high)
        return self.eliminate(front, inside)

    def eliminate(self, front: Front, inside: np.ndarray) -> Front:
        """The Schur complement without the nodes marked `inside`, or without as many of them as can safely go."""
        free = self.free[front.nodes]
        inside = inside & free
        while True:
            inner, outer = np.flatnonzero(inside), np.flatnonzero(~inside & free)
            if not inner.size:
                return Front(front.nodes[outer], front.matrix[outer][:, outer])
            rows, loads = front.matrix[inner], self.loads[front.nodes[inner]]
            coupling = rows[:, outer]
            (gesv,) = get_lapack_funcs(("gesv",), (rows,))
            _, _, solved, singular = gesv(rows[:, inner], np.c_[-coupling, loads.view(rows.dtype)], True, True)
            response = np.ascontiguousarray(solved[:, : len(outer)])
            growth = np.abs(response).max(axis=1, initial=0)
            if not singular and growth.max() < GROWTH:
                break
            inside[inner[singular - 1 if singular else np.argmax(growth)]] = False
        self.steps.append(Step(front.nodes[inner], front.nodes[outer], response))
        if loads.size:
            self.loads[front.nodes[outer]] += product(response.T, loads)
            self.loads[front.nodes[inner]] = np.ascontiguousarray(solved[:, len(outer) :]).view(complex)
        schur = front.matrix[outer][:, outer]
        schur += coupling.T @ response
        return Front(front.nodes[outer], _symmetric(schur))

    def rotate(self, front: Front, nodes: np.ndarray, basis: np.ndarray) -> None:
        """Let the `nodes` of the front stand for the columns of an orthogonal `basis` from here on."""
        order = np.argsort(front.nodes)
        place = order[np.searchsorted(front.nodes, nodes, sorter=order)]
        front.matrix[place] = basis.T @ front.matrix[place]
        front.matrix[:, place] = front.matrix[:, place] @ basis
        self.loads[nodes] = basis.T @ self.loads[nodes]
        self.steps.append(Step(nodes, nodes, basis))


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    """Elimination reads one triangle for both. Left alone, the rounding between the two grows with every merge."""
    total = matrix + matrix.swapaxes(-1, -2)
    total *= 0.5
    return total


def _summed(parts: list[Front]) -> Front:
    total = parts[0]
    for part in parts[1:]:
        # In the order [only in the total, shared, only in the part], each of the two is one contiguous block.
        _, old, new = np.intersect1d(total.nodes, part.nodes, assume_unique=True, return_indices=True)
        first = np.r_[np.delete(np.arange(len(total.nodes)), old), old]
        second = np.r_[new, np.delete(np.arange(len(part.nodes)), new)]
        start = len(first) - len(old)
        matrix = np.zeros((start + len(second),) * 2, total.matrix.dtype)
        matrix[start:, start:] = part.matrix[second][:, second]
        matrix[: len(first), : len(first)] += total.matrix[first][:, first]
        total = Front(np.r_[total.nodes[first[:start]], part.nodes[second]], matrix)
    return total
