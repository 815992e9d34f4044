"""A whole solve in memory, with no store and no scheduler. docs/architecture.md has an example."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from blochcell.cell import transform
from blochcell.cell.cell import Cell
from blochcell.cell.loads import CondensedLoads
from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.mesh.mesher import Mesher
from blochcell.quadrature.nodes import NodeSet, RowTable, count_nodes
from blochcell.quadrature.rule import Piece
from blochcell.refinement.estimate import Conclusion
from blochcell.refinement.loop import MOST_ROUNDS, NODE_GROWTH, SPARE_NODES, Reply, refine
from blochcell.refinement.problem import Families, Problem, group_sources
from blochcell.refinement.schedule import Level
from blochcell.refinement.settings import Solver
from blochcell.refinement.zone import ZoneAssessment, assess
from blochcell.solution.difference import Transfer, relative_difference
from blochcell.solution.modes import operator_of
from blochcell.solution.solution import ArrayTransform, Solution
from blochcell.sources.base import Patch, Source


@dataclass(frozen=True, eq=False)
class Answer:
    """The finest level's solution for each family of sources, and how far to trust them."""

    families: Families
    solutions: list[Solution]
    conclusion: Conclusion

    def each(self, quantity: Callable[[Solution], np.ndarray]) -> np.ndarray:
        """A quantity whose first axis runs over a solution's sources, for all sources in their given order."""
        return _in_order(self.families, [quantity(solution) for solution in self.solutions])


def solve(
    geometry: Geometry, equation: Equation, sources: Sequence[Source], solver: Solver, mesher: str = "delaunay"
) -> Answer:
    """Solve one frequency to a tolerance.

    Parameters
    ----------
    geometry, equation
        One cell, and what fills its regions.
    sources
        They share the mesh and its condensation.
    solver
        The tolerance, and any settings that are fixed by hand.
    mesher
        "delaunay" or "gmsh".

    Returns
    -------
    Answer
        Its `conclusion` has the error estimate, and says if the tolerance is not met. No warning is issued.

    Raises
    ------
    ProblemError
        If the cell cannot be meshed, is too large, or a setting cannot do.
    """
    families = group_sources(geometry, equation, sources)
    problem = Problem(Mesher(geometry, mesher), equation, sources, families, solver)
    loop = refine(problem, problem.schedule.first(), problem.first_sets)
    request = next(loop)
    current, coarser = SolvedFamilies(problem, request.level), None
    while True:
        if request.level is not current.level:
            current, coarser = SolvedFamilies(problem, request.level), current
        zones = {family: current.members[family].solve(sets, request.target) for family, sets in request.sets.items()}
        try:
            request = loop.send(Reply(zones, None if coarser is None else current.difference_from(coarser)))
        except StopIteration as end:
            return Answer(families, [family.solution for family in current.members], end.value)


class SolvedFamilies:
    """One level, condensed once for all of them."""

    def __init__(self, problem: Problem, level: Level) -> None:
        self.level, self.families = level, problem.families
        cell = Cell(level.space, problem.equation, level.modes, level.exteriors)
        self.members = [
            SolvedFamily(
                problem.geometry, cell, [problem.sources[i] for i in places], [level.patches[i] for i in places]
            )
            for places in problem.families
        ]

    def difference_from(self, coarser: "SolvedFamilies") -> np.ndarray:
        transfer = Transfer(coarser.level.space, self.level.space)
        pairs = zip(coarser.members, self.members, strict=True)
        return _in_order(self.families, [relative_difference(transfer, a.solution, b.solution).T for a, b in pairs]).T


class SolvedFamily:
    """The solves of one family on one level, which grow as its zone is refined."""

    solution: Solution

    def __init__(self, geometry: Geometry, cell: Cell, sources: Sequence[Source], patches: Sequence[Patch]) -> None:
        self.geometry, self.exteriors, self.cell = geometry, cell.exteriors, cell
        self.sources, self.patches = sources, patches
        pairs = zip(self.sources, self.patches, strict=True)
        self.loads = CondensedLoads(cell, [s.load(self.geometry, cell.equation, cell.space, p) for s, p in pairs])
        self.table = RowTable()
        self.batches: list[transform.Solves] = []

    def _solves(self, alpha: np.ndarray, wide: np.ndarray) -> transform.Solves:
        return transform.solve(self.cell, self.loads, alpha, wide)

    def _held(self, alpha: np.ndarray, rule: list[Piece], solves: transform.Solves) -> ArrayTransform:
        return ArrayTransform(alpha, rule, solves)

    def resolve(self, sets: list[NodeSet], target: float) -> ZoneAssessment:
        """Refine the nodes until they meet the `target`, or grow too many."""
        most = SPARE_NODES + NODE_GROWTH * count_nodes(sets)
        for _ in range(MOST_ROUNDS):
            zone = self.solve(sets, target)
            if zone.following == sets or count_nodes(zone.following) > most:
                break
            sets = zone.following
        return zone

    def solve(self, sets: list[NodeSet], target: float) -> ZoneAssessment:
        cell, done = self.cell, len(self.table)
        self.table = self.table.extended(sets)
        alpha, wide = self.table.nodes()
        self.batches.append(self._solves(alpha[done:], wide[done:]))
        solves = transform.Solves(*(np.concatenate(parts, axis=1) for parts in zip(*self.batches, strict=True)))
        zone = assess(
            self.table,
            sets,
            solves.rayleigh,
            solves.layers,
            solves.samples,
            target,
            operator_of(cell.equation, lambda: cell),
        )
        held = self._held(alpha, self.table.rule(sets, zone.poles), solves)
        self.solution = Solution(
            self.geometry, cell.equation, cell.space, self.exteriors, self.sources, self.patches, held
        )
        return zone


def _in_order(families: Families, values: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(values)[np.argsort(np.concatenate(families))]
