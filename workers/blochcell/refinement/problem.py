"""One frequency's problem: sources that share a mesh, in families that share their values of alpha."""

from collections.abc import Hashable, Sequence
from functools import cached_property

from blochcell.equations.base import Equation
from blochcell.geometry.regions import Geometry
from blochcell.mesh.mesher import Mesher
from blochcell.quadrature.nodes import NodeSet
from blochcell.refinement.first_nodes import first_nodes
from blochcell.refinement.schedule import Schedule
from blochcell.refinement.settings import Solver
from blochcell.sources.base import Source

LARGEST_FAMILY = 64  # sources, which bounds the size of one batch of solves

Families = list[list[int]]  # places among the sources


def group_sources(geometry: Geometry, equation: Equation, sources: Sequence[Source]) -> Families:
    groups: dict[Hashable, list[int]] = {}
    for number, source in enumerate(sources):
        groups.setdefault(source.family(geometry, equation), []).append(number)
    return [group[i : i + LARGEST_FAMILY] for group in groups.values() for i in range(0, len(group), LARGEST_FAMILY)]


class Problem:
    """Nothing is meshed until a level is asked for."""

    def __init__(
        self, mesher: Mesher, equation: Equation, sources: Sequence[Source], families: Families, solver: Solver
    ) -> None:
        self.geometry, self.equation = mesher.geometry, equation
        self.sources, self.families, self.solver = sources, families, solver
        self.schedule = Schedule(mesher, equation, sources, solver)

    @cached_property
    def first_sets(self) -> list[list[NodeSet]]:
        """By family. They need no mesh."""
        members = ([self.sources[place] for place in family] for family in self.families)
        return [first_nodes(self.schedule, self.equation, each) for each in members]
