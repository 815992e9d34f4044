"""Modes: the values of alpha where the cell's small matrix is singular."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from blochcell.cell.solver import Cell
from blochcell.media import Media
from blochcell.zone.panels import Panel

PINCHED = 1e-6  # two opposed modes this close in alpha (per period) cannot be told apart
NEAR_EDGE = 5e-3  # and this close, the field is very sensitive to the wavelength
BAND_EDGE = (
    "two guided modes that run against each other meet, as at a band edge, "
    "where the field has no limit as the loss vanishes; move the wavelength a little, or add some loss"
)


@dataclass(frozen=True, eq=False)
class Root:
    x: complex  # in the panel's coordinate
    alpha: complex
    direction: int  # of the power that the mode carries, if it is undamped or nearly so
    vector: np.ndarray  # on the cell's unknowns
    opposed: float  # the distance in alpha to the nearest mode that runs the other way, if that is near


def is_undamped(media: Media, alpha: complex) -> bool:
    """Whether a mode loses no more than rounding and the transparent media account for."""
    losses = [k.imag for layer, k in enumerate(media.wavenumbers) if media.transparent(layer)]
    return abs(alpha.imag) < 1e-9 + 20 * max(losses)


def polish(cell: Cell, panel: Panel, x: complex, reach: float) -> Root | None:
    """Newton's method on A(x) v = 0, by inverse iteration. None if it finds no root within `reach` of x."""
    start, previous = x, np.inf
    block = np.random.default_rng(0).standard_normal((len(cell.unknowns), min(3, len(cell.unknowns)))) + 0j

    for _ in range(12):
        room = (1 - abs(panel.tau(np.array(x.real)))) * 2 / (panel.high - panel.low)
        if room <= 0 or abs(x - start) > reach:
            return None
        h = min(1e-4, 0.02 * room)
        # A little off the root, so that a second root nearby is not lost in the rounding of the first.
        at = x + 1e-7 * h * 1j
        matrix, before, after = cell.matrices(panel.alpha(np.array([at, x - h, x + h])), np.full(3, panel.wide))
        slope = (after - before) / (2 * h)
        lu, pivots, _ = zgetrf(matrix)
        for _ in range(2):
            block = np.linalg.qr(zgetrs(lu, pivots, slope @ block)[0])[0]
        values, vectors = np.linalg.eig(block.conj().T @ zgetrs(lu, pivots, slope @ block)[0])
        if not np.all(np.abs(values) > 0):
            return None
        order = np.argsort(-np.abs(values))
        step = abs(at - 1 / values[order[0]] - x)
        x = complex(at - 1 / values[order[0]])
        if step < 1e-7 * min(1, room) or 1e-5 > step > 0.8 * previous:
            break
        previous = step
    else:
        return None
    # A small loss moves a real root by i / (v* A' v), and the limit of vanishing loss keeps it on that side.
    modes = block @ vectors[:, order]
    scale = abs(panel.slope(np.array(x)))
    apart = np.abs(1 / values[order] - 1 / values[order[0]]) * scale
    flux = modes.conj().T @ slope @ modes
    direction = 1 if flux[0, 0].real > 0 else -1
    opposed = np.inf
    for count in range(len(order), 1, -1):
        signs = np.linalg.eigvalsh((flux + flux.conj().T)[:count, :count])
        if signs[0] < 0 < signs[-1]:
            opposed = float(apart[count - 1])
    return Root(x, complex(panel.alpha(np.array(x))), direction, modes[:, 0], opposed)
