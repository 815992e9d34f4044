"""The bound mode that a mode source sends in. It carries the power Im of the integral of a conj(u) du/dx = +-1."""

import numpy as np

from blochcell.basics.errors import ProblemError
from blochcell.cell.cell import Cell
from blochcell.cell.transform import Solves
from blochcell.defects.waves import SkeletonTransform, as_solves
from blochcell.geometry.regions import Geometry
from blochcell.quadrature.rule import node_pieces
from blochcell.solution.field import Points, field
from blochcell.solution.modes import Mode, probed
from blochcell.solution.power import mode_flux
from blochcell.solution.solution import Solution
from blochcell.sources.mode import Silent

STEP = 1e-7  # in alpha, to either side of the pole. All but its residue cancels, to the square of this.
PHASE_POINTS = 64
LISTED = 8  # modes that an error names


def choose(modes: list[Mode], wanted: tuple[int, int], k0: float) -> complex:
    """alpha of the mode with the `wanted` direction and number. Raises ProblemError."""
    direction, number = wanted
    inwards = [mode for mode in modes if mode.direction == direction]
    if number < len(bound := [mode for mode in inwards if mode.undamped]):
        return bound[number].alpha
    names = [f"number {i}, of effective index {abs(each.wavenumber) / k0:.5g}" for i, each in enumerate(bound[:LISTED])]
    text = f"The bound modes are: {'; '.join(names)}{'; ...' * (len(bound) > LISTED)}." if bound else "There is none."
    if damped := [f"{abs(mode.wavenumber) / k0:.5g}" for mode in inwards if not mode.undamped][:LISTED]:
        text += f" Those of effective index {', '.join(damped)} leak or are absorbed, and so cannot come from afar."
    side = "left" if direction > 0 else "right"
    raise ProblemError(f"no bound mode with number = {number} comes in from the {side}. {text}")


def incoming_mode(geometry: Geometry, cell: Cell, alpha: complex) -> Solution:
    """Its phase makes a mean of u on the line x = 0 positive. The weight grows upwards, for an odd mode's sake."""
    beside = alpha + STEP * np.array([1, -1])
    solves = as_solves(cell, beside, probed(cell, beside, np.zeros(2, bool)))
    strongest = np.argmax(
        np.linalg.norm(solves.layers.reshape(len(solves.w), -1), axis=1) + np.abs(solves.w).sum((1, 2))
    )
    residue = [each[[strongest], :1] - each[[strongest], 1:] for each in solves]

    def scaled(factor: complex) -> Solution:
        at = np.array([alpha])
        held = SkeletonTransform(cell, at, node_pieces(at, np.arange(1)), Solves(*(factor * each for each in residue)))
        return Solution(geometry, cell.equation, cell.space, cell.exteriors, [Silent()], [{}], held)

    raw, share = scaled(1), (np.arange(PHASE_POINTS) + 0.5) / PHASE_POINTS
    flux = mode_flux(raw, 0, alpha.real, raw.transform.at_home()[0], np.ones(1))
    bottom, top = cell.space.box[:, 1]
    on_line = field(raw, Points(geometry, cell.space, 0 * share, bottom + share * (top - bottom)))[0]
    return scaled(np.exp(-1j * np.angle(np.nansum(on_line * np.exp(share)))) / np.sqrt(abs(flux)))
