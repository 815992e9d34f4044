"""Purcell factors, power shares or efficiencies along a sweep of wavelengths, angles or sources."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from blochsweep.errors import CaseError
from blochsweep.plots import canvas
from blochsweep.results import defects, power
from blochsweep.results.selection import Selection, source_number, wavelength_number
from blochsweep.results.stored import StoredRun

LABELS = {
    "purcell": "Purcell factor",
    "power": "share of the power",
    "efficiencies": "efficiency",
    "scattering_widths": "scattering width",
}
SWEPT = {"incidence": "angle of incidence (degrees)", "incidence_azimuth": "azimuth of incidence (degrees)"}
COLOURS = (canvas.BLUE, canvas.ORANGE, canvas.GREEN, canvas.RED, canvas.PURPLE, "#56b4e9", "0.2", "0.6")
MOST_CURVES = 8  # the strongest orders


def draw(run: StoredRun, quantity: str | None, wavelength: float | None, source: int | None, ax: Axes | None) -> Axes:
    case = run.case
    at, number = wavelength_number(case, wavelength), source_number(case, source)
    if quantity is None:
        shown = case.sources[number]
        of_plane_wave = "scattering_widths" if case.defects else "efficiencies"
        quantity = "purcell" if shown.has_purcell else of_plane_wave if shown.has_orders else "power"
    if quantity not in LABELS:
        raise CaseError(f"quantity = {quantity!r}: use one of {', '.join(map(repr, LABELS))}.")
    over_wavelengths = wavelength is None and len(case.wavelengths) > 1
    over_sources = not over_wavelengths and source is None and len(case.sources) > 1
    chosen = Selection.of(run, None if over_wavelengths else case.wavelengths[at], None if over_sources else number)
    fixed = {"wavelength": slice(None) if over_wavelengths else 0, "source": slice(None) if over_sources else 0}
    curves = _curves(chosen, quantity, fixed)
    if not curves:
        raise CaseError(f"quantity = {quantity!r} is not defined for this source. Choose another quantity or source.")

    ax = ax or canvas.new_axes()
    if over_wavelengths:
        _lines(ax, curves, "wavelength", canvas.with_unit("wavelength", case))
    elif over_sources:
        coords = next(iter(curves.values())).coords
        swept = [name for name in SWEPT if name in coords and coords[name].notnull().all()]
        if swept := [name for name in swept if len(np.unique(coords[name])) == coords[name].size]:
            _lines(ax, curves, swept[0], SWEPT[swept[0]])
        else:
            _lines(ax, curves, "source", "source")
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        bars = ax.bar(list(curves), [value.item() for value in curves.values()], 0.6, color=canvas.BLUE)
        ax.bar_label(bars, fmt="%.3g", fontsize="small")
    if quantity == "purcell":
        ax.axhline(1, color="0.6", linewidth=0.8, linestyle=":", zorder=0)
    ax.set_ylabel(canvas.with_unit(LABELS[quantity], case) if quantity == "scattering_widths" else LABELS[quantity])
    ax.update_datalim([(0, 0)], updatex=False)
    for line in ax.lines:
        line.sticky_edges.y.append(0)  # type: ignore[union-attr]
    ax.margins(y=0.08)
    canvas.set_title(ax, case, None if over_wavelengths else at, None if over_sources else number)
    return ax


def _curves(chosen: Selection, quantity: str, fixed: dict) -> dict[str, xr.DataArray]:
    """By label, without those that are nothing throughout."""
    if quantity == "purcell":
        curves = {"Purcell factor": power.purcell(chosen).isel(fixed)}
    elif quantity != "efficiencies":
        parts = power.shares(chosen) if quantity == "power" else defects.scattering_widths(chosen)
        curves = {str(name).replace("_", " "): part for name, part in parts.isel(fixed).items()}
    else:
        orders = power.efficiencies(chosen).isel(fixed)
        curves = {
            f"${name[0].upper()}_{{{order}}}$": orders[name].sel(order=order, drop=True)
            for name in ("reflected", "transmitted")
            for order in orders.order.values
        }
    peaks = {label: curve.fillna(0).max().item() for label, curve in curves.items()}
    strongest = sorted(peaks, key=lambda label: -peaks[label])[:MOST_CURVES]
    return {label: curve for label, curve in curves.items() if label in strongest and peaks[label] > 1e-12}


def _lines(ax: Axes, curves: dict[str, xr.DataArray], along: str, label: str) -> None:
    for (name, curve), colour in zip(curves.items(), COLOURS, strict=False):
        curve = curve.sortby(along)
        colours = {"color": colour} if len(curves) > 1 else {}  # a lone curve follows the axes' own cycle
        ax.plot(curve[along], curve, marker="o" if curve.size < 45 else "", markersize=3, label=name, **colours)  # type: ignore[arg-type]
    ax.set_xlabel(label)
    ax.margins(x=0.01)
    if len(curves) > 1:
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
