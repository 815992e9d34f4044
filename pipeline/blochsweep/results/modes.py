"""The table of modes. Each wavelength's finest cell is condensed again from the stored mesh, and searched."""

import warnings

import numpy as np
import xarray as xr

from blochcell.cell.cell import Cell
from blochcell.quadrature.poles import UNDAMPED
from blochcell.refinement.estimate import NEAR_EDGE
from blochcell.solution.modes import Mode, find_modes
from blochsweep.errors import BAND_EDGE, AccuracyWarning
from blochsweep.results.compute import run_all
from blochsweep.results.selection import Selection
from blochsweep.results.stored import SolvedJob

COLUMNS = ("wavenumber", "direction", "decay_length", "effective_index", "alpha")


def modes(selection: Selection) -> xr.Dataset:
    """Where one wavelength has fewer modes than another, the rest is NaN."""
    run, period = selection.run, selection.case.period
    jobs = [run.job(number, run.jobs_at[number][-1]) for number in selection.wavelength_numbers]
    lists = run_all(run, "modes", [(_search, (job,)) for job in jobs])
    table = np.full((len(COLUMNS), len(lists), max(map(len, lists))), np.nan)
    for row, (job, listed) in enumerate(zip(jobs, lists, strict=True)):
        for column, mode in enumerate(listed):
            damping = abs(mode.alpha.imag)
            decay_length = np.inf if damping < UNDAMPED else period / damping
            index = abs(mode.wavenumber) / job.scene.equation.k0
            table[:, row, column] = (
                mode.wavenumber / period,
                mode.direction,
                decay_length,
                index,
                mode.alpha.real / period,
            )
        if not job.scene.geometry.flat and any(max(mode.opposed, abs(mode.alpha.imag)) < NEAR_EDGE for mode in listed):
            warnings.warn(f"At wavelength {selection.wavelengths[row]:g}, {BAND_EDGE}.", AccuracyWarning, stacklevel=3)
    coords = {"wavelength": selection.coordinates["wavelength"], "mode": np.arange(table.shape[2])}
    return xr.Dataset({name: (("wavelength", "mode"), v) for name, v in zip(COLUMNS, table, strict=True)}, coords)


def _search(job: SolvedJob) -> list[Mode]:
    level = job.level()
    return find_modes(Cell(level.space, job.scene.equation, level.record.modes))
