"""Right-hand sides: what a load may be made of, and its condensation onto the skeleton."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse

from blochcell.basics.batching import blocks, product
from blochcell.cell.factors import Factors
from blochcell.cell.ports import Port
from blochcell.elements.assembly import element_matrices
from blochcell.elements.space import unknowns_at


@dataclass(frozen=True, eq=False)
class LocalLoad:
    """A load in the cell `shift` periods to the right. Its Bloch transform is exp(-i alpha shift) times itself.

    f(v) = sum of `values` times v at the `unknowns`, plus a(g, v) over the `elements`. The field g has the nodal
    values `lifted` (elements, local unknowns) there, and is zero elsewhere.
    """

    unknowns: np.ndarray  # may repeat
    values: np.ndarray
    shift: int = 0
    elements: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    lifted: np.ndarray = field(default_factory=lambda: np.empty((0, 0), complex))


@dataclass(frozen=True, eq=False)
class Load:
    """The sum of up to three kinds of term."""

    local: tuple[LocalLoad, ...] = ()
    # (port, xi) -> by node beyond the port, the falls in u and in a du/dn of the wave exp(i xi x); see `Reflection`
    incoming: Callable[[Port, np.ndarray], dict[int, np.ndarray]] | None = None
    # (alphas, points) -> (points, alphas): the values on Dirichlet walls, where they are not zero
    wall_values: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    only: int | None = None  # the one order that the solution holds, if the cell is flat; see `response.respond`


@dataclass(frozen=True, eq=False)
class Condensed:
    """Columns of loads after the forward substitution."""

    on_skeleton: np.ndarray  # (skeleton, columns)
    rows: np.ndarray  # the interior unknowns where z is not zero
    z: np.ndarray  # (rows, columns)


def condense_columns(cell: Factors, f: np.ndarray) -> Condensed:
    """For any loads f (unknowns, columns), which are overwritten."""
    rows = cell.forward(f)
    return Condensed(f[cell.skeleton], rows, f[rows])


class CondensedLoads:
    """Several loads on one cell, with all that does not depend on alpha done."""

    def __init__(self, cell: Factors, loads: Sequence[Load]) -> None:
        self.loads = tuple(loads)
        parts = [part for load in loads for part in load.local]
        self.owners = np.repeat(np.arange(len(loads)), [len(load.local) for load in loads])
        self.shifts = np.array([part.shift for part in parts], int)
        self.local = condense_columns(cell, _assembled(cell, parts)) if parts else None
        self.wall_coupling = _wall_coupling(cell) if any(load.wall_values for load in loads) else None

    def __sizeof__(self) -> int:
        return 0 if self.local is None else self.local.z.nbytes


def _assembled(cell: Factors, parts: list[LocalLoad]) -> np.ndarray:
    """(unknowns, parts). Parts that overlap share their elements' matrices."""
    f = np.zeros((cell.size, len(parts)), complex)
    for column, part in enumerate(parts):
        np.add.at(f[:, column], part.unknowns, part.values)

    form, size = cell.equation.volume_form(), cell.components * cell.space.elements.shape[1]
    touched = np.unique(np.concatenate([part.elements for part in parts]))
    for block in blocks(len(touched), size * max(size, len(parts))):
        chosen = touched[block]
        lifted = np.zeros((len(chosen), size, len(parts)), complex)
        for column, part in enumerate(parts):
            here = np.flatnonzero((part.elements >= chosen[0]) & (part.elements <= chosen[-1]))
            if here.size:
                lifted[np.searchsorted(chosen, part.elements[here]), :, column] = part.lifted[here]
        loads = product(element_matrices(cell.space, form, chosen), lifted)
        for unknowns, load in zip(unknowns_at(cell.space.elements[chosen], cell.components), loads, strict=True):
            f[unknowns] += load
    return f


def _wall_coupling(cell: Factors) -> scipy.sparse.csr_matrix:
    """(unknowns, fixed unknowns): those columns of the cell's matrix. Values g on the walls make the load -A g."""
    unknowns = unknowns_at(cell.space.elements, cell.components)
    chosen = np.flatnonzero(np.isin(unknowns, cell.fixed).any(axis=1))
    matrices = element_matrices(cell.space, cell.equation.volume_form(), chosen)
    rows, columns = np.broadcast_arrays(unknowns[chosen, :, None], unknowns[chosen, None, :])
    whole = scipy.sparse.csc_matrix((matrices.ravel(), (rows.ravel(), columns.ravel())), (cell.size, cell.size))
    return whole[:, cell.fixed].tocsr()
