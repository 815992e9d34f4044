"""The way to the tolerance: refine the zone on a level, compare with the level before, and go on if need be.

The loop is a generator, which yields what it needs solved and is sent the answer. So the same decisions serve a
solve in memory and one on a cluster, and a resumed run retraces an undisturbed one.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from blochcell.basics.errors import ProblemError
from blochcell.quadrature.nodes import NodeSet, count_nodes
from blochcell.refinement.estimate import Conclusion, ErrorEstimate, SolvedLevel
from blochcell.refinement.problem import Problem
from blochcell.refinement.schedule import Level, Schedule
from blochcell.refinement.settings import MOST_ZONE_NODES, ZONE_SHARE
from blochcell.refinement.zone import ZoneAssessment

# Bounds on the effort, past which the result is given with a warning. A case that converges stays well within them.
MOST_LEVELS = 7  # at a digit each
MOST_ROUNDS = 14  # of zone refinement on one level
MOST_TRAPEZOID = 8192  # nodes
SPARE_NODES, NODE_GROWTH = 5000, 8  # Gauss nodes may grow to this many, plus this many times the first


@dataclass(frozen=True, eq=False)
class Request:
    """Solve these nodes on this level, assess them, and compare with the `coarser` level if there is one."""

    level: Level
    sets: dict[int, list[NodeSet]]  # by family. Those left out are as in an earlier request.
    target: float  # for the zone's error
    coarser: Level | None


@dataclass(frozen=True, eq=False)
class Reply:
    zones: dict[int, ZoneAssessment]  # for the families asked about
    differences: np.ndarray | None  # (L2 and H1, all sources)


def refine(problem: Problem, first: int, sets: list[list[NodeSet]]) -> Generator[Request, Reply, Conclusion]:
    """Start on the level `first` of the schedule, with these node `sets` for each family."""
    schedule = problem.schedule
    solved: list[SolvedLevel] = []
    level, coarser = schedule.level(first), None
    while True:
        solved.append((yield from _resolve_zone(problem, level, sets, coarser)))
        sets = solved[-1].sets
        estimate = ErrorEstimate(problem.solver, problem.families, solved)
        following = schedule.after(level.number)
        if (reason := _reason_to_stop(problem, estimate, following)) is None:
            try:
                level, coarser = schedule.level(following), level
                continue
            except ProblemError as error:
                reason = f"a finer level cannot be built ({error})"
        return estimate.conclusion(reason, problem.geometry.flat)


def _reason_to_stop(problem: Problem, estimate: ErrorEstimate, following: int) -> str | None:
    """None to go on. The reason is told to the user only if the tolerance is not met."""
    if reason := reason_to_stop_at(problem.schedule, following, len(estimate.levels)):
        return reason
    if following < len(problem.solver.mesh_size) or len(estimate.levels) < 2:
        return None
    return estimate.reason_to_stop()


def reason_to_stop_at(schedule: Schedule, following: int, solved: int) -> str | None:
    """Why the level `following` is not to be had after so many have been `solved`, whatever their errors."""
    solver = schedule.solver
    if following < len(solver.mesh_size):
        return None
    if not schedule.exists(following):
        return "solver.order and solver.mesh_size are fixed" if solver.levels_fixed else "solver.mesh_size is fixed"
    if solved < 2:
        return None
    if solved >= MOST_LEVELS + len(solver.mesh_size):
        return f"{MOST_LEVELS} mesh levels were not enough"
    if not schedule.is_affordable(following):
        return "a finer level would pass the limit on unknowns"
    return None


def _resolve_zone(
    problem: Problem, level: Level, first_sets: list[list[NodeSet]], coarser: Level | None
) -> Generator[Request, Reply, SolvedLevel]:
    """Solve on one level, and refine each family's nodes until its zone is resolved or cannot be."""
    sets: dict[int, list[NodeSet]] = {}
    zones: dict[int, ZoneAssessment] = {}
    asked = dict(enumerate(first_sets))
    for _ in range(MOST_ROUNDS):
        reply = yield Request(level, asked, ZONE_SHARE * problem.solver.tolerance, coarser)
        sets |= asked
        zones |= reply.zones
        wanted = {family: zones[family].following for family in asked}
        asked = {family: new for family, new in wanted.items() if new != sets[family] and _may_take(problem, new)}
        if not asked:
            break
    return SolvedLevel(level, list(sets.values()), [zones[family] for family in sets], reply.differences)


def _may_take(problem: Problem, sets: list[NodeSet]) -> bool:
    if problem.solver.nodes is not None:
        return False
    if problem.solver.quadrature == "trapezoid":
        return count_nodes(sets) <= MOST_TRAPEZOID
    first = sum(count_nodes(each) for each in problem.first_sets)
    return count_nodes(sets) <= min(MOST_ZONE_NODES, SPARE_NODES + NODE_GROWTH * first)
