"""A(alpha) for finding modes, with the unmeshed layers' values kept as unknowns after the cell's own."""

from collections.abc import Callable

import numpy as np
import scipy.sparse

from blochcell.cell.cell import Cell
from blochcell.cell.line import Beyond
from blochcell.equations.base import Equation
from blochcell.layers.stiffness import cut_in_two, tridiagonal

DAMPING_RATIO = 20  # Im alpha over Im k is about the group index, which is taken to be no more than this


def damping_of(equation: Equation) -> float:
    """The most |Im alpha| that media which count as lossless can cause."""
    k = equation.bulk_wavenumbers
    return DAMPING_RATIO * max(k[medium].imag for medium in range(len(k)) if equation.is_transparent(medium))


def matrices_of(cell: Callable[[], Cell]) -> Callable[[np.ndarray, np.ndarray], list]:
    """The cell is asked for only when a matrix is."""

    def matrices(alphas: np.ndarray, wide: np.ndarray) -> list:
        if not cell().layered:
            return list(cell().matrices(alphas, wide))
        return [_bordered(cell(), alphas[[i]], wide[[i]]) for i in range(len(alphas))]

    return matrices


def _bordered(cell: Cell, alpha: np.ndarray, wide: np.ndarray) -> scipy.sparse.csc_matrix:
    """The layers' unknowns come port by port, node by node and order by order. On the line itself u = F^T w."""
    xi, lines = alpha[0] + 2 * np.pi * cell.orders, cell.lines(alpha)
    chains = {i: tridiagonal(cut_in_two(cell.ports[i].layers), xi) for i in cell.layered}
    symbols = []
    for number, line in enumerate(lines):
        if not line.ports[0].is_layered:
            symbols.append(line.channels.condition(line.admittances(False)).dtn)
            continue
        first = np.stack([chains[i][0][:1] for i in range(len(cell.ports))[cell.ports_of(number)]], axis=-1)
        mixing = line.slope_terms(line.ports[0].exterior.regions[0]) if cell.equation.own.coupling.any() else 0
        symbols.append(mixing - first[..., None] * np.eye(cell.components))
    trials, tests = cell.fourier_matrices(alpha, wide), cell.fourier_matrices(alpha.conj(), wide)
    own = cell.matrices(alpha, wide, symbols, trials)[0]
    everything = np.arange(len(own))
    entries = [(own, everything[:, None], everything)]
    size, by_port = len(own), {}
    for i, (diagonal, beside) in chains.items():
        by_port[i] = numbers = size + np.arange(beside.size).reshape(beside.shape)
        places, line_number = cell.port_places[i][:, None], i // cell.components
        entries += [
            (diagonal[1:], numbers, numbers),
            (beside[1:], numbers[:-1], numbers[1:]),
            (beside[1:], numbers[1:], numbers[:-1]),
            (tests[line_number][0].conj() * beside[0], places, numbers[0]),
            (trials[line_number][0] * beside[0], numbers[0], places),
        ]
        size += beside.size
        if cell.ports[i].component and cell.equation.own.coupling.any():
            entries += _mixing(lines[line_number], by_port[i - 1], numbers)
    flat = [[each.ravel() for each in np.broadcast_arrays(*entry)] for entry in entries]
    values, rows, columns = (np.concatenate(parts) for parts in zip(*flat, strict=True))
    return scipy.sparse.csc_matrix((values, (rows, columns)), (size, size))


def _mixing(
    line: Beyond, electric: np.ndarray, magnetic: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The entries by which E_z and H_z meet on each interface. Their unknowns come twice to a layer."""
    entries, regions = [], line.ports[0].exterior.regions
    for node in range(1, len(regions) - line.ports[0].is_wall):
        jump = (line.slope_terms(regions[node - 1]) - line.slope_terms(regions[node]))[0]
        e, h = electric[2 * node - 1], magnetic[2 * node - 1]
        entries += [(jump[:, 0, 1], e, h), (jump[:, 1, 0], h, e)]
    return entries


def energy_in_layers(cell: Cell, vector: np.ndarray) -> np.ndarray:
    """(orders,): about the integral of |u|^2 over the unmeshed layers, for a vector of the bordered matrix."""
    energy, first = np.zeros(len(cell.orders)), len(cell.unknowns)
    for i in cell.layered:
        layers = cut_in_two(cell.ports[i].layers)
        nodes = len(tridiagonal(layers, np.zeros(1))[1])
        u = vector[first : first + nodes * len(energy)].reshape(nodes, -1)
        energy += layers.thickness[:nodes] @ np.abs(u) ** 2
        first += u.size
    return energy
