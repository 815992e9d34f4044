"""Listing the bound and leaky modes of a cell, whatever the sources excite."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from blochcell.basics.batching import blocks
from blochcell.cell.cell import Cell
from blochcell.cell.flat import true_damping
from blochcell.cell.operator import damping_of, energy_in_layers, matrices_of
from blochcell.cell.response import Response, respond
from blochcell.elements.integrals import at_quadrature, quadrature_points
from blochcell.equations.base import Equation
from blochcell.quadrature.adaptive import resolve
from blochcell.quadrature.panels import wrapped
from blochcell.quadrature.poles import Operator, Root, find_root
from blochcell.quadrature.rational import AT_BRANCH_POINT, Fit

SHORTEST_DECAY = 1.0  # in periods: a mode that dies sooner is not listed

PROBES = 6  # random loads, so that no mode is nearly orthogonal to them all
TOLERANCE = 1e-9  # of their fit: a mode that they excite more than this shows as a pole
MISSED = 1e4  # a fit that misses that by this factor has more wrong with it than rounding, and may lack a mode
GUESS_RANGE = (1.3, 1.5)  # |Re x| and |Im x| within which a fitted pole is a guess. Further out the fit is blind.
NEWTON_REACH = 0.5  # in x, from such a guess
SAME_MODE = 1e-8  # in alpha: ten times what Newton's method leaves
SAME_TWIN = 1e-7  # the same for a mode and its twin's mirror image, which each have that error

# To name a mode's strongest order, the orders up to this many times the largest wavenumber are compared, on slices
# of the cell that are about one radian of the shortest wave thick.
ORDER_REACH, FEWEST_SLICES = 3, 8


@dataclass(frozen=True)
class Mode:
    alpha: complex  # in the zone
    wavenumber: float  # Re alpha + 2 pi j, for the order j that holds most of the mode
    direction: int
    damping: float  # |Im alpha|, less what the mesh alone has given it
    undamped: bool
    opposed: float  # the distance in alpha to the nearest mode that runs the other way, if that is near


class ModeList(NamedTuple):
    modes: list[Mode]
    complete: bool  # whether the search has resolved the whole zone


def operator_of(equation: Equation, cell: Callable[[], Cell]) -> Operator:
    """The cell is asked for only when the matrix is."""
    return Operator(matrices_of(cell), damping_of(equation), lambda alpha: true_damping(cell(), alpha))


def probed(cell: Cell, alphas: np.ndarray, wide: np.ndarray) -> Response:
    """To random loads on the cell's side and in its layers, which excite any mode that carries power."""
    side, rng = len(cell.right), np.random.default_rng(0)
    loads = np.zeros((len(cell.unknowns), PROBES), complex)
    loads[:side] = rng.standard_normal((side, PROBES))
    beyond = []
    for port in cell.ports:
        of_flux = rng.standard_normal((len(port.levels), len(cell.orders), PROBES))
        beyond.append({node: np.array([0 * f, f]) for node, f in enumerate(of_flux)} if port.is_layered else {})
    return respond(cell, alphas, wide, np.tile(loads, (len(alphas), 1, 1)), beyond)


def find_modes(cell: Cell) -> ModeList:
    """By falling |wavenumber|."""

    def response(alphas: np.ndarray, wide: np.ndarray) -> np.ndarray:
        values, _, in_layers = probed(cell, alphas, wide)
        parts = values[:, : len(cell.right)], in_layers[..., 0, :].swapaxes(0, 1)
        return np.hstack([part.reshape(len(alphas), -1) for part in parts])

    operator = operator_of(cell.equation, lambda: cell)
    roots: list[Root] = []
    resolved = resolve(response, np.array([port.k for port in cell.ports if not port.is_wall]), TOLERANCE, operator)
    for fit in resolved.fits:
        for guess in _guesses(fit):
            root = find_root(operator, fit.panel, guess, NEWTON_REACH)
            if root is None or abs(root.alpha.imag) * SHORTEST_DECAY > 1:
                continue
            if all(_apart(root.alpha, other.alpha) > SAME_MODE for other in roots):
                roots.append(root)
    modes = [_describe(cell, root, operator) for root in roots]

    # Reciprocity gives every mode a twin at -alpha, which an exact crossing or a poor guess may have hidden.
    for mode in list(modes):
        twin = replace(mode, alpha=-mode.alpha, wavenumber=-mode.wavenumber, direction=-mode.direction)
        if all(_apart(twin.alpha, other.alpha) > SAME_TWIN or other.direction != twin.direction for other in modes):
            modes.append(twin)
    modes.sort(key=lambda mode: (-round(abs(mode.wavenumber), 6), -mode.direction))
    return ModeList(modes, all(fit.excess < MISSED for fit in resolved.fits))


def _apart(a: complex, b: complex) -> float:
    return float(abs(wrapped(np.array(a - b))))


def _guesses(fit: Fit) -> list[complex]:
    along, across = GUESS_RANGE
    near = [pole.x for pole in fit.poles if abs(pole.x.real) < along and abs(pole.x.imag) < across]
    return [x for x in near if fit.panel.to_branch_point(x) > AT_BRANCH_POINT]


def _describe(cell: Cell, root: Root, operator: Operator) -> Mode:
    u = np.zeros((cell.size, 1), complex)
    u[cell.skeleton] = cell.unfold(np.array([root.alpha]), root.vector[None, : len(cell.unknowns), None])[0]
    cell.backward(u)
    energy = _energy_in_mesh(cell, root.alpha.real, u[:, 0]) + energy_in_layers(cell, root.vector)
    wavenumber = root.alpha.real + 2 * np.pi * cell.orders[np.argmax(energy)]
    damping, undamped = operator.damping_at(root.alpha), operator.is_undamped(root.alpha)
    direction = root.direction if undamped else (1 if root.alpha.imag > 0 else -1)
    return Mode(complex(wrapped(np.array(root.alpha))), float(wavenumber), direction, damping, undamped, root.opposed)


def _energy_in_mesh(cell: Cell, alpha: float, u: np.ndarray) -> np.ndarray:
    """(orders,): about the integral of each one's |u|^2, from thin horizontal slices."""
    space, k = cell.space, cell.equation.wavenumbers
    compared = np.abs(cell.orders) <= ORDER_REACH * np.abs(k.real).max() / (2 * np.pi) + 2
    orders = cell.orders[compared]
    bottom, top = space.box[:, 1]
    count = FEWEST_SLICES + int((top - bottom) * np.abs(k[space.region]).max())
    coefficients = np.zeros((count, len(orders)), complex)
    for chosen in blocks(len(space.elements), 2 * space.elements.shape[1] * len(orders)):
        weights, (_, _, value) = at_quadrature(space, chosen, u[space.elements[chosen]])
        x, y = quadrature_points(space, chosen).reshape(-1, 2).T
        slices = np.clip(((y - bottom) / (top - bottom) * count).astype(int), 0, count - 1)
        waves = np.exp(-1j * np.outer(x, alpha + 2 * np.pi * orders))
        np.add.at(coefficients, slices, (weights * value).reshape(-1, 1) * waves)
    energy = np.zeros(len(cell.orders))
    energy[compared] = np.sum(np.abs(coefficients) ** 2, axis=0) * count / (top - bottom)
    return energy
