"""Where the power goes. Each share is computed by itself, so their sum is a check."""

import numpy as np

from blochcell.fields import power
from blochcell.sources import Beam, Line, Plane
from blochcell.zone.rule import PanelPiece
from blochsweep.results.purcell import purcell
from blochsweep.results.solution import Members, Solution
from blochsweep.store.reduction import computed

NAMES = ("reflected", "transmitted", "absorbed", "guided_left", "guided_right")


def shares(solution: Solution) -> np.ndarray:
    """(NAMES, the job's sources)"""
    media = solution.media
    found = np.full((len(NAMES), len(solution.sources)), np.nan)
    emitted = purcell(solution) / 4 * media.flux_factors[[source.layer for source in solution.sources]].real
    open_below = media.wall is None and media.transparent(len(media.indices) - 1)
    for members in solution.families(Line, Beam, Plane):
        parts = np.zeros((len(NAMES), len(members.sources)))
        for port, traces, row in zip(solution.ports, members.traces, (0, 1 if open_below else 2), strict=False):
            for i, source in enumerate(members.sources):
                parts[row, i] = power.leaving(members.family.rule, solution.space, port, source, traces[i])
        layers = list(range(len(media.indices)))
        parts[2] += _absorbed(solution, members, layers[:-1] if open_below else layers, wall=True)
        if open_below:
            parts[1] += _absorbed(solution, members, layers[-1:], wall=False)
        parts[3:] = _guided(solution, members)
        for place, source, values in zip(members.places, members.sources, parts.T, strict=True):
            whole = power.incident_power(media, source) if isinstance(source, Beam | Plane) else emitted[place]
            found[:, place] = values / whole
    return found


def _absorbed(solution: Solution, members: Members, layers: list[int], wall: bool) -> np.ndarray:
    family, loss = members.family, power.Loss(solution.space, solution.media, layers, wall)
    found = np.zeros(len(members.sources))
    for piece in family.rule if loss.parts else []:
        from_home = np.exp(1j * np.outer(family.homes, family.alpha[piece.rows]))[..., None]
        for i, w in enumerate(computed(family.w().isel(alpha=piece.rows)) * from_home):
            found[i] += power.integrate_products(piece, loss.products(w))
    return found


def _guided(solution: Solution, members: Members) -> np.ndarray:
    """Far along the grating an undamped pole leaves i times its residue, going one way only."""
    family = members.family
    found = np.zeros((2, len(members.sources)))
    modes = [
        (piece, pole)
        for piece in family.rule
        if isinstance(piece, PanelPiece)
        for pole in piece.poles
        if pole.side and abs(pole.x.real) < 1
    ]
    if not modes:
        return found
    weights = np.zeros((len(modes), len(family.alpha)), complex)
    for row, (piece, pole) in zip(weights, modes, strict=True):
        row[piece.rows] = piece.residue(pole)
    residues, traces = computed(family.combine(weights)), weights @ members.traces
    for mode, (piece, pole) in enumerate(modes):
        alpha = float(piece.panel.alpha(np.array(pole.x.real)))
        for i, u in enumerate(residues[:, mode]):
            flux = power.mode_flux(solution.space, solution.media, solution.ports, alpha, u, traces[:, i, mode])
            found[int(pole.side > 0), i] += pole.side * flux
    return found
