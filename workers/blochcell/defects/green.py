"""The background's Green's matrix on the skeletons of its cells. Its block for cells d apart is

    G(d) = (1 / 2 pi) times the integral of A(alpha)^-1 exp(i alpha d) over the zone.

A(-alpha) is the transpose of A(alpha), so of each two panels that mirror one another only the leader is solved.
"""

from collections.abc import Callable, Sequence

import numpy as np

from blochcell.basics.gauss import gauss
from blochcell.cell.cell import Cell
from blochcell.cell.response import respond
from blochcell.quadrature.adaptive import allowance, refine
from blochcell.quadrature.panels import Panel, intervals
from blochcell.quadrature.rational import TAIL, Fit, fit_panel, legendre_basis, to_legendre
from blochcell.quadrature.rule import PanelPiece, Piece, cell_weights
from blochcell.solution.modes import PROBES, operator_of

Reduction = Callable[[np.ndarray], np.ndarray]  # from weights (sums, rows) to sums of A^-1 (sums, s, s)

FIRST_NODES = 24  # on each interval


def first_panels(branch_points: np.ndarray) -> list[Panel]:
    return _leaders([interval.with_nodes(FIRST_NODES) for interval in intervals(branch_points)])


def next_panels(fits: list[Fit]) -> list[Panel]:
    return _leaders(refine(fits))


def _leaders(panels: list[Panel]) -> list[Panel]:
    return [panel for panel in panels if panel >= panel.mirror]


def inverses(cell: Cell, panel: Panel) -> np.ndarray:
    """(nodes, s, s). The nodes of a panel that is its own mirror image come in pairs."""
    count = (panel.count + 1) // 2 if panel == panel.mirror else panel.count
    unit_loads = np.tile(np.eye(len(cell.unknowns), dtype=complex), (count, 1, 1))
    wide = np.full(count, panel.wide)
    no_loads: list[dict] = [{} for _ in cell.ports]
    solved = respond(cell, panel.nodes[:count], wide, unit_loads, no_loads, in_cell_only=True).values
    return np.concatenate([solved, solved[: panel.count - count][::-1].swapaxes(1, 2)])


def fitted(cell: Cell, panel: Panel, values: np.ndarray, target: float) -> Fit:
    """A few random loads stand for all."""
    probed = (values @ np.random.default_rng(0).standard_normal((values.shape[2], PROBES))).reshape(panel.count, -1)
    scaled = probed[None] / np.median(np.linalg.norm(probed, axis=1))
    return fit_panel(panel, scaled, allowance(panel, 1.0, target), operator_of(cell.equation, lambda: cell))


class Green:
    """Between some `cells`. Loads and fields are (cells, s, columns)."""

    def __init__(self, fits: Sequence[Fit], reduction: Reduction, cells: np.ndarray) -> None:
        """The `reduction` runs over the rows of the `fits`' panels, one after another."""
        apart, which = np.unique(np.subtract.outer(cells, cells), return_inverse=True)
        by_block = np.split(np.argsort(which, axis=None), np.cumsum(np.bincount(which.ravel()))[:-1])
        self.pairs = [np.divmod(each, len(cells)) for each in by_block]
        weights = [_weights(fit, apart) for fit in fits]
        tails = [each @ _tail(fit) for each, fit in zip(weights, fits, strict=True)]
        both = reduction(np.vstack([np.hstack(weights), np.hstack(tails)]))
        self.blocks, self.errors = map(_with_mirror, np.split(both, 2))

    def __call__(self, loads: np.ndarray, error: bool = False) -> np.ndarray:
        """G times the loads or, with `error`, what the last Legendre coefficients of each panel add to that."""
        by_unknown = np.ascontiguousarray(loads.swapaxes(0, 1))
        fields = np.zeros(by_unknown.shape, complex)
        for block, (to, origin) in zip(self.errors if error else self.blocks, self.pairs, strict=True):
            fields[:, to] += (block @ by_unknown[:, origin].reshape(len(block), -1)).reshape(len(block), len(to), -1)
        return fields.swapaxes(0, 1)


def _weights(fit: Fit, apart: np.ndarray) -> np.ndarray:
    """(blocks, nodes). `_with_mirror` counts a panel that is its own mirror image twice."""
    panel = fit.panel
    rule: list[Piece] = [PanelPiece(panel, np.arange(panel.count), fit.poles)]
    return cell_weights(rule, apart, panel.count) / (2 if panel == panel.mirror else 1)


def _tail(fit: Fit) -> np.ndarray:
    """(nodes, nodes): from values p / q to the part of them that the last coefficients of p make."""
    count, last = fit.panel.count, slice(-TAIL - len(fit.poles), None)
    x = gauss(count)[0]
    q = np.prod(x[:, None] - np.array([pole.x for pole in fit.poles], complex), axis=1)
    return legendre_basis(x, count)[:, last] / q[:, None] @ (to_legendre(count)[last] * q)


def _with_mirror(of_leaders: np.ndarray) -> np.ndarray:
    """The mirror images add at d the transpose of what the leaders add at -d."""
    return of_leaders + of_leaders[::-1].swapaxes(1, 2)
