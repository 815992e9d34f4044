"""The field inside the meshed strip, from nodal values."""

import numpy as np

from blochcell.cell.patch import Patch
from blochcell.elements.space import Space


def remove_singularity(
    space: Space, parts: list[Patch], nodal: np.ndarray, cell: np.ndarray, element: np.ndarray
) -> np.ndarray:
    """Subtract I ui from the rows of `nodal` (rows, local nodes) that lie in a source's patch, and say which they are.

    Each row is an `element` in a `cell`, counted from the source's home. What is left there is the scattered field.
    """
    changed = np.zeros(len(element), bool)
    for part in parts:
        rows = np.flatnonzero((cell == part.shift) & np.isin(element, part.elements, kind="table"))
        nodal[rows] -= part.nodal(space, element[rows])
        changed[rows] = True
    return changed
