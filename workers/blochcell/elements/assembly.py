"""Local matrices of a weak form: by scikit-fem at the orders that it has, and by the batched kernel above them."""

import numpy as np

from blochcell.elements import kernel, low_order
from blochcell.elements.forms import WeakForm
from blochcell.elements.space import Edges, Space


def element_matrices(space: Space, weak: WeakForm, chosen: np.ndarray) -> np.ndarray:
    """(chosen, test unknowns, trial unknowns), for a form whose pieces are the regions."""
    assembler = low_order if space.order in low_order.FAMILIES else kernel
    return assembler.element_matrices(space, weak, chosen)


def edge_matrices(space: Space, weak: WeakForm, edges: Edges) -> np.ndarray:
    """(edges, test unknowns, trial unknowns), for a form whose pieces are these edges."""
    assembler = low_order if space.order in low_order.FAMILIES else kernel
    points = space.order + 3  # order + 1 are exact on a straight edge, and two more allow for curvature
    return assembler.edge_matrices(space, weak, edges, points)
