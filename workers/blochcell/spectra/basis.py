"""A reduced basis, and the cell's fixed parts projected on it.

A solution at one alpha does not meet the side condition of another. So each is split into its left side and the
rest, and either kind gets a basis of its own. A function is z + exp(i alpha) R z, where z is zero on the right side
and R copies the left side there. With test functions that are the conjugates, each part A projects to

    (Z* A Z + (RZ)* A RZ)  +  exp(i alpha) Z* A RZ  +  exp(-i alpha) (Z* A RZ)*.
"""

from functools import partial

import numpy as np

from blochcell.cell.ports import FourierMatrix, fourier_matrix
from blochcell.elements.space import Space, unknowns_at
from blochcell.spectra.parts import Parts
from blochcell.spectra.series import ZoneSeries

NOTHING_NEW = 2e-15  # of a vector's size: what is left of it, outside the basis, is then rounding


def nodal_areas(space: Space, components: int) -> np.ndarray:
    """Weights that make the sum of |u|^2 over the unknowns a rough L2 norm."""
    size = space.elements.shape[1]
    by_node = np.bincount(space.elements.ravel(), np.repeat(space.areas / size, size), len(space.nodes))
    return np.repeat(by_node, components)


class Basis:
    """The first `probes` columns serve only as test functions, which measure the residual."""

    def __init__(self, space: Space, parts: Parts, modes: int, probes: np.ndarray) -> None:
        """`probes` is (unknowns, probes)."""
        self.space, self.parts, self.probes = space, parts, probes.shape[1]
        self.left, self.right = (unknowns_at(side, parts.components) for side in space.sides)
        self.areas = nodal_areas(space, parts.components)
        self.z = np.empty((len(self.areas), 0), complex)
        self.constant, self.across = np.empty((2, len(parts.all), 0, 0), complex)
        self._lines = [fourier_matrix(space, line.level, modes) for line in space.dtn_lines]
        self.fourier: list[ZoneSeries] = []  # F on each line
        self._append(probes)

    @property
    def size(self) -> int:
        return self.z.shape[1] - self.probes

    def shifted(self, z: np.ndarray) -> np.ndarray:
        """R z"""
        copied = np.zeros_like(z)
        copied[self.right] = z[self.left]
        return copied

    def functions(self) -> np.ndarray:
        """(unknowns, 2 size): Z and RZ. The field of coefficients c is this times (c, exp(i alpha) c)."""
        z = self.z[:, self.probes :]
        return np.hstack([z, self.shifted(z)])

    def add(self, solutions: np.ndarray) -> None:
        """`solutions` is (unknowns, solutions). The basis stays orthonormal in the nodal areas."""
        side = np.zeros_like(solutions)
        side[self.left] = solutions[self.left]
        rest = solutions - side
        rest[self.right] = 0
        root = np.sqrt(self.areas)
        old = count = self.size
        rows = np.empty((old + 2 * solutions.shape[1], len(root)), complex)
        rows[:old] = self.z[:, self.probes :].T * root
        for vector in np.hstack([rest, side]).T * root:
            size, held = np.linalg.norm(vector), rows[:count]
            for _ in range(2):  # once leaves rounding in proportion to what was taken away
                vector = vector - (held @ vector.conj()).conj() @ held
            if (left := np.linalg.norm(vector)) > NOTHING_NEW * size:
                rows[count] = vector / left
                count += 1
        self._append(rows[old:count].T / root[:, None])

    def _append(self, new: np.ndarray) -> None:
        if not new.size:
            return
        new = np.ascontiguousarray(new)
        new[self.right] = 0
        old, count = self.z.shape[1], new.shape[1]
        self.z = np.hstack([self.z, new])
        grown = [(0, 0), (0, count), (0, count)]
        self.constant, self.across = np.pad(self.constant, grown), np.pad(self.across, grown)
        both, on_left = np.hstack([new, self.shifted(new)]), self.z[self.left].conj().T
        for part, constant, across in zip(self.parts.all, self.constant, self.across, strict=True):
            applied = np.zeros_like(both)
            applied[part.rows] = values = part.times(both)
            plain, shifted = (values.conj().T @ self.z[part.rows]).conj().T, on_left @ applied[self.right]
            constant[:, old:] = plain[:, :count] + shifted[:, count:]
            constant[old:] = constant[:, old:].conj().T
            across[:, old:] = plain[:, count:]
            across[old:] = shifted[:, :count].conj().T
        self._terms = np.concatenate([self.constant, self.across, self.across.conj().swapaxes(1, 2)])[
            :, :, self.probes :
        ].copy()
        self.fourier = [ZoneSeries(partial(self._projected, line)) for line in self._lines]

    def _projected(self, line: FourierMatrix, alpha: np.ndarray) -> np.ndarray:
        """F (alphas, orders, components, probes and size), without the first order, which only a wide alpha takes."""
        matrix = line(alpha)[:, :, 1:]
        matrix[:, 0] += np.exp(1j * alpha)[:, None] * matrix[:, 1]  # the right end is tied to the left
        on_line = self.z[unknowns_at(line.nodes, self.parts.components)].reshape(len(line.nodes), -1)
        return (matrix.swapaxes(1, 2) @ on_line).reshape(len(alpha), matrix.shape[2], self.parts.components, -1)

    def matrices(self, factors: np.ndarray, alpha: np.ndarray) -> np.ndarray:
        """(points, probes and size, size): the sum of the parts, with these `factors` (points, parts)."""
        phase = np.exp(1j * alpha)[:, None]
        weights = np.hstack([factors, factors * phase, factors / phase])
        return (weights @ self._terms.reshape(len(self._terms), -1)).reshape(len(alpha), *self._terms.shape[1:])

    def forms(self, parts: np.ndarray, c: np.ndarray, alpha: np.ndarray) -> np.ndarray:
        """(points,): w* A w for the fields with coefficients c (points, size), where A is the sum of some `parts`."""
        own = slice(self.probes, None)
        constant, across = (each[parts, own, own].sum(axis=0) for each in (self.constant, self.across))
        applied = c @ constant.T + 2 * np.exp(1j * alpha)[:, None] * (c @ across.T)
        return np.sum(c.conj() * applied, axis=1).real
