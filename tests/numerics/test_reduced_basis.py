"""A reduced basis against the full solves on the same mesh that it stands for."""

import numpy as np
import pytest

from blochcell.cell.cell import Cell
from blochcell.elements.integrals import squared_norms
from blochcell.spectra.greedy import sweep_level
from blochcell.spectra.single import solve_plane_wave
from blochsweep import Case
from blochsweep.plan.planner import Planner
from blochsweep.plan.sweeps import SweepPlanner
from cases import SINUSOID, case, plane, ridges

SWEEPS = {
    "wavelengths": case((SINUSOID, 2.0), plane(12), np.linspace(1, 1.3, 30), 1e-2),
    "angles on a metal": case((ridges(0.5, 0.2), "0.3+4j"), plane(np.linspace(-80, 80, 30)), 1.1, 1e-2),
    "a guide": case([("0.3+0.01*cos(2*pi*x)", 2), (-0.8, 1.45)], plane(3), np.linspace(1.6, 1.9, 30), 1e-2),
    "flat": case([(0, "0.1+4j"), (-0.1, 1)], plane(np.linspace(30, 60, 30)), 1.2, 1e-2, above=1.5, polarization="TM"),
}


@pytest.mark.parametrize("name", SWEEPS)
def test_each_points_error_is_under_its_estimate_and_near_it(name):
    planner = SweepPlanner(Planner(Case.load(SWEEPS[name])))
    block, schedule = planner.block(*planner.records())
    level, waves = schedule.level(schedule.first()), block.waves()
    cells = (Cell(level.space, waves.equation(i), level.modes, level.exteriors) for i in range(len(waves)))
    full = np.vstack(
        [solve_plane_wave(block.geometry, cell, waves.source(i)).transform.at_home() for i, cell in enumerate(cells)]
    )
    for target in (1e-2, 1e-5, 1e-9):
        swept = sweep_level(block.geometry, level.space, level.modes, level.exteriors, waves, target)
        fields = (swept.cell.basis.functions() @ swept.weights()).T
        error = np.sqrt(squared_norms(level.space, fields - full)[0] / squared_norms(level.space, full)[0])
        assert np.all(error < swept.error + 1e-12) and swept.error.max() < 100 * error.max() + 1e-12
        assert error.max() < 4 * target and swept.full_solves < len(waves)
