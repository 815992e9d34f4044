"""A point emitter to a tolerance: the integral over gamma on the first level, and then finer levels on the same nodes.

The error is judged on the Purcell factors, and on the field at a few probes round the emitter.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blochcell.basics.errors import ProblemError
from blochcell.equations.base import Equation
from blochcell.gradients import CLEAR
from blochcell.mesh.mesher import Mesher
from blochcell.points import integral, sommerfeld
from blochcell.points.emitters import PointEmitter
from blochcell.points.integral import Reach, with_mirror
from blochcell.points.panels import Integral
from blochcell.points.slices import Slice, Slicer
from blochcell.refinement.estimate import no_mesh_will_do, stagnation
from blochcell.refinement.loop import reason_to_stop_at
from blochcell.refinement.schedule import Level, Schedule
from blochcell.refinement.settings import Solver

PROBES = 32
# Powers of the root of x^4 = x + 1, whose multiples fill a cube evenly.
STRIDES = 1.22074408460576 ** -np.arange(1.0, 4)
PROBE_DEPTH = 0.5  # radians of the wave along z, over which they spread. At z = 0 the odd components would all vanish.
GAMMA_SHARE = 0.3  # of the tolerance, for the integral over gamma
GRADIENT_MARGIN = 10  # a dipole's field is a gradient, so it starts on a level for a tolerance that much tighter
FLAT_FLOOR = 1e-12  # what rounding leaves in a Sommerfeld integral, of which two rules share a part
LEAST_PURCELL = 0.01  # a smaller factor is held to the tolerance times this

UNSETTLED = (
    "the integral over gamma does not settle, as where a mode runs backwards along the grooves with next to no loss, "
    "or at a band edge"
)

Request = tuple[Level, np.ndarray]  # solve these values of gamma on this level


@dataclass(frozen=True, eq=False)
class PointLevel:
    level: Level
    nodes: int  # the most values of alpha at one gamma
    difference: float | None  # from the level before


@dataclass(frozen=True, eq=False)
class PointAnswer:
    levels: list[PointLevel]
    gamma: np.ndarray
    weights: np.ndarray
    at_source: np.ndarray  # (gammas, basic sources, values): the scattered field there, with its mirror image
    estimate: float | None  # None with a single level
    reached: float  # the largest error that is known of
    shortfall: str | None


class PointProblem:
    def __init__(self, mesher: Mesher, equation: Equation, emitter: PointEmitter, solver: Solver) -> None:
        self.geometry, self.equation, self.emitter, self.solver = mesher.geometry, equation, emitter, solver
        margin = GRADIENT_MARGIN if len(equation.components) > 1 else 1
        self.schedule = Schedule(mesher, equation, [emitter.line], replace(solver, tolerance=solver.tolerance / margin))

    @property
    def is_flat(self) -> bool:
        """Whether `in_flat_layers` solves it, in place of `refine`."""
        return sommerfeld.serves(self.geometry, self.equation, self.solver)

    def slicer(self, level: Level) -> Slicer:
        return Slicer(self.geometry, self.equation, self.emitter, self.solver, level.space, level.modes)

    @cached_property
    def probes(self) -> np.ndarray:
        """(3, probes): the emitter, and then points of the meshed cell that are clear of walls, corners and itself."""
        line, plan, geometry = self.emitter.line, self.schedule.base, self.geometry
        k = abs(self.emitter.k(self.equation))
        low, high = (
            [geometry.left, plan.floor(self.schedule.meshed), -PROBE_DEPTH / k],
            [geometry.left + 1, plan.top, PROBE_DEPTH / k],
        )
        spread = low + np.outer(np.arange(1, 8 * PROBES), STRIDES) % 1 * np.subtract(high, low)
        singular = np.r_[geometry.corners, [[line.x, line.y]]]
        clear = geometry.distances(spread[:, :2], singular).min(axis=1) > CLEAR * min(1, 2 * np.pi / self.equation.k0)
        clear &= geometry.region_at(*spread.T[:2]) < geometry.media
        return np.r_[[[line.x, line.y, 0.0]], spread[clear][:PROBES]].T

    @cached_property
    def reach(self) -> Reach:
        offsets = self.probes - self.probes[:, :1]
        return Reach(self.geometry, self.equation, self.emitter, offsets, self.solver.tolerance)

    @cached_property
    def _incident(self) -> np.ndarray:
        lit = self.geometry.region_at(*self.probes[:2, 1:]) == self.emitter.line.region
        return lit * self.emitter.incident(self.equation, self.reach.offsets[:, 1:])

    def size(self, error: np.ndarray, scattered: np.ndarray) -> float:
        """The larger relative error: of the Purcell factors, or of each basic source's field over the probes."""
        emitter, equation = self.emitter, self.equation
        field = np.linalg.norm(scattered[..., 1:] + self._incident, axis=(1, 2))
        relative = np.linalg.norm(error[..., 1:], axis=(1, 2)) / np.where(field > 0, field, np.inf)
        if not equation.is_transparent(emitter.line.region):
            return float(relative.max())
        roots = np.sqrt(np.maximum(LEAST_PURCELL, np.diag(emitter.purcell_matrix(equation, scattered[..., 0]))))
        change = emitter.purcell_matrix(equation, error[..., 0]) - np.eye(len(error))
        return float(max(relative.max(), np.abs(change / np.outer(roots, roots)).max()))


def in_flat_layers(flat: sommerfeld.Sommerfeld, tolerance: float) -> PointAnswer:
    """Its `gamma` is the wavenumber along the layers, and it has no levels."""
    rules = [flat.at_source(nodes) for nodes in (sommerfeld.NODES, sommerfeld.CHECK_NODES)]
    totals = [np.tensordot(weights, values, 1) for _, weights, values in rules]
    first, second = (flat.emitter.purcell_matrix(flat.equation, each) for each in totals)
    error = float(np.abs(second - first).max() / max(LEAST_PURCELL, np.abs(np.diag(first)).min())) + FLAT_FLOOR
    return PointAnswer([], *rules[0], error, error, None if error <= tolerance else "rounding sets a floor")


def refine(problem: PointProblem) -> Generator[Request, list[Slice], PointAnswer]:
    """It yields requests, and is sent `Slicer.scattered` at the `probes` for each gamma."""
    schedule, tolerance = problem.schedule, problem.solver.tolerance
    level = schedule.level(schedule.first())
    slices: dict[complex, Slice] = {}

    def solved(gammas: np.ndarray) -> Generator[Request, list[Slice], np.ndarray]:
        if new := [each for each in dict.fromkeys(gammas.tolist()) if each not in slices]:
            slices.update(zip(new, (yield level, np.array(new)), strict=True))
        return np.array([with_mirror(problem.emitter, each, slices[each].values, problem.probes[2]) for each in gammas])

    steps = integral.checked(problem.reach, problem.size, GAMMA_SHARE * tolerance)
    try:
        sums = next(steps)
        while True:
            sums = steps.send(np.tensordot(sums.weights, (yield from solved(sums.gamma)), 1))
    except StopIteration as end:
        rule: Integral = end.value

    levels: list[PointLevel] = []
    before: np.ndarray | None = None
    while True:
        values = yield from solved(rule.gamma)
        total = np.tensordot(rule.weights, values, 1)
        used = [slices[each] for each in rule.gamma]
        terms = zip(rule.weights, values, used, strict=True)
        rest = rule.error + sum(each.error * _share(problem, weight * value, total) for weight, value, each in terms)
        difference = None if before is None else problem.size(total - before, total)
        levels.append(PointLevel(level, max(each.nodes for each in used), difference))

        following = schedule.after(level.number)
        reason = reason_to_stop_at(schedule, following, len(levels))
        if reason is None and difference is not None and following >= len(problem.solver.mesh_size):
            reason = _reason_to_stop(levels, rule.error, rest, tolerance)
        if reason is None:
            try:
                level, before = schedule.level(following), total
                slices.clear()
                continue
            except ProblemError as error:
                reason = f"a finer level cannot be built ({error})"
        reached = rest + (difference or 0.0)
        shortfall = None if problem.solver.all_fixed or reached <= tolerance else reason
        estimate = None if difference is None else reached
        return PointAnswer(levels, rule.gamma, rule.weights, values[..., 0], estimate, reached, shortfall)


def _share(problem: PointProblem, term: np.ndarray, total: np.ndarray) -> float:
    """The size of one gamma's term over that of the whole, away from the emitter."""
    return problem.size(term * (np.arange(term.shape[-1]) > 0), total)


def _reason_to_stop(levels: list[PointLevel], of_gamma: float, rest: float, tolerance: float) -> str | None:
    errors = [each.difference for each in levels if each.difference is not None]
    if errors[-1] + rest <= tolerance:
        return "the tolerance is met"
    if no_mesh_will_do(errors[-1], rest, tolerance):
        return UNSETTLED if of_gamma > rest / 2 else "the integral over the zone does not settle"
    return stagnation(errors)
