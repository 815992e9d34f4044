"""The cell's matrix as a sum of fixed, real, symmetric parts, with factors that hold all of the frequency:

sum over the media of  a K - a k^2 M,  and over the media on an impedance wall of  -(i a k / zeta) B.
"""

import numpy as np
import scipy.sparse
from skfem import BilinearForm, DiscreteField
from skfem.assembly.form.form import FormExtraParams
from skfem.helpers import dot, grad

from blochcell.elements.assembly import edge_matrices, element_matrices
from blochcell.elements.forms import WeakForm
from blochcell.elements.space import Space
from blochcell.spectra.waves import PlaneWaves


@BilinearForm
def stiffness(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> np.ndarray:
    return w.one * dot(grad(u), grad(v))


@BilinearForm
def mass(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> np.ndarray:
    return w.one * u * v


class Part:
    """One matrix, kept as those of its elements or edges."""

    def __init__(self, nodes: np.ndarray, matrices: np.ndarray) -> None:
        self.nodes, self.matrices = nodes, matrices
        self.rows, place = np.unique(nodes, return_inverse=True)
        self._add_up = scipy.sparse.csr_matrix((np.ones(nodes.size), (place.ravel(), np.arange(nodes.size))))

    def times(self, values: np.ndarray) -> np.ndarray:
        """(`rows`, columns), for complex `values` (nodes, columns). The other rows are zero."""
        local = self.matrices @ np.ascontiguousarray(values[self.nodes]).view(float)
        return (self._add_up @ local.reshape(self.nodes.size, -1)).view(complex)


class Parts:
    """K for each meshed medium, then M for each, then B for each pair of a medium and an impedance wall."""

    def __init__(self, space: Space, waves: PlaneWaves) -> None:
        self.media = np.unique(space.region)
        ones = {"one": np.ones(waves.indices.shape[1])}
        self.all = []
        for form in (WeakForm(stiffness, ones), WeakForm(mass, ones)):
            for medium in self.media:
                chosen = np.flatnonzero(space.region == medium)
                self.all.append(Part(space.elements[chosen], element_matrices(space, form, chosen)))

        pairs = np.c_[space.region[space.walls[:, 0]], space.walls[:, 2]]
        self.walls = [pair for pair in np.unique(pairs, axis=0).tolist() if waves.wall_factor(*pair).any()]
        for pair in self.walls:
            edges = space.wall_edges.where((pairs == pair).all(axis=1))
            form = WeakForm(mass, {"one": np.ones(len(edges.side))})
            self.all.append(Part(edges.nodes, edge_matrices(space, form, edges)))

    def factors(self, waves: PlaneWaves) -> np.ndarray:
        """(points, parts)"""
        a, k = waves.a[:, self.media], waves.k[:, self.media]
        return np.column_stack([a, -a * k**2, *(waves.wall_factor(*pair) for pair in self.walls)])

    def regions(self) -> np.ndarray:
        """Whose loss each part holds: a medium's or a wall's."""
        return np.r_[self.media, self.media, [wall for _, wall in self.walls]].astype(int)

    @property
    def norms(self) -> np.ndarray:
        """(2, media): the parts that add up to the integral of |u|^2, and those for |grad u|^2."""
        return np.arange(2 * len(self.media)).reshape(2, -1)[::-1]

    def grams(self, fields: np.ndarray) -> np.ndarray:
        """(2, columns, columns): those two integrals for each pair of `fields`, which are the columns."""
        each = [fields[part.rows].conj().T @ part.times(fields) for part in self.all[: self.norms.size]]
        return np.array(each)[self.norms].sum(axis=1)
