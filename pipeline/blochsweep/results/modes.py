"""The table of modes. Each wavelength's finest cell is condensed again from the stored mesh and searched."""

import warnings

import dask
import numpy as np
import xarray as xr

from blochcell.cell.solver import Cell
from blochcell.media import Media
from blochcell.zone.modes import Mode, find_modes
from blochcell.zone.poles import BAND_EDGE, NEAR_EDGE
from blochsweep.blas import blas
from blochsweep.case import Case
from blochsweep.errors import AccuracyWarning
from blochsweep.results.solution import Solution
from blochsweep.results.tables import leading_coordinates
from blochsweep.store.groups import LevelGroup


def _search(group: LevelGroup, media: Media) -> list[Mode]:
    return find_modes(Cell(group.space(), media, group.record().modes))


def modes(solutions: list[Solution], case: Case) -> xr.Dataset:
    """One solution for each wavelength. Where one has fewer modes than another, the rest is NaN."""
    searches = [dask.delayed(lambda each=each: _search(each.groups[-1], each.media))() for each in solutions]
    with blas().limit(limits=1):
        lists = dask.compute(*searches, scheduler="threads")
    names = ("wavenumber", "direction", "decay_length", "effective_index", "alpha")
    found = np.full((len(names), len(lists), max(map(len, lists))), np.nan)
    for i, (solution, listed) in enumerate(zip(solutions, lists, strict=True)):
        for j, mode in enumerate(listed):
            decay = np.inf if abs(mode.alpha.imag) < 1e-9 else case.period / abs(mode.alpha.imag)
            index = abs(mode.wavenumber) / solution.media.k0
            found[:, i, j] = mode.wavenumber / case.period, mode.direction, decay, index, mode.alpha.real / case.period
        if not solution.physics.layout.flat and any(
            m.opposed < NEAR_EDGE and abs(m.alpha.imag) < NEAR_EDGE for m in listed
        ):
            warnings.warn(f"At wavelength {case.wavelengths[i]:g}, {BAND_EDGE}.", AccuracyWarning, stacklevel=3)
    coords = {"wavelength": leading_coordinates(case)["wavelength"], "mode": np.arange(found.shape[2])}
    return xr.Dataset({name: (("wavelength", "mode"), v) for name, v in zip(names, found, strict=True)}, coords)
