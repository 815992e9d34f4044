"""scikit-fem's triangles stop at order 4. This one has any order."""

import numpy as np
from skfem.element import ElementH1
from skfem.refdom import RefTri

from blochcell.elements.reference import reference


class ElementTriLagrange(ElementH1):
    """Conforming only on meshes whose triangles list their vertices in increasing order."""

    nodal_dofs = 1
    refdom = RefTri

    def __init__(self, order: int) -> None:
        self.reference = reference(order)
        self.maxdeg = order
        self.facet_dofs = order - 1
        self.interior_dofs = (order - 1) * (order - 2) // 2
        self.dofnames = ["u"] * (1 + self.facet_dofs + self.interior_dofs)
        self.doflocs = self.reference.nodes

    def lbasis(self, X: np.ndarray, i: int) -> tuple[np.ndarray, np.ndarray]:
        points = X.reshape(2, -1).T
        value, gradient = self.reference.values(points)[:, i], self.reference.gradients(points)[..., i]
        return value.reshape(X.shape[1:]), gradient.reshape(X.shape)
