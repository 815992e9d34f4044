"""Listing the bound and leaky modes of a cell, whatever the sources excite."""

from dataclasses import dataclass, replace

import numpy as np

from blochcell.cell.condense import extend
from blochcell.cell.solver import Cell
from blochcell.elements.forms import at_quadrature, blocks
from blochcell.zone.fit import Fit, allowance, fit_panel, refine
from blochcell.zone.panels import Panel, intervals, wrapped
from blochcell.zone.poles import Root, is_undamped, polish

SHORTEST_DECAY = 1.0  # in periods: a mode that dies sooner is not listed


@dataclass(frozen=True)
class Mode:
    alpha: complex  # in the zone
    wavenumber: float  # Re alpha + 2 pi j, for the order j that holds most of the mode
    direction: int
    undamped: bool
    opposed: float


def find_modes(cell: Cell) -> list[Mode]:
    """Any mode that carries power crosses the cell's side, so loads on the side excite them all."""
    side = len(cell.right)
    loads = np.zeros((len(cell.unknowns), 6), complex)
    loads[:side] = np.random.default_rng(0).standard_normal((side, 6))

    def fitted(panel: Panel) -> Fit:
        found = cell.respond(panel.nodes, np.full(panel.count, panel.wide), np.tile(loads, (panel.count, 1, 1)))
        values = found[:, :side].reshape(panel.count, -1)
        values /= np.median(np.linalg.norm(values, axis=1))
        return fit_panel(panel, values[None], allowance(panel, 1.0, 1e-9), lambda: cell)

    fits: dict[Panel, Fit] = {}
    panels = [replace(interval, count=32) for interval in intervals(cell.media)]
    for _ in range(8):
        fits = {panel: fits.get(panel) or fitted(panel) for panel in panels}
        if (panels := refine(list(fits.values()))) == list(fits):
            break

    roots: list[tuple[Root, Panel]] = []
    for fit in fits.values():
        for x in _guesses(fit):
            root = polish(cell, fit.panel, x, reach=0.5)
            if root is None or abs(root.alpha.imag) * SHORTEST_DECAY > 1:
                continue
            if all(abs(wrapped(np.array(root.alpha - other.alpha))) > 1e-8 for other, _ in roots):
                roots.append((root, fit.panel))
    found = [_describe(cell, root) for root, _ in roots]
    # Reciprocity gives every mode a twin at -alpha, which an exact crossing or a poor guess may have hidden.
    for mode in list(found):
        twin = replace(mode, alpha=-mode.alpha, wavenumber=-mode.wavenumber, direction=-mode.direction)
        if all(abs(wrapped(np.array(twin.alpha - m.alpha))) > 1e-7 or m.direction != twin.direction for m in found):
            found.append(twin)
    return sorted(found, key=lambda mode: (-round(abs(mode.wavenumber), 6), -mode.direction))


def _guesses(fit: Fit) -> list[complex]:
    inside = [pole.x for pole in fit.poles if abs(pole.x.real) < 1.3 and abs(pole.x.imag) < 1.5]
    return [x for x in inside if abs(fit.panel.tau(np.array(x.real))) < 1 - 1e-5]


def _describe(cell: Cell, root: Root) -> Mode:
    space, undamped = cell.space, is_undamped(cell.media, root.alpha)
    u = np.zeros((len(space.nodes), 1), complex)
    u[cell.unknowns, 0], u[cell.right, 0] = root.vector, np.exp(1j * root.alpha) * root.vector[: len(cell.right)]
    extend(cell.steps, u)

    # The energy in each order, summed over thin horizontal slices.
    numbers = cell.numbers[np.abs(cell.numbers) <= 3 * np.abs(cell.media.wavenumbers.real).max() / (2 * np.pi) + 2]
    slices = np.zeros((8 + int(np.ptp(space.box[:, 1]) * np.abs(cell.media.wavenumbers).max()), len(numbers)), complex)
    for chosen in blocks(len(space.elements), 2 * space.elements.shape[1] * len(numbers)):
        nodes = space.elements[chosen]
        weights, fields = at_quadrature(space, chosen, u[nodes, 0])
        x, y = (space.reference.tables[2] @ space.nodes[nodes]).reshape(-1, 2).T
        height = np.clip((y - space.box[0, 1]) / np.ptp(space.box[:, 1]), 0, 0.999) * len(slices)
        waves = np.exp(-1j * np.outer(x, root.alpha.real + 2 * np.pi * numbers))
        np.add.at(slices, height.astype(int), (weights * fields[2]).reshape(-1, 1) * waves)
    order = numbers[np.argmax(np.sum(np.abs(slices) ** 2, axis=0))]
    direction = root.direction if undamped else (1 if root.alpha.imag > 0 else -1)
    alpha = complex(wrapped(np.array(root.alpha)))
    return Mode(alpha, float(root.alpha.real + 2 * np.pi * order), direction, undamped, root.opposed)
