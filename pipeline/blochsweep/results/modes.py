"""The table of modes. Each wavelength's finest cell is condensed again from the stored mesh, and searched."""

import warnings
from dataclasses import replace

import numpy as np
import xarray as xr

from blochcell.cell.cell import Cell
from blochcell.equations.base import Equation
from blochcell.quadrature.panels import wrapped
from blochcell.quadrature.poles import UNDAMPED
from blochcell.refinement.estimate import NEAR_EDGE
from blochcell.solution.modes import ModeList, find_modes
from blochsweep.case.physics import cell_length
from blochsweep.errors import BAND_EDGE, AccuracyWarning
from blochsweep.results.compute import run_all
from blochsweep.results.device import SolvedDevice
from blochsweep.results.placed import SolvedPlace
from blochsweep.results.selection import Selection
from blochsweep.results.stored import AnyJob

Job = AnyJob | SolvedPlace | SolvedDevice
COLUMNS = ("wavenumber", "direction", "decay_length", "effective_index", "alpha")


def modes(selection: Selection) -> xr.Dataset:
    """Where one wavelength has fewer modes than another, the rest is NaN."""
    run = selection.run
    jobs = _one_job_each(selection)
    periods = [cell_length(run.case, run.case.wavenumbers[number]) for number in selection.wavelength_numbers]
    equations = [
        replace(run.physics.bare_equation(number, job.scene.length), k0=job.scene.equation.k0)
        for number, job in zip(selection.wavelength_numbers, jobs, strict=True)
    ]
    searches = run_all(run, "modes", [(_search, each) for each in zip(jobs, equations, periods, strict=True)])
    lists = [search.modes for search in searches]
    if short := [each for each, search in zip(selection.wavelengths, searches, strict=True) if not search.complete]:
        text = f"At wavelength {short[0]:g} the modes lie too close together to be all found, as in a thick layer."
        warnings.warn(text, AccuracyWarning, stacklevel=3)
    table = np.full((len(COLUMNS), len(lists), max(map(len, lists))), np.nan)
    for row, (job, period, listed) in enumerate(zip(jobs, periods, lists, strict=True)):
        length = job.scene.length
        for column, mode in enumerate(listed):
            decay_length = np.inf if mode.damping < UNDAMPED else length / mode.damping
            index = abs(mode.wavenumber) / job.scene.equation.k0
            table[:, row, column] = (
                mode.wavenumber / length,
                mode.direction,
                decay_length,
                index,
                wrapped(np.array(mode.wavenumber * period / length)) / period,
            )
        if not job.scene.geometry.flat and any(max(mode.opposed, abs(mode.alpha.imag)) < NEAR_EDGE for mode in listed):
            warnings.warn(f"At wavelength {selection.wavelengths[row]:g}, {BAND_EDGE}.", AccuracyWarning, stacklevel=3)
    coords = {"wavelength": selection.coordinates["wavelength"], "mode": np.arange(table.shape[2])}
    return xr.Dataset({name: (("wavelength", "mode"), v) for name, v in zip(COLUMNS, table, strict=True)}, coords)


def _one_job_each(selection: Selection) -> list[Job]:
    """By wavelength: the last job there, or else the first source's point of a sweep or its place."""
    run, numbers = selection.run, selection.wavelength_numbers
    if run.case.has_defects:
        return [run.device(number, run.devices_at[number][-1]) for number in numbers]
    swept = Selection(run, [number for number in numbers if number not in run.jobs_at], [0])
    jobs: dict[int, Job] = {
        number: run.job(number, run.jobs_at[number][-1]) for number in numbers if number in run.jobs_at
    }
    if swept.wavelength_numbers:
        jobs |= {swept.wavelength_numbers[share.row]: share.job for share in swept.swept_shares()}
        jobs |= {swept.wavelength_numbers[share.row]: share.job for share in swept.place_shares}
    return [jobs[number] for number in numbers]


def _search(job: Job, equation: Equation, period: float) -> ModeList:
    """Those that travel a `period`, of which the cell may be a part."""
    space, dtn_modes, exteriors = job.finest()
    found = find_modes(Cell(space, equation, dtn_modes, exteriors))
    cells = round(period / job.scene.length)
    return found._replace(modes=[mode for mode in found.modes if abs(mode.alpha.imag) * cells <= 1])
