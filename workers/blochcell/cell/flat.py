"""The true damping of a mode of flat layers.

A mesh is not quite the same at every x, so it mixes the orders a little. A bound mode that the cell folds into the
light cone then seems to leak. The layers' own dispersion relation says whether it does.
"""

import numpy as np

from blochcell.cell.cell import Cell
from blochcell.cell.exterior import Exterior
from blochcell.cell.ports import Port
from blochcell.geometry.planar import TOUCH
from blochcell.layers.recursion import Reflection

NEAR = 1e-2  # in alpha: the layers' own root is this near the mesh's, on the coarsest mesh
STEP, STEPS, DONE = 1e-6, 6, 1e-9  # of Newton's method along the real axis, with a central difference


def true_damping(cell: Cell, alpha: complex) -> float:
    """|Im alpha| of the layers' mode beside this root of the cell; infinite with none, or if it is not flat."""
    if cell.components > 1 or (downwards := _downwards(cell)) is None:
        return np.inf
    ports = cell.ports[0], Port(cell.equation, downwards, 0)

    def wronskian(xi: np.ndarray) -> np.ndarray:
        up, down = (Reflection(port.layers, xi, {}, 0) for port in ports)
        return (1 - up.rho) * down.kappa * (1 + down.rho) + (1 - down.rho) * up.kappa * (1 + up.rho)

    start = xi = alpha.real + 2 * np.pi * cell.orders
    for _ in range(STEPS):
        with np.errstate(divide="ignore", invalid="ignore"):
            step = np.nan_to_num(2 * STEP * wronskian(xi) / (wronskian(xi - STEP) - wronskian(xi + STEP)), nan=1.0)
        xi = np.clip(xi + step.real, start - NEAR, start + NEAR)
    return float(np.abs(step.imag).min(where=np.abs(step.real) < DONE, initial=np.inf))


def _downwards(cell: Cell) -> Exterior | None:
    """All that lies below the upper DtN line, if each meshed region fills the cell between two heights."""
    space = cell.space
    regions = np.unique(space.region)
    y = [space.vertices[space.region == region, :, 1] for region in regions]
    tops, bottoms = np.array([[each.max(), each.min()] for each in y]).T
    order = np.argsort(-tops)
    fills = np.abs(np.bincount(space.region, space.areas)[regions] - (tops - bottoms)).max() < TOUCH
    if not fills or space.curved.any() or np.abs(tops[order][1:] - bottoms[order][:-1]).max(initial=0) > TOUCH:
        return None
    below = cell.exteriors[1] if len(cell.exteriors) > 1 else Exterior((bottoms.min(),), (space.walls[0, 2],), -1)
    return Exterior((*tops[order], *below.levels), (*regions[order], *below.regions), -1)
