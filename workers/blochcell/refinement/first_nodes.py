"""The first values of alpha, chosen before any solve from what the incident field alone does over the zone.

The constants decide where refinement starts. Only HIDDEN guards the result: no later check can see what it catches.
"""

import bisect
from collections.abc import Sequence
from functools import partial
from operator import attrgetter

import numpy as np

from blochcell.basics.errors import ProblemError, check_size
from blochcell.basics.waves import vertical_wavenumber
from blochcell.cell.exterior import Exterior
from blochcell.cell.ports import Port, fold_wavenumber, ports
from blochcell.equations.base import Equation
from blochcell.geometry.regions import ABOVE, Geometry
from blochcell.quadrature.adaptive import allowance
from blochcell.quadrature.nodes import Grid, NodeSet
from blochcell.quadrature.panels import OFF_AXIS, Panel, intervals, split
from blochcell.quadrature.rational import fit_panel
from blochcell.refinement.schedule import Schedule
from blochcell.refinement.settings import MOST_ZONE_NODES, ZONE_SHARE, Solver
from blochcell.sources.base import Band, Source

COUNTS = (12, 16, 20, 24, 28, 32, 40, 48, 64)  # the nodes that a first panel may have
NARROWEST = 1e-6  # in tau; a narrower panel is left to refinement
WIDE_BAND = 5  # in alpha. A band that fades out and is wider than this fills the zone, and gets no panels of its own.
INSIDE, DISTINCT = 1e-12, 1e-13  # in alpha and in tau: a band's edge nearer to a panel's end than this is that end
NEAR_PATH = 1.5  # a complex gamma lifts the branch points off the axis, and up to here panels still end under them
LONGEST_PANEL = 96  # nodes, where their number is fixed by hand
WIDTH_POWER = 0.25  # empirical: a narrow interval needs fewer nodes, but far from in proportion

FEWEST_IN_BAND = 4  # trapezoid nodes that must fall in a beam's spectrum for it to be seen at all
FIRST_GRID, BAND_MARGIN = 64, 4  # the first trapezoid grid has this many nodes, or this many times the fewest

# The stand-in for w errs on the safe side, by about these empirical factors: more so over a bare Dirichlet wall.
SLACK, MIRROR_SLACK = 3, 6
CROSSING_PHASE, CELLS_MOVED = 20, 1.5  # of its wave that crosses the cell: the most radians, and the sideways drift
TRAVELS = 1  # a half-space with Im k under this has orders that reach the next cell
HIDDEN = 0.01  # of its size: how much more it may hold at a panel's end than twice that at the nearest node


def first_nodes(schedule: Schedule, equation: Equation, family: Sequence[Source]) -> list[NodeSet]:
    """For sources that share their nodes. Raises ProblemError if those fixed by hand cannot do."""
    depth = schedule.base.top - schedule.base.floor(schedule.geometry)
    return first_nodes_in(schedule.geometry, equation, schedule.exteriors, depth, family, schedule.solver)


def first_nodes_in(
    geometry: Geometry,
    equation: Equation,
    exteriors: Sequence[Exterior],
    depth: float,
    family: Sequence[Source],
    solver: Solver,
) -> list[NodeSet]:
    """The same for a mesh of this `depth`."""
    source, k = family[0], complex(equation.wavenumbers[family[0].region])
    if (xi := source.horizontal_wavenumber(k)) is not None:
        return [Grid(1, fold_wavenumber(xi)[0])]
    if solver.quadrature == "trapezoid":
        return [_first_grid(source.band(k), solver.nodes)]
    branch_points = equation.wavenumbers[list(geometry.half_spaces)]
    parts = _lit(intervals(branch_points, NEAR_PATH if equation.gamma else OFF_AXIS), source.band(k))
    if solver.nodes is not None:
        return list(_share_out(parts, solver.nodes))

    bare_wall = geometry.media == 1 and not geometry.open_below and equation.is_fixed(geometry.below, 0)
    slack = MIRROR_SLACK if bare_wall and source.singularity is not None else SLACK
    open_ports = [port for port in ports(equation, exteriors) if not (port.is_wall or port.component)]
    stand_in = _StandIn(open_ports, depth, family, parts)
    return list(_resolving(stand_in, parts, solver.tolerance * ZONE_SHARE * slack))


def _first_grid(band: Band | None, nodes: int | None) -> Grid:
    """The grid repeats the source every so many periods, so it must at least resolve a beam's spectrum."""
    needed = 0 if band is None else int(np.ceil(2 * np.pi * FEWEST_IN_BAND / np.ptp(band.edges)))
    if nodes is not None and nodes < needed:
        raise ProblemError(
            f"solver.nodes = {nodes} trapezoid nodes would miss the beam's narrow spectrum. "
            f"Use many more than {needed}, or quadrature = 'gauss', which puts the nodes on it."
        )
    cause = "Its spectrum is a very small part of the zone. Use quadrature = 'gauss'."
    check_size(BAND_MARGIN * needed, MOST_ZONE_NODES, "The trapezoid nodes for this beam", cause)
    return Grid(nodes or 2 ** int(np.ceil(np.log2(max(FIRST_GRID, BAND_MARGIN * needed)))))


def _lit(whole: list[Panel], band: Band | None) -> list[Panel]:
    """The intervals between anomalies, cut to a source's band and at the breaks in it."""
    if band is None or (band.fades and np.ptp(band.edges) > WIDE_BAND):
        return whole
    lit = []
    for interval in whole:
        edges = band.edges - 2 * np.pi * np.rint((band.edges - interval.centre) / (2 * np.pi))
        taus = np.unique(interval.tau_of(edges[np.abs(edges - interval.centre) < interval.radius - INSIDE]))
        taus = taus[np.diff(taus, prepend=-np.inf) > DISTINCT]
        for part in interval.cut(taus.tolist(), 0):
            into_band = (part.alpha_at(0.0).real - band.edges[0]) % (2 * np.pi)
            if into_band < np.ptp(band.edges):
                lit.append(part)
    return lit


def _share_out(parts: list[Panel], nodes: int) -> list[Panel]:
    """Exactly `nodes` nodes over the parts."""
    if nodes < len(parts):
        raise ProblemError(
            f"solver.nodes = {nodes} is fewer than the {len(parts)} pieces between the Wood anomalies. "
            "Use about 20 for each, or remove it."
        )
    share = np.array([(part.high - part.low) * part.radius**WIDTH_POWER for part in parts])
    counts = 1 + ((nodes - len(parts)) * share / share.sum()).astype(int)
    counts[np.argsort(-share, kind="stable")[: nodes - counts.sum()]] += 1
    panels = []
    for part, count in zip(parts, counts, strict=True):
        pieces = split(part, np.empty(0), -(-count // LONGEST_PANEL)) if count > LONGEST_PANEL else [part]
        sizes = [len(rows) for rows in np.array_split(np.arange(count), len(pieces))]
        panels += [piece.with_nodes(size) for piece, size in zip(pieces, sizes, strict=True)]
    return panels


class _StandIn:
    """A function with w's branch points and phases, but none of its poles, that costs no solve."""

    def __init__(self, ports: list[Port], depth: float, family: Sequence[Source], parts: list[Panel]) -> None:
        self.ports, self.depth = ports, depth
        self.extremes = list(dict.fromkeys(pick(family, key=attrgetter(axis)) for pick in (min, max) for axis in "xy"))
        self.banded = family[0].band(ports[ABOVE].k) is not None
        self.singular = family[0].singularity is not None
        highest = int(max((port.k.real for port in ports if port.k.imag < TRAVELS), default=0) / (2 * np.pi)) + 2
        self.offsets = 2 * np.pi * np.arange(-highest, highest + 1)
        self.covered = sum(part.with_nodes(8).weights.sum() for part in parts)
        squares = [np.sum(np.abs(self._values(part.with_nodes(32).nodes)) ** 2, axis=1) for part in parts]
        self.size = np.sqrt(np.mean(squares))

    def _values(self, nodes: np.ndarray) -> np.ndarray:
        """(nodes, components): the spectra of the outermost sources, and of a wave that crosses the cell and back."""
        alpha = nodes[:, None]
        xi = alpha + self.offsets
        columns = []
        for source in self.extremes:
            if reached := [port for port in self.ports if port.region == source.region]:
                port = max(reached, key=source.comes_through)
                columns.append(source.spectrum(port.k, port.level, xi))
        envelope = columns[-1].sum(axis=1, keepdims=True) / 2 if self.banded else 1
        for port in self.ports:
            distance = min(self.depth, CROSSING_PHASE / abs(port.k))
            columns.append(envelope * np.exp(1j * (vertical_wavenumber(port.k, xi) * distance + CELLS_MOVED * alpha)))
        return np.hstack(columns)

    def is_resolved(self, part: Panel, target: float, count: int) -> bool:
        panel = part.with_nodes(count)
        values = self._values(np.r_[panel.alpha(np.array([-1.0, 1.0])), panel.nodes]) / self.size
        at_ends, at_nodes = values[:2], values[2:]
        # Past an anomaly, a distant source's spectrum dies so fast that it can hide before the first node.
        if self.singular and np.max(np.abs(at_ends) - 2 * np.abs(at_nodes[[0, -1]])) > HIDDEN:
            return False
        return fit_panel(panel, at_nodes[None] / self.covered, allowance(panel, self.covered, target), None).settled


def _resolving(stand_in: _StandIn, parts: list[Panel], target: float) -> list[Panel]:
    """Give each part the fewest nodes that will do, and split it if none will."""
    counts: dict[Panel, int] = {}
    waiting = list(parts)
    while waiting:
        part = waiting.pop(0)
        if part.mirror in counts and not stand_in.banded:
            counts[part] = counts[part.mirror]
            continue
        enough = bisect.bisect_left(COUNTS, True, key=partial(stand_in.is_resolved, part, target))
        has_room = sum(counts.values()) + COUNTS[-1] * len(waiting) < MOST_ZONE_NODES
        if enough == len(COUNTS) and part.high - part.low > NARROWEST and has_room:
            waiting += split(part, np.empty(0), count=0)
        else:
            counts[part] = COUNTS[min(enough, len(COUNTS) - 1)]
    return sorted(part.with_nodes(count) for part, count in counts.items())
