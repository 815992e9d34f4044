"""Static condensation of the cell's interior, by nested dissection with dense Schur complements.

Each element loses its own interior first. The elements are then halved recursively, and on the way back up two
halves are summed and lose the unknowns that no other block shares. `elimination.py` has the formulas.
"""

import numpy as np

from blochcell.basics.batching import blocks
from blochcell.cell.elimination import ElementStep
from blochcell.cell.fronts import Eliminator, Front, summed, symmetric
from blochcell.elements.assembly import edge_matrices, element_matrices
from blochcell.elements.space import Space, unknowns_at
from blochcell.equations.base import Equation

LEAF = 260  # nodes, counted once per element, that are summed without further dissection. It sets the speed alone.
LINEAR_LEAF = 3 * LEAF  # linear elements share each node six ways, where those of high order share it two ways
TALLER = 1.0001  # a square block is cut across x, whatever rounding says


class Condenser(Eliminator):
    """Reduces the cell's matrix to the `kept` unknowns and any delayed ones. The `fixed` ones are held at zero."""

    def __init__(self, space: Space, equation: Equation, kept: np.ndarray, fixed: np.ndarray) -> None:
        components = len(equation.components)
        count = components * len(space.nodes)
        self.space, self.equation = space, equation
        self.element_unknowns = unknowns_at(space.elements, components)
        self.rim = 3 * space.order * components  # how many of an element's unknowns are on its edges
        super().__init__(count)
        self.free[fixed] = False

        self.leaf = max(1, (LINEAR_LEAF if space.order == 1 else LEAF) // (3 * space.order))
        self.ordered = np.arange(len(space.elements))
        self._dissect(0, len(self.ordered), space.vertices.mean(axis=1))

        # An unknown can go once a block holds all of its elements, the first and last of which have these places.
        place = np.repeat(np.arange(len(self.ordered)), self.element_unknowns.shape[1])
        unknowns = self.element_unknowns[self.ordered].ravel()
        self.first, self.last = np.empty((2, count), int)
        self.last[unknowns] = place
        self.first[unknowns[::-1]] = place[::-1]
        self.first[kept] = -1

        self.resonant: dict[int, Front] = {}  # elements that could not lose all of their interior

    def run(self) -> Front:
        return self._merge(0, len(self.ordered), self._element_rims())

    def run_in_pieces(self, most: int) -> list[Front]:
        """The same as a sum of fronts of up to about `most` unknowns, where one front would be too large."""
        return self._pieces(0, len(self.ordered), self._element_rims(), most)

    def _pieces(self, low: int, high: int, rims: np.ndarray, most: int) -> list[Front]:
        if high - low <= self.leaf:
            return [self._merge(low, high, rims)]
        middle = (low + high) // 2
        fronts = self._pieces(low, middle, rims, most) + self._pieces(middle, high, rims, most)
        if len(fronts) > 2 or sum(len(each.unknowns) for each in fronts) > most:
            return fronts
        return [self._without_inside(summed(*fronts), low, high)]

    def _dissect(self, low: int, high: int, centres: np.ndarray) -> None:
        """Order the elements so that each half of any block lies to one side of a cut across its longer extent."""
        if high - low > self.leaf:
            chosen = self.ordered[low:high]
            points = centres[chosen]
            width, height = np.ptp(points, axis=0)
            along = points[:, int(height > TALLER * width)]
            self.ordered[low:high] = chosen[np.argsort(along.round(10), kind="stable")]
            middle = (low + high) // 2
            self._dissect(low, middle, centres)
            self._dissect(middle, high, centres)

    def _element_rims(self) -> np.ndarray:
        """(elements, rim, rim): each element's matrix with its own interior gone, and with its walls' terms."""
        space, rim, size = self.space, self.rim, self.element_unknowns.shape[1]
        edges = space.wall_edges
        volume_form = self.equation.volume_form()
        wall_form = self.equation.wall_form(space.region[edges.element], space.walls[:, 2])
        dtype = volume_form.dtype if wall_form is None else np.result_type(volume_form.dtype, wall_form.dtype)

        rims = np.empty((len(space.elements), rim, rim), dtype)
        for chosen in blocks(len(space.elements), size**2):
            matrices = element_matrices(space, volume_form, chosen)
            rims[chosen] = self._without_interiors(chosen, matrices) if size > rim else matrices
        if wall_form is not None:
            local = unknowns_at(space.reference.edge_nodes[edges.side], wall_form.components)
            entries = edges.element[:, None, None], local[:, :, None], local[:, None, :]
            np.add.at(rims, entries, edge_matrices(space, wall_form, edges))
        return rims

    def _without_interiors(self, chosen: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        """The Schur complements on the rims. That of a resonant element is zero here, and kept as a front."""
        rim, unknowns = self.rim, self.element_unknowns[chosen]
        try:
            response = np.linalg.solve(matrices[:, rim:, rim:], -matrices[:, rim:, :rim])
            sound = self.is_sound(np.abs(response).max(axis=(1, 2)))
        except np.linalg.LinAlgError:
            response, sound = matrices[:, rim:, :rim], np.zeros(len(chosen), bool)
        for i in np.flatnonzero(~sound):
            interior = np.arange(unknowns.shape[1]) >= rim
            self.resonant[chosen[i]] = self.eliminate(Front(unknowns[i], matrices[i]), interior)

        response = np.ascontiguousarray(response[sound])
        self.steps.append(ElementStep(unknowns[sound, rim:], unknowns[sound, :rim], response, chosen[sound]))
        schur = np.zeros((len(chosen), rim, rim), matrices.dtype)
        schur[sound] = symmetric(matrices[sound, :rim, :rim] + matrices[sound, :rim, rim:] @ response)
        return schur

    def _merge(self, low: int, high: int, rims: np.ndarray) -> Front:
        if high - low > self.leaf:
            middle = (low + high) // 2
            front = summed(self._merge(low, middle, rims), self._merge(middle, high, rims))
        else:
            front = self._leaf(self.ordered[low:high], rims)
        return self._without_inside(front, low, high)

    def _without_inside(self, front: Front, low: int, high: int) -> Front:
        inside = (self.first[front.unknowns] >= low) & (self.last[front.unknowns] < high)
        return self.eliminate(front, inside)

    def _leaf(self, chosen: np.ndarray, rims: np.ndarray) -> Front:
        unknowns, place = np.unique(self.element_unknowns[chosen, : self.rim], return_inverse=True)
        place = place.reshape(len(chosen), -1)
        entries = place[:, :, None] * len(unknowns) + place[:, None, :]
        matrix = np.zeros(len(unknowns) ** 2, rims.dtype)
        np.add.at(matrix, entries.ravel(), rims[chosen].ravel())
        front = Front(unknowns, matrix.reshape(len(unknowns), -1))
        for element in chosen if self.resonant else []:
            if element in self.resonant:
                front = summed(front, self.resonant[element])
        return front
