"""Finer stages for E and H, as `blochcell/gradients.py` has them for a periodic solution."""

from dataclasses import replace

import numpy as np

from blochcell.basics.errors import ProblemError
from blochcell.basics.rounds import run
from blochcell.defects.device import Device
from blochcell.defects.solve import InMemory, solved
from blochcell.defects.stage import DefectSchedule, StripMesher
from blochcell.geometry.defects import Layout
from blochcell.gradients import GAIN, MOST_LEVELS, difference
from blochcell.refinement.estimate import ROUNDING_FLOOR
from blochcell.refinement.schedule import ORDERS
from blochcell.refinement.settings import Solver


def sharpened(device: Device, layout: Layout, number: int, solver: Solver) -> tuple[Device, float]:
    """On the stages after this `number`, until E and H meet the tolerance; and their error, or NaN with none."""
    mesher, first, error = StripMesher(layout, "delaunay"), device.stage, np.nan
    for step in range(1, MOST_LEVELS + 1):
        order = min(first.background.space.order + step, ORDERS[-1])
        try:
            schedule = DefectSchedule(mesher, first.background.equation, first.sources, replace(solver, order=order))
            stage = schedule.stage(max(0, number + 1 - len(ORDERS)) + step)
        except ProblemError:
            break
        keeper = InMemory()
        run(solved(stage, keeper, solver.tolerance))
        coarser, device = device, Device(stage, keeper.found(stage.name), solver.tolerance)
        error = max(difference(coarser.electromagnetic, device.electromagnetic, each) for each in device.inside) / GAIN
        if error <= max(solver.tolerance, ROUNDING_FLOOR):
            break
    return device, error
