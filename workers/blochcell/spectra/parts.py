"""The cell's matrix as a sum of fixed, real, symmetric parts, with factors that hold all of the frequency:

sum over the media and components of  a K - a kappa^2 M,  over the media of  c X  where two components mix,
and over the media on an impedance wall of  -(i a k / zeta) B.
"""

import numpy as np
import scipy.sparse
from skfem import BilinearForm, DiscreteField
from skfem.assembly.form.form import FormExtraParams
from skfem.helpers import dot, grad

from blochcell.elements.assembly import edge_matrices, element_matrices
from blochcell.elements.forms import WeakForm
from blochcell.elements.space import Space, unknowns_at
from blochcell.equations.maxwell import cross
from blochcell.spectra.waves import PlaneWaves


@BilinearForm
def stiffness(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> np.ndarray:
    return w.one * dot(grad(u), grad(v))


@BilinearForm
def mass(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> np.ndarray:
    return w.one * u * v


@BilinearForm
def mixing(e: DiscreteField, h: DiscreteField, v: DiscreteField, w: DiscreteField, m: FormExtraParams) -> np.ndarray:
    return m.one * (cross(v, h) - cross(w, e))


class Part:
    """One matrix, kept as those of its elements or edges."""

    def __init__(self, unknowns: np.ndarray, matrices: np.ndarray) -> None:
        self.unknowns, self.matrices = unknowns, matrices
        self.rows, place = np.unique(unknowns, return_inverse=True)
        self._add_up = scipy.sparse.csr_matrix((np.ones(place.size), (place.ravel(), np.arange(place.size))))

    def times(self, values: np.ndarray) -> np.ndarray:
        """(`rows`, columns), for complex `values` (unknowns, columns). The other rows are zero."""
        local = self.matrices @ np.ascontiguousarray(values[self.unknowns]).view(float)
        return (self._add_up @ local.reshape(self.unknowns.size, -1)).view(complex)


class Parts:
    """K for each meshed medium and component, then M likewise, then any X, then B for each medium and wall."""

    def __init__(self, space: Space, waves: PlaneWaves) -> None:
        self.media, self.components = np.unique(space.region), waves.components
        elements = [np.flatnonzero(space.region == medium) for medium in self.media]
        ones = {"one": np.ones(waves.indices.shape[1])}
        self.all = []
        for form in (WeakForm(stiffness, ones), WeakForm(mass, ones)):
            for chosen in elements:
                matrices, first = element_matrices(space, form, chosen), self.components * space.elements[chosen]
                self.all += [Part(first + component, matrices) for component in range(self.components)]
        self.mixed = self.media if waves.own.coupling.any() else self.media[:0]
        for chosen in elements[: len(self.mixed)]:
            matrices = element_matrices(space, WeakForm(mixing, ones, components=2), chosen)
            self.all.append(Part(unknowns_at(space.elements[chosen], 2), matrices))

        pairs = np.c_[space.region[space.walls[:, 0]], space.walls[:, 2]]
        self.walls = [pair for pair in np.unique(pairs, axis=0).tolist() if waves.wall_factor(*pair).any()]
        for pair in self.walls:
            edges = space.wall_edges.where((pairs == pair).all(axis=1))
            form = WeakForm(mass, {"one": np.ones(len(edges.side))})
            self.all.append(Part(edges.nodes, edge_matrices(space, form, edges)))

    def factors(self, waves: PlaneWaves) -> np.ndarray:
        """(points, parts)"""
        a, kappa = waves.own.flux_factors[:, self.media], waves.own.kappa[:, self.media, None]
        own = (each.reshape(len(waves), -1) for each in (a, -a * kappa**2))
        on_walls = (waves.wall_factor(*pair) for pair in self.walls)
        return np.column_stack([*own, waves.own.coupling[:, self.mixed], *on_walls])

    def regions(self) -> np.ndarray:
        """Whose loss each part holds: a medium's or a wall's."""
        return np.r_[
            np.tile(np.repeat(self.media, self.components), 2), self.mixed, [wall for _, wall in self.walls]
        ].astype(int)

    @property
    def norms(self) -> np.ndarray:
        """(2, media and components): the parts that add up to the integral of |u|^2, and those for |grad u|^2."""
        return np.arange(2 * len(self.media) * self.components).reshape(2, -1)[::-1]

    def grams(self, fields: np.ndarray) -> np.ndarray:
        """(2, columns, columns): those two integrals for each pair of `fields`, which are the columns."""
        each = [fields[part.rows].conj().T @ part.times(fields) for part in self.all[: self.norms.size]]
        return np.array(each)[self.norms].sum(axis=1)
