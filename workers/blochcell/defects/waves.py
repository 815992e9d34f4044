"""Waves in the background whose loads lie on the cells' skeletons or beyond the DtN lines."""

from collections.abc import Sequence

import numpy as np

from blochcell.basics.batching import blocks
from blochcell.cell.cell import Cell
from blochcell.cell.response import Response, respond
from blochcell.cell.transform import Solves, port_loads
from blochcell.geometry.regions import Geometry
from blochcell.memory import SolvedFamily
from blochcell.quadrature.adaptive import MOST_NODES
from blochcell.quadrature.nodes import NodeSet, Poles
from blochcell.quadrature.panels import Panel, split
from blochcell.quadrature.rule import Piece
from blochcell.refinement.first_nodes import first_nodes_in
from blochcell.refinement.settings import Solver
from blochcell.solution.solution import ArrayTransform
from blochcell.sources.base import Source

# A panel holds a phase that turns by up to this much to either side of its middle. It costs so many nodes for each
# radian, and a few more. All three only say where refinement starts.
HALF_PHASE, NODES_PER_RADIAN, SPARE_NODES = 20.0, 1.2, 6
DISTINCT = 1e-9  # in tau, between two cuts


class SkeletonTransform(ArrayTransform):
    """Its `solves` hold w on the cell's skeleton."""

    def __init__(self, cell: Cell, alpha: np.ndarray, rule: list[Piece], solves: Solves) -> None:
        super().__init__(alpha, rule, solves)
        self.cell, self.on_skeleton = cell, solves.w

    def rows(self, rows: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        return self._filled(self.on_skeleton[:, rows], nodes)

    def combine(self, weights: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        return self._filled(weights @ self.on_skeleton, nodes)

    def _filled(self, values: np.ndarray, nodes: np.ndarray | None) -> np.ndarray:
        cell, known = self.cell, values.reshape(-1, values.shape[-1])
        filled = np.empty((len(known), cell.size if nodes is None else len(nodes)), complex)
        for part in blocks(len(known), cell.size):
            u = np.zeros((cell.size, len(part)), complex)
            u[cell.skeleton] = known[part].T
            cell.backward(u)
            filled[part] = (u if nodes is None else u[nodes]).T
        return filled.reshape(*values.shape[:-1], -1)


def as_solves(cell: Cell, alpha: np.ndarray, response: Response) -> Solves:
    w = cell.unfold(alpha, response.values).transpose(2, 0, 1)
    return Solves(w, response.rayleigh, response.layers, w[..., : len(cell.unknowns)])


class SkeletonFamily(SolvedFamily):
    """Some sources' own loads beyond the lines and, if given, `added` ones (sources, cells, s) in these `cells`."""

    def __init__(
        self,
        geometry: Geometry,
        cell: Cell,
        sources: Sequence[Source],
        added: np.ndarray | None = None,
        cells: np.ndarray | None = None,
    ) -> None:
        super().__init__(geometry, cell, sources, [{} for _ in sources])
        self.added = np.zeros((len(sources), 1, len(cell.unknowns))) if added is None else added
        self.shifts = np.zeros(1) if cells is None else cells - sources[0].home

    def _solves(self, alpha: np.ndarray, wide: np.ndarray) -> Solves:
        cell, loads, parts = self.cell, self.loads.loads, []
        for part in blocks(len(alpha), len(cell.unknowns) * (len(loads) + 2 * len(cell.orders))):
            right_sides = (np.exp(-1j * np.outer(alpha[part], self.shifts)) @ self.added).transpose(1, 2, 0).copy()
            beyond = [port_loads(port, loads, alpha[part, None] + 2 * np.pi * cell.orders) for port in cell.ports]
            response = respond(cell, alpha[part], wide[part], right_sides, beyond, loads[0].only)
            parts.append(as_solves(cell, alpha[part], response))
        return Solves(*(np.concatenate(each, axis=1) for each in zip(*parts, strict=True)))

    def _held(self, alpha: np.ndarray, rule: list[Piece], solves: Solves) -> SkeletonTransform:
        return SkeletonTransform(self.cell, alpha, rule, solves)


def own_sets(geometry: Geometry, cell: Cell, sources: Sequence[Source], tolerance: float) -> list[NodeSet]:
    """For a family with no added loads."""
    depth = float(np.ptp(cell.space.box[:, 1]))
    return first_nodes_in(geometry, cell.equation, cell.exteriors, depth, sources, Solver(tolerance))


def sets_with_loads(green: Poles, own: Sequence[NodeSet], furthest: float) -> list[NodeSet]:
    """Panels within both the leaders of the `green` rule and a family's `own`, for loads so many cells from home."""
    poles = {panel: np.array([pole.x for pole in each], complex) for panel, each in green.items()}
    poles |= {panel.mirror: -x for panel, x in poles.items() if panel != panel.mirror}
    sets: list[NodeSet] = []
    for panel, x in poles.items():
        beside = [p for p in own if isinstance(p, Panel) and (p.centre, p.radius) == (panel.centre, panel.radius)]
        cuts = np.unique([end for each in beside for end in (each.low, each.high)])
        cuts = cuts[(cuts > panel.low + DISTINCT) & (cuts < panel.high - DISTINCT)]
        for part in panel.cut(cuts.tolist(), panel.count):
            count = max([panel.count, *(each.count for each in beside if each.low < part.tau(np.zeros(1)) < each.high)])
            sets += _for_phase(part.with_nodes(count), part.local(panel.tau(x)), furthest)
    return sets


def _for_phase(panel: Panel, poles: np.ndarray, furthest: float) -> list[Panel]:
    phase = furthest * float(panel.slope(np.linspace(-1, 1, 9)).max())
    parts = int(np.ceil(phase / HALF_PHASE))
    count = min(MOST_NODES, 4 * int(np.ceil((panel.count + NODES_PER_RADIAN * phase + SPARE_NODES) / 4)))
    return split(panel, poles, parts, MOST_NODES) if parts > 1 else [panel.with_nodes(count)]
