"""Where the power goes. By Parseval's identity, each kind is an integral over the zone.

Each is computed by itself, so their sum is a check. The functions give (SHARES, sources) in absolute terms, to be
added up and divided by `reference_power`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blochcell.basics.batching import blocks, product
from blochcell.basics.waves import vertical_wavenumber
from blochcell.cell.ports import Port, orders_of
from blochcell.elements.assembly import edge_matrices, element_matrices
from blochcell.elements.integrals import at_quadrature
from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.quadrature.panels import wrapped
from blochcell.quadrature.rule import PRODUCT_RATE, Piece, panel_pieces
from blochcell.solution.layers import absorbed_in_layers, carried_in_layers
from blochcell.solution.purcell import purcell
from blochcell.solution.solution import Solution
from blochcell.sources.base import Source

SHARES = ("reflected", "transmitted", "absorbed", "guided_left", "guided_right")
REFLECTED, TRANSMITTED, ABSORBED, GUIDED_LEFT, GUIDED_RIGHT = range(len(SHARES))

SAME_MODE = 1e-3  # in alpha: far more than a pole and a root on one mesh differ by
WORKING_ARRAYS = 8  # temporaries for each nodal value or matrix entry; it only sets the blocks


def shares(solution: Solution) -> np.ndarray:
    """(SHARES, sources), each over the source's whole emitted or incident power."""
    return (escaping(solution) + dissipated(solution, solution.transform.rule)) / reference_power(solution)


def reference_power(solution: Solution) -> np.ndarray:
    """(sources,): what a beam or a plane wave brings, or what an emitter gives off in its surroundings."""
    free = np.array([source.free_power(solution.equation) for source in solution.sources])
    emits = np.array([source.singularity is not None for source in solution.sources])
    return free * np.where(emits, purcell(solution), 1)


def escaping(solution: Solution) -> np.ndarray:
    """What crosses the DtN lines, wherever it ends up, and what undamped modes carry off."""
    power = np.zeros((len(SHARES), len(solution.sources)))
    transform = solution.transform
    for side, port in enumerate(solution.ports):
        share = REFLECTED if port.outward > 0 else TRANSMITTED if port.transparent else ABSORBED
        for i, source in enumerate([] if port.is_wall else solution.sources):
            power[share, i] += leaving(transform.rule, port, [source], solution.outermost(side)[[i]])[0, 0].real
        if port.is_layered:
            power[ABSORBED] += absorbed_in_layers(solution, side).sum(axis=1)
    for each in carried(solution):
        power[GUIDED_RIGHT if each.direction > 0 else GUIDED_LEFT] += each.power
    return power


def leaving(rule: list[Piece], port: Port, sources: Sequence[Source], rayleigh: np.ndarray) -> np.ndarray:
    """(sources, sources): the sum of Re(a beta) c_j conj(c_j) over the waves that go out and do not come back.

    `rayleigh` is (sources, rows, orders). The sources are at one place, and off the diagonal is how they interfere.
    """
    offsets = 2 * np.pi * orders_of(rayleigh)
    total = np.zeros((len(sources),) * 2, complex)
    for piece in rule:
        for samples in piece.resample(PRODUCT_RATE):
            # Off the real axis, |f|^2 is continued as f(alpha) conj(f(conj alpha)), and Im f likewise.
            xi = samples.alpha[:, None] + offsets
            out = samples.basis @ rayleigh[:, piece.rows]
            mirrored = samples.conjugate.conj() @ rayleigh[:, piece.rows]
            flux = (port.symbol(xi) - port.symbol(xi.conj()).conj()) / 2j
            if sources[0].comes_through(port):
                travels = (np.abs(xi.real) < port.k.real) & (vertical_wavenumber(port.k, xi) != 0)
                out[:, travels] += [source.outgoing_correction(port, xi[travels]) for source in sources]
                mirrored[:, travels] += [source.outgoing_correction(port, xi[travels].conj()) for source in sources]
                flux *= travels
            total += np.tensordot(out * flux * samples.weight[:, None], mirrored.conj(), ((1, 2), (1, 2)))
    return total


class Carried(NamedTuple):
    """An undamped mode that leaves along the grating. The arrays run over the sources."""

    alpha: float
    direction: int
    power: np.ndarray
    nodal: np.ndarray  # its values in the home cell


def carried(solution: Solution) -> list[Carried]:
    """Far along the grating an undamped pole leaves +-i times its residue, one way only."""
    transform, found = solution.transform, []
    for piece in panel_pieces(transform.rule):
        for pole in (each for each in piece.poles if each.side and abs(each.x.real) < 1):
            weights = np.zeros(len(transform.alpha), complex)
            weights[piece.rows] = 1j * pole.side * piece.residue(pole)
            found.append((piece.panel.alpha_at(pole.x.real).real, pole.side, weights))
    if not found:
        return []
    nodal = transform.combine(np.array([weights for *_, weights in found])).swapaxes(0, 1)
    return [
        Carried(
            alpha, side, side * np.array([mode_flux(solution, i, alpha, u, weights) for i, u in enumerate(each)]), each
        )
        for (alpha, side, weights), each in zip(found, nodal, strict=True)
    ]


def by_mode(leaving: list[Carried], sources: int, alphas: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(sources, modes): each power goes to the nearest of some modes that runs its way. A `direction` may be 0."""
    power = np.zeros((sources, len(alphas)))
    for each in leaving:
        apart = np.where(directions == each.direction, np.abs(wrapped(alphas - each.alpha)), np.inf)
        if apart.min(initial=np.inf) < SAME_MODE:
            power[:, np.argmin(apart)] += each.power
    return power


def mode_flux(solution: Solution, i: int, alpha: float, u: np.ndarray, residue: np.ndarray) -> float:
    """What a bound mode carries to the right, from source i's nodal values, and the weights that gave them.

    The flux is the same through every vertical line, so it is its own mean over the cell.
    """
    space, total = solution.space, 0.0
    for chosen in blocks(len(space.elements), WORKING_ARRAYS * space.elements.shape[1]):
        weights, (dx, _, value) = at_quadrature(space, chosen, u[space.elements[chosen]])
        total += np.sum(weights * solution.equation.flux(space.region[chosen, None], value, dx))
    xi = alpha + 2 * np.pi * orders_of(solution.transform.rayleigh)
    for side, port in enumerate(solution.ports):
        if port.is_layered:
            total += carried_in_layers(port, xi, np.tensordot(residue, solution.beyond(side)[i], 1))
        if port.is_wall:
            continue
        amplitudes = residue @ solution.outermost(side)[i]
        beta = vertical_wavenumber(port.k, xi)
        bound = beta.imag > np.abs(beta.real)
        on_line = port.a.real * xi[bound] * np.abs(amplitudes[bound]) ** 2
        total += np.sum(on_line / (2 * beta[bound].imag))  # each order's flux falls as exp(-2 Im(beta) height)
    return float(total)


def is_lossy(geometry: Geometry, equation: Equation) -> bool:
    """Whether `dissipated` can be anything but zero."""
    walls = np.array([max(each.regions) for each in geometry.interfaces if max(each.regions) >= geometry.media], int)
    return bool(equation.wavenumbers.imag.any()) or equation.wall_form(0 * walls, walls) is not None


def dissipated(solution: Solution, pieces: list[Piece]) -> np.ndarray:
    """What the media and walls in the mesh absorb, -Im a(w, conj w), over some `pieces` of the rule.

    What a transparent lower half-space absorbs above the DtN line counts as transmitted.
    """
    power = np.zeros((len(SHARES), len(solution.sources)))
    forms = _loss_forms(solution)
    for piece in pieces if forms else []:
        samples = list(piece.resample(PRODUCT_RATE))
        # Interpolation is linear, so the integral of the form is a fixed combination of its values on pairs of rows.
        pair_weights = sum((each.conjugate.T * each.weight) @ each.basis for each in samples)
        for i, w in enumerate(solution.transform.rows(piece.rows)):
            columns = np.ascontiguousarray(w.T)
            for share, nodes, matrices in forms:
                values = columns[nodes]
                products = values.reshape(-1, len(w)).conj().T @ product(matrices, values).reshape(-1, len(w))
                power[share, i] += np.sum(pair_weights * products).real
    return power


def _loss_forms(solution: Solution) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """-Im of the weak form, in blocks of elements or edges: the share that each adds to, its nodes and its matrices."""
    space, equation, below = solution.space, solution.equation, solution.geometry.below
    transmits = (space.region == below) & (solution.geometry.open_below and equation.is_transparent(below))
    lossy = equation.wavenumbers.imag[space.region] != 0
    forms, volume_form = [], equation.volume_form()
    for share, elements in ((ABSORBED, lossy & ~transmits), (TRANSMITTED, lossy & transmits)):
        for block in blocks(int(elements.sum()), WORKING_ARRAYS * space.elements.shape[1] ** 2):
            chosen = np.flatnonzero(elements)[block]
            forms.append((share, space.elements[chosen], -element_matrices(space, volume_form, chosen).imag))
    edges = space.wall_edges
    if (wall_form := equation.wall_form(space.region[edges.element], space.walls[:, 2])) is not None:
        forms.append((ABSORBED, edges.nodes, -edge_matrices(space, wall_form, edges).imag))
    return forms
