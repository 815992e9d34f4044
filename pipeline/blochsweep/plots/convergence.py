"""How the difference between levels falls as the discretisation is refined."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from blochsweep.errors import CaseError
from blochsweep.plots import canvas
from blochsweep.results.convergence import convergence, error_estimate
from blochsweep.results.selection import Selection


def draw(chosen: Selection, ax: Axes | None) -> Axes:
    """A difference measures the coarser of its two levels, so it is drawn there."""
    levels = convergence(chosen).isel(wavelength=0, source=0)
    if levels.sizes["level"] < 2:
        raise CaseError("Only one level was solved, so there is nothing to compare. Give solver.mesh_size a list.")
    ax = ax or canvas.new_axes()
    unknowns = levels.unknowns.values
    for name, symbol, marker, colour in (("h1", "H^1", "s", canvas.ORANGE), ("l2", "L^2", "o", canvas.BLUE)):
        label = f"${symbol}$ difference from the next level"
        if np.isfinite(rate := levels[f"{name}_rate"].values[-1]):
            label += f" (rate {rate:.1f})"
        if levels[name].notnull().any():
            ax.loglog(unknowns[:-1], levels[name].values[1:], marker=marker, color=colour, label=label)
    ax.plot(unknowns[-1], error_estimate(chosen).item(), "D", color=canvas.GREEN, label="error estimate of the result")
    ax.axhline(chosen.case.solver.tolerance, color="0.4", linestyle="--", linewidth=1, label="tolerance")

    settings = zip(unknowns, levels.order.values, levels.mesh_size.values, strict=True)
    labels = [f"{count:,.0f}\n$p$ = {p:.0f}\n$h$ = {canvas.length(h, chosen.case, 3)}" for count, p, h in settings]
    ax.set_xticks(unknowns, labels)
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set(xlabel="unknowns in the cell", ylabel="relative error")
    ax.margins(0.15, 0.2)
    ax.grid(axis="y", color="0.9")
    ax.legend(fontsize="small")
    canvas.set_title_of(ax, chosen)
    return ax
