"""The task of one block of a plane-wave sweep. It goes through all of the block's levels, and can run twice."""

import hashlib
from pathlib import Path

import numpy as np

from blochcell.mesh.mesher import Mesher
from blochcell.refinement.estimate import sharp_corner
from blochcell.refinement.sweep import Sweep, schedule_for, sweep
from blochsweep.case.physics import as_case_errors
from blochsweep.plan.sweeps import Block
from blochsweep.run.outcome import NO_ESTIMATE, shortfall_text
from blochsweep.store.meshes import mesh_arrays, mesh_name
from blochsweep.store.records import BlockLevel, BlockOutcome, BlockRecord
from blochsweep.store.sweep import SCALAR, SweepGroup


def solve_block(store: Path, identity: str, block: Block) -> BlockOutcome:
    record, tolerance = block.record, block.solver.tolerance
    group = SweepGroup(store / record.name, block.length)
    points = f"{identity} {record.wavenumbers} {record.sources} {record.orders}"
    fingerprint = hashlib.sha256(points.encode()).hexdigest()[:32]
    if (held := group.held(fingerprint, record.conical)) is not None:
        if held.estimate is not None and held.estimate <= tolerance:
            return held.model_copy(update={"warnings": []})
        if held.tolerance <= tolerance or block.solver.all_fixed:
            return held

    waves, orders = block.waves(), np.arange(record.orders[0], record.orders[1] + 1)
    with as_case_errors():
        schedule = schedule_for(Mesher(block.geometry, "delaunay", block.meshes), block.spectrum, block.solver)
        found = sweep(schedule, waves, orders)
    levels = [_level(group, found, number) for number in range(found.depth.max())]
    found.estimate = np.fmin(found.estimate, NO_ESTIMATE)
    outcome = BlockOutcome(
        tolerance=tolerance,
        levels=levels,
        estimate=found.estimate.max() if len(levels) > 1 else None,
        full_solves=found.full_solves,
        warnings=_warnings(block, found),
    )
    group.write(BlockRecord(fingerprint=fingerprint, outcome=outcome), _arrays(block, found, orders))
    return outcome


def _level(group: SweepGroup, found: Sweep, number: int) -> BlockLevel:
    """Its mesh is stored if it is some point's finest, for solving that again."""
    level, name = found.levels[number], None
    if np.any(found.depth == number + 1):
        mesh = mesh_arrays(level.space, group.length)
        name = mesh_name(mesh)
        group.mesh(name).write(mesh)
    return BlockLevel(
        rung=level.number,
        order=level.space.order,
        mesh_size=level.mesh_size,
        unknowns=found.orders.r.shape[-1] * len(level.space.nodes),
        nodes=[1],
        modes=level.modes,
        mesh=name,
    )


def _arrays(block: Block, found: Sweep, orders: np.ndarray) -> dict[str, np.ndarray]:
    by_point = found.orders._asdict() | {"power": found.shares, "levels": found.depth.astype(np.int32)}
    for name in SCALAR:
        names = [f"{name}_s", f"{name}_p"] if block.record.conical else [name]
        by_point |= dict(zip(names, np.moveaxis(by_point.pop(name), -1, 0), strict=True))
    if (levels := found.depth.max()) > 1:
        differences = np.transpose(found.differences[1:levels], (2, 1, 0))
        by_point |= {"error_estimate": found.estimate, "differences": differences}
    shape = len(block.wavelengths), len(block.angles)
    coordinates = {"wavelength": block.wavelengths, "angle": block.angles, "order": orders.astype(float)}
    coordinates |= {"azimuth": block.azimuths} if block.record.conical else {}
    return coordinates | {name: values.reshape(*shape, *values.shape[1:]) for name, values in by_point.items()}


def _warnings(block: Block, found: Sweep) -> list[str]:
    short = np.flatnonzero(found.shortfall.astype(bool))
    if not short.size:
        return []
    worst = short[np.argmax(found.estimate[short])]
    row, column = divmod(worst, len(block.angles))
    where = f"At wavelength {block.wavelengths[row]:g} and {block.angles[column]:g} deg"
    where += f" with azimuth {block.azimuths[column]:g} deg" * block.record.conical
    sharpest = found.levels[found.depth[worst] - 1].sharpest
    corner = sharp_corner(sharpest, found.estimate[worst])
    text = shortfall_text(
        where, found.estimate[worst], block.solver.tolerance, found.shortfall[worst], corner, block.length
    )
    return [text + f" {len(short) - 1:,} more points near it fall short; see error_estimate." * (len(short) > 1)]
