"""The guided power of sources in two dimensions, mode by mode."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from blochcell.defects.power import by_mode as by_mode_of_device
from blochcell.solution import power
from blochcell.solution.solution import Solution
from blochsweep.errors import CaseError
from blochsweep.results import defects
from blochsweep.results.compute import compute, for_each
from blochsweep.results.modes import modes
from blochsweep.results.selection import Selection


def mode_power(selection: Selection) -> xr.DataArray:
    sources = selection.sources
    if all(source.is_point or source.has_orders for source in sources):
        raise CaseError("Power by mode belongs to line sources, beams and modes, and there is none here. Use power().")
    table = modes(selection)
    directions = table.direction.fillna(0).values
    wavenumbers, k0 = table.wavenumber.fillna(0).values, 2 * np.pi / table.wavelength.values

    def of_job(job: Any) -> tuple[np.ndarray, np.ndarray]:
        """alpha on its own cell, and the direction of each mode."""
        row = np.argmin(np.abs(k0 * job.scene.length - job.scene.equation.k0))
        return wavenumbers[row] * job.scene.length, directions[row]

    if selection.case.has_defects:
        parts = defects.parts_of(
            selection, by_mode_of_device, wanted=lambda each: not each.has_orders, own=lambda share: of_job(share.job)
        )
        values = selection.assemble(parts, None)
    else:
        values = compute(
            selection,
            "mode-power",
            lambda job: [partial(for_each, partial(_by_mode, *of_job(job)))],
            swept=lambda share: share.nothing(table.sizes["mode"]),
        )
        values[:, [source.has_orders for source in sources]] = np.nan
    shares = selection.array("mode_power", values, ("mode",), {"mode": table.mode.values})
    return shares.where(table.direction.notnull())


def _by_mode(alphas: np.ndarray, directions: np.ndarray, solution: Solution) -> np.ndarray:
    carried = power.by_mode(power.carried(solution), len(solution.sources), alphas, directions)
    return carried / power.reference_power(solution)[:, None]
