"""A sweep of plane waves to a tolerance. All points share the first levels, and only those that fall short go on."""

from dataclasses import dataclass, field

import numpy as np

from blochcell.basics.errors import ProblemError
from blochcell.mesh.mesher import Mesher
from blochcell.refinement.estimate import MODES_TOO_FEW, no_mesh_will_do, stagnation
from blochcell.refinement.loop import reason_to_stop_at
from blochcell.refinement.schedule import Level, Schedule
from blochcell.refinement.settings import Solver
from blochcell.solution.orders import Orders
from blochcell.solution.power import SHARES
from blochcell.spectra.greedy import SweptLevel, TooVaried, sweep_level
from blochcell.spectra.quantities import differences, quantities
from blochcell.spectra.waves import PlaneWaves

BASIS_SHARE = 1 / 100  # of the tolerance, for the reduced basis. The margin is for its estimate, which is rough.
GIVEN_LEVELS_TARGET = 1e-11  # for it, where the levels are given by hand, so that their rates do not show it


@dataclass(eq=False)
class Sweep:
    """Arrays run over the points, and hold each one's finest level."""

    orders: Orders
    shares: np.ndarray  # (points, SHARES)
    estimate: np.ndarray  # NaN with a single level
    depth: np.ndarray  # how many of `levels` each point has
    shortfall: np.ndarray  # why the tolerance is not met, or None
    levels: list[Level] = field(default_factory=list)
    differences: list[np.ndarray] = field(default_factory=list)  # by level, (L2 and H1, points) from the one before
    full_solves: int = 0


def schedule_for(mesher: Mesher, waves: PlaneWaves, solver: Solver) -> Schedule:
    return Schedule(mesher, waves.hardest(), [waves.source(0)], solver)


def sweep(schedule: Schedule, waves: PlaneWaves, wanted: np.ndarray) -> Sweep:
    """The amplitudes of the orders `wanted`. Neighbours in `waves` should be alike. Raises ProblemError."""
    count = len(waves)
    found = Sweep(
        Orders.zeros((count, len(wanted)), waves.components),
        np.zeros((count, len(SHARES))),
        np.full(count, np.nan),
        np.zeros(count, int),
        np.full(count, None),
    )
    waiting = [np.arange(count)]
    while waiting:
        points = waiting.pop()
        try:
            _refine(schedule, waves, points, wanted, found)
        except TooVaried:
            waiting += _halves(waves, points)
    return found


def _halves(waves: PlaneWaves, points: np.ndarray) -> list[np.ndarray]:
    """Across the frequencies, the angles or the azimuths, whichever span more."""
    turns = waves.angle[points], waves.azimuth[points] * np.abs(np.sin(waves.angle[points])).max()
    along = max(np.abs(waves.k[points]).max(axis=1), *(each * waves.k0.max() for each in turns), key=np.ptp)
    return [np.sort(half) for half in np.array_split(points[np.argsort(along, kind="stable")], 2)]


def _refine(schedule: Schedule, waves: PlaneWaves, points: np.ndarray, wanted: np.ndarray, found: Sweep) -> None:
    """Enter these points in `found`, over whatever an attempt with more of them has left."""
    solver = schedule.solver
    target = BASIS_SHARE * solver.tolerance
    target = min(target, GIVEN_LEVELS_TARGET) if len(solver.mesh_size) > 1 else target
    level, depth = schedule.level(schedule.first()), 0
    coarser: SweptLevel | None = None
    going_on = np.ones(len(points), bool)
    for each in found.differences:
        each[:, points] = np.nan
    while True:
        swept = sweep_level(
            schedule.geometry, level.space, level.modes, level.exteriors, waves[points], target, coarser is None
        )
        _note_level(found, level, depth, swept, points)
        truncation = np.zeros(len(points))
        if coarser is not None:
            found.differences[depth][:, points], size = differences(coarser, going_on, swept)
            if solver.modes is not None:
                truncation = np.abs(swept.solved.traces[:, :, [0, -1]]).max(axis=(1, 2, 3)) / size
            found.estimate[points] = found.differences[depth][0, points] + swept.error + truncation

        depth, following = depth + 1, schedule.after(level.number)
        reason = reason_to_stop_at(schedule, following, depth)
        going_on = _sort_out(found, points, depth, truncation, solver, reason, following < len(solver.mesh_size))
        try:
            level = schedule.level(following) if going_on.any() else level
        except ProblemError as error:
            reason = f"a finer level cannot be built ({error})"
            going_on = _sort_out(found, points, depth, truncation, solver, reason, False)
        if not going_on.all():
            orders, found.shares[points] = quantities(swept, schedule.geometry, schedule.meshed, wanted)
            for whole, part in zip(found.orders, orders, strict=True):
                whole[points] = part
        if not going_on.any():
            return
        coarser, points = swept, points[going_on]


def _note_level(found: Sweep, level: Level, depth: int, swept: SweptLevel, points: np.ndarray) -> None:
    if depth == len(found.levels):
        found.levels.append(level)
        found.differences.append(np.full((2, len(found.depth)), np.nan))
    found.depth[points], found.shortfall[points] = depth + 1, None
    found.full_solves += swept.full_solves


def _sort_out(
    found: Sweep,
    points: np.ndarray,
    depth: int,
    truncation: np.ndarray,
    solver: Solver,
    reason: str | None,
    planned: bool,
) -> np.ndarray:
    """Which points go on to another level. `reason` is why none can, and `planned` says that all must."""
    if planned or (depth < 2 and reason is None):
        return np.ones(len(points), bool)
    short = (depth > 1) & ~(found.estimate[points] <= solver.tolerance) & (not solver.all_fixed)
    for i in np.flatnonzero(short):
        errors = [float(each[0, points[i]]) for each in found.differences[1:depth]]
        cut_short = no_mesh_will_do(errors[-1], truncation[i], solver.tolerance)
        found.shortfall[points[i]] = MODES_TOO_FEW if cut_short else reason or stagnation(errors)
    return short & ~found.shortfall[points].astype(bool)
