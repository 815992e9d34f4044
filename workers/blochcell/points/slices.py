"""One value of gamma on one mesh level: a problem in the plane, with its own integral over the zone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from blochcell.basics.waves import vertical_wavenumber
from blochcell.cell import transform
from blochcell.cell.cell import Cell
from blochcell.cell.exterior import Exterior, exteriors
from blochcell.cell.loads import CondensedLoads
from blochcell.cell.ports import orders_of
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.memory import SolvedFamily
from blochcell.points.emitters import PointEmitter
from blochcell.quadrature.nodes import NodeSet
from blochcell.refinement.first_nodes import first_nodes_in
from blochcell.refinement.settings import ZONE_SHARE, Solver
from blochcell.solution.field import Points
from blochcell.solution.power import leaving
from blochcell.solution.solution import ArrayTransform, Solution


class Slice(NamedTuple):
    values: np.ndarray
    error: float  # of the integral over the zone, relative to them
    nodes: int  # values of alpha


@dataclass(frozen=True, eq=False)
class Slicer:
    """All that a task needs to solve at any gamma. The emitter's home is cell 0."""

    geometry: Geometry
    equation: Equation
    emitter: PointEmitter
    solver: Solver
    space: Space
    modes: int

    @property
    def exteriors(self) -> list[Exterior]:
        return exteriors(self.geometry, self.space.dtn_lines, [self.emitter.line.y])

    def scattered(self, gamma: complex, x: np.ndarray, y: np.ndarray) -> Slice:
        """(basic sources, values, points)"""
        solution, error = self._solve(gamma, self._first_nodes(gamma))
        values = self.emitter.scattered(solution, Points(self.geometry, self.space, x, y))
        return Slice(values, error, len(solution.transform.alpha))

    def radiated(self, gamma: float) -> Slice:
        """(above and below, basic sources, the same): the power that leaves, as a Hermitian form.

        Only the part of the zone in which some order travels is solved. That leaves out the bound modes.
        """
        equation, count = self.equation.at(gamma), len(self.emitter.source_parity)
        clear = [region for region in self.geometry.half_spaces if equation.is_transparent(region)]
        reach = equation.wavenumbers[clear].real.max()
        sets = [
            each
            for each in self._first_nodes(gamma)
            if np.abs((each.nodes + np.pi) % (2 * np.pi) - np.pi).min() < reach
        ]
        power = np.zeros((2, count, count), complex)
        if not sets:
            return Slice(power, 0.0, 0)
        solution, error = self._solve(gamma, sets)
        for part in solution.parts():
            for side, port in enumerate(part.ports):
                if port.transparent and port.k.real > port.k.imag:
                    power[side] += leaving(part.transform.rule, port, part.sources, part.outermost(side))
        return Slice(power, error, len(solution.transform.alpha))

    def towards(self, gamma: float, xi: np.ndarray, side: int) -> np.ndarray:
        """(basic sources, the same, len(xi)): that power for each d xi / 2 pi, of waves that travel."""
        cell, order = self._cell(gamma), np.rint(xi / (2 * np.pi)).astype(int)
        sources, alpha = self.emitter.slices(cell.equation), xi - 2 * np.pi * order
        patch = self.emitter.line.patch(self.equation, self.space)
        loads = CondensedLoads(cell, [each.load(self.geometry, cell.equation, self.space, patch) for each in sources])
        solves = transform.solve(cell, loads, alpha, np.zeros(len(xi), bool), fill_in=False)
        held = ArrayTransform(alpha, [], solves)
        solution = Solution(self.geometry, cell.equation, self.space, cell.exteriors, sources, [], held)
        power = np.zeros((len(sources), len(sources), len(xi)), complex)
        for part in solution.parts():
            port = part.ports[side]
            out = part.outermost(side)[:, np.arange(len(xi)), order - orders_of(solves.rayleigh)[0]]
            if sources[0].comes_through(port):
                out += [source.outgoing_correction(port, xi) for source in part.sources]
            power += (port.a * vertical_wavenumber(port.k, xi)).real * out[:, None] * out.conj()
        return power

    def _cell(self, gamma: complex) -> Cell:
        return Cell(self.space, self.equation.at(gamma), self.modes, self.exteriors)

    def _first_nodes(self, gamma: complex) -> list[NodeSet]:
        depth = float(np.ptp(self.space.box[:, 1]))
        equation = self.equation.at(gamma)
        return first_nodes_in(self.geometry, equation, self.exteriors, depth, [self.emitter.line], self.solver)

    def _solve(self, gamma: complex, sets: list[NodeSet]) -> tuple[Solution, float]:
        """The patch is that of gamma = 0, so that the discrete solution is analytic in gamma, as the true one is."""
        cell = self._cell(gamma)
        sources = self.emitter.slices(cell.equation)
        patches = [self.emitter.line.patch(self.equation, self.space)] * len(sources)
        family = SolvedFamily(self.geometry, cell, sources, patches)
        zone = (family.resolve if self.solver.nodes is None else family.solve)(sets, ZONE_SHARE * self.solver.tolerance)
        return family.solution, float(zone.interpolation.max())
