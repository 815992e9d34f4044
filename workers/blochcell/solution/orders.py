"""The diffraction orders of a plane wave. Order m has xi = k sin(angle) + 2 pi m."""

from typing import NamedTuple

import numpy as np

from blochcell.basics.gauss import composite_gauss
from blochcell.basics.waves import vertical_wavenumber
from blochcell.cell.ports import Port, fold_wavenumber, orders_of
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.geometry.planar import SAME_POINT
from blochcell.geometry.regions import Geometry
from blochcell.solution.field import Points, field
from blochcell.solution.solution import Solution

FADED = 7.0  # an order that decays by more than exp(-FADED) on its way to the DtN line is lost in the error there
OVERFLOW = 600.0  # exp of more than about 700 is not a double
GRAZING = 1e-12  # an order within this share of k from grazing is listed, whichever way rounding goes


class Orders(NamedTuple):
    """Each runs over the orders asked for."""

    reflected: np.ndarray  # efficiencies
    transmitted: np.ndarray
    r: np.ndarray  # amplitudes, referred to y = 0
    t: np.ndarray
    entering: np.ndarray  # the flux down through the lowest level of any interface, whatever the loss below

    @classmethod
    def zeros(cls, shape: tuple[int, ...], channels: int) -> "Orders":
        """With one more axis on the amplitudes."""
        r, t = np.zeros((2, *shape, channels), complex)
        return cls(np.zeros(shape), np.zeros(shape), r, t, np.zeros(shape))


def order_range(geometry: Geometry, equation: Equation, incident: float) -> tuple[int, int]:
    """The lowest and highest order that travels or grazes in a half-space, for the `incident` horizontal wavenumber."""
    travels = [region for region in geometry.half_spaces if not equation.opaque[region]]
    k = equation.wavenumbers[travels].real.max() * (1 + GRAZING)
    return int((-k - incident) / (2 * np.pi)), int((k - incident) / (2 * np.pi))


def orders(solution: Solution, wanted: np.ndarray) -> Orders | None:
    """For a solution of one plane wave; None for any other."""
    source = solution.sources[0]
    incident = source.horizontal_wavenumber(solution.k(source))
    if incident is None:
        return None
    alpha, own_order = fold_wavenumber(incident)
    solved = orders_of(solution.transform.rayleigh)
    known = np.flatnonzero(np.isin(wanted + own_order, solved[1:]))  # the others are too evanescent to matter
    known = known[wanted[known] == 0] if solution.geometry.flat else known
    j = wanted[known] + own_order
    xi = alpha + 2 * np.pi * j
    power = source.free_power(solution.equation)

    amplitudes, efficiencies = np.zeros((2, len(wanted)), complex), np.zeros((2, len(wanted)))
    entering = np.zeros(len(wanted))
    edges = solution.meshed.span[::-1]
    for side, (port, edge) in enumerate(zip(solution.ports, edges, strict=False)):
        if port.is_wall:
            continue
        trace = solution.outermost(side)[0, 0, j - solved[0]]
        if source.comes_through(port):
            trace = trace - (j == own_order) * source.value(port.k, np.zeros(1), np.array([port.level]))
        beta = vertical_wavenumber(port.k, xi)
        amplitudes[side, known] = amplitudes_at_zero(trace, beta, port.outward * port.level, _fading(port, edge, xi))

        share = port.symbol(xi).imag / power  # Re(a beta), per unit of |amplitude|^2
        if port.transparent:
            efficiencies[side, known] = share * (np.abs(xi) < port.k.real) * np.abs(trace) ** 2
        if port.outward < 0 and port.transparent:
            entering = efficiencies[side]
        elif port.outward < 0 and port.level >= solution.geometry.span[0] - SAME_POINT:
            entering[known] = share * np.abs(trace) ** 2
        elif port.outward < 0:
            entering[known] = share * np.abs(_at_lowest_level(solution, xi)) ** 2
    return Orders(efficiencies[0], efficiencies[1], amplitudes[0], amplitudes[1], entering)


def amplitudes_at_zero(trace: np.ndarray, beta: np.ndarray, height: float, fading: np.ndarray) -> np.ndarray:
    """Of waves that have the `trace` at a `height`, counted outwards. 0 for those that the line does not see."""
    seen = (fading < FADED) & (beta.imag * abs(height) < OVERFLOW)
    return seen * trace * np.exp(-1j * seen * beta * height)


def _fading(port: Port, edge: float, xi: np.ndarray) -> np.ndarray:
    """By how much each order decays between the outermost meshed interface and the line, as an exponent."""
    return port.layers.beta(0, xi).imag * abs(port.levels[0] - edge)


def _at_lowest_level(solution: Solution, xi: np.ndarray) -> np.ndarray:
    """The Fourier coefficients of the field there. In a metal, nothing of them may be left at the DtN line."""
    space, level = solution.space, solution.geometry.span[0]
    along, weights = lowest_level_rule(space, np.abs(xi).max(initial=0), level)
    u = field(solution, Points(solution.geometry, space, along, np.full(len(along), level)))[0]
    return np.exp(-1j * np.outer(xi, along)) @ (weights * u)


def lowest_level_rule(space: Space, largest_xi: float, level: float) -> tuple[np.ndarray, np.ndarray]:
    """x and weights. Segments end at the vertices of the elements that the level meets, so they shrink at corners."""
    x, y = np.moveaxis(space.vertices, -1, 0)
    meets = (y.min(axis=1) <= level + space.rounding) & (y.max(axis=1) >= level - space.rounding)
    turns = int(largest_xi / np.pi) + 1  # so that no segment holds more than half a wave
    left, right = space.box[:, 0]
    stops = np.unique(np.r_[x[meets].ravel(), np.linspace(left, right, turns + 1)])
    return composite_gauss(stops[:-1], stops[1:], space.order + 4)
