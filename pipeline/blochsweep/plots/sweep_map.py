"""A share of the power, or one order's efficiency, over wavelength and angle of incidence."""

from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from blochsweep.errors import CaseError
from blochsweep.plots import canvas
from blochsweep.results import power
from blochsweep.results.selection import Selection, source_number
from blochsweep.results.stored import StoredRun

SHARES = ("reflected", "transmitted", "absorbed", "guided_left", "guided_right")


def draw(run: StoredRun, quantity: str, order: int | None, source: int | None, ax: Axes | None) -> Axes:
    case = run.case
    if quantity not in SHARES:
        raise CaseError(f"quantity = {quantity!r}: use one of {', '.join(map(repr, SHARES))}.")
    shown = case.sources[source_number(case, source)]
    but_for_angle = shown.model_dump(exclude={"angle"})
    alike = {
        each.incidence: number
        for number, each in enumerate(case.sources)
        if each.incidence is not None and each.model_dump(exclude={"angle"}) == but_for_angle
    }
    if len(alike) < 2 or len(case.wavelengths) < 2:
        raise CaseError(
            "A map needs several wavelengths, and a source with several angles. Sweep both, or plot a spectrum."
        )
    values, label = _values(replace(Selection.of(run), source_numbers=sorted(alike.values())), quantity, order)
    values = values.sortby(["wavelength", "incidence"])

    ax = ax or canvas.new_axes((6.4, 4.4))
    top = float(np.nanmax(values)) or 1.0
    mesh = ax.pcolormesh(
        values.incidence, values.wavelength, values, cmap=canvas.SEQUENTIAL, vmin=0, vmax=top, shading="gouraud"
    )
    mesh.set_rasterized(True)  # or a PDF would hold every triangle
    ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel="angle of incidence (degrees)", ylabel=canvas.with_unit("wavelength", case))
    ax.set_title("conical incidence" if shown.is_vector else case.polarization, fontsize="medium")
    return ax


def _values(chosen: Selection, quantity: str, order: int | None) -> tuple[xr.DataArray, str]:
    if order is None:
        return power.shares(chosen)[quantity], f"share of the power, {quantity.replace('_', ' ')}"
    if quantity not in SHARES[:2] or not chosen.sources[0].has_orders:
        raise CaseError(
            f"order = {order}: only a plane wave's 'reflected' and 'transmitted' have orders. Leave it out."
        )
    efficiencies = power.efficiencies(chosen)[quantity]
    if order not in (orders := efficiencies.order.values):
        raise CaseError(f"order = {order}: only the orders {orders.min()} to {orders.max()} propagate in this sweep.")
    return efficiencies.sel(order=order), f"efficiency ${quantity[0].upper()}_{{{order}}}$"
