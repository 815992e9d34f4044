"""Local matrices of linear and quadratic elements, assembled by scikit-fem."""

from itertools import product

import numpy as np
from skfem import Basis, BilinearForm, ElementTriP1, ElementTriP2, FacetBasis, Mesh, MeshTri1, MeshTri2
from skfem.assembly.basis import AbstractBasis

from blochcell.basics.gauss import gauss
from blochcell.elements.forms import WeakForm, interleaved
from blochcell.elements.space import Edges, Space

# The mesh and the element for each order. scikit-fem has no curved triangles past the second.
FAMILIES = {1: (MeshTri1, ElementTriP1), 2: (MeshTri2, ElementTriP2)}


def element_matrices(space: Space, weak: WeakForm, chosen: np.ndarray) -> np.ndarray:
    """(chosen, unknowns, unknowns), for a form whose pieces are the regions."""
    mesh, element = _apart(space, chosen), FAMILIES[space.order][1]()
    if space.curved[chosen].any():
        points, weights = space.reference.quadrature
        basis = Basis(mesh, element, quadrature=(points.T, weights), disable_doflocs=True)
    else:
        basis = Basis(mesh, element, intorder=2 * space.order, disable_doflocs=True)
    return interleaved(_blocks(weak, basis, space.region[chosen]))


def edge_matrices(space: Space, weak: WeakForm, edges: Edges, count: int) -> np.ndarray:
    """(edges, unknowns, unknowns) by `count` Gauss points, for a form whose pieces are these edges."""
    mesh, each = _apart(space, edges.element), np.arange(len(edges.element))
    points, weights = gauss(count)
    basis = FacetBasis(
        mesh,
        FAMILIES[space.order][1](),
        facets=mesh.t2f[edges.side, each],
        quadrature=((points[None] + 1) / 2, weights / 2),
        disable_doflocs=True,
    )
    whole = _blocks(weak, basis, each)
    on_edge = space.reference.edge_nodes[edges.side][:, None, None]
    rows = np.take_along_axis(whole, on_edge[..., :, None], axis=3)
    return interleaved(np.take_along_axis(rows, on_edge[..., None, :], axis=4))


def _apart(space: Space, chosen: np.ndarray) -> Mesh:
    """The elements as a mesh in which none touches another. Each starts at the origin, so tiny ones keep digits."""
    placed = space.nodes[space.elements[chosen]]
    points = (placed - placed[:, :1]).reshape(-1, 2)
    triangles = np.arange(len(points)).reshape(len(chosen), -1)
    return FAMILIES[space.order][0](np.ascontiguousarray(points.T), np.ascontiguousarray(triangles.T))


def _blocks(weak: WeakForm, basis: AbstractBasis, piece: np.ndarray) -> np.ndarray:
    """(elements, test component, trial component, test node, trial node)"""
    coefficients = {name: values[piece, None] for name, values in weak.coefficients.items()}
    blocks = np.empty((len(piece), weak.components, weak.components, basis.Nbfun, basis.Nbfun), weak.dtype)
    for test, trial in product(range(weak.components), repeat=2):
        form = BilinearForm(weak.block(test, trial), dtype=weak.dtype)
        blocks[:, test, trial] = form.elemental(basis, **coefficients).tolocal().transpose(0, 2, 1)
    return blocks
