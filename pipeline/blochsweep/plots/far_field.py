"""The far field as a polar diagram, oriented like the grating: up is up."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from blochsweep.errors import CaseError
from blochsweep.plots import canvas
from blochsweep.results import window
from blochsweep.results.fields import far_field
from blochsweep.results.selection import Selection


def draw(chosen: Selection, ax: Axes | None) -> Axes:
    case, below = chosen.case, chosen.open_below
    if chosen.sources[0].has_orders and not chosen.case.defects:
        raise CaseError("A plane wave has diffraction orders, and no far field. Plot its spectrum.")
    if chosen.sources[0].is_point:
        raise CaseError("The far field F belongs to sources in two dimensions. Plot a point's radiation_pattern.")
    if ax is None:
        # Matplotlib gives a half disc the box of a whole one, and centres it there.
        page, box = ((5.9, 5.7), (0.7, 0.5, 4.5, 4.5)) if below else ((6.2, 3.9), (0.7, -0.5, 4.8, 4.8))
        ax = canvas.placed_axes(page, box, "polar")
    if not isinstance(ax, PolarAxes):
        raise CaseError("ax: the far field needs polar axes. Make them with projection='polar'.")
    angles = np.linspace(-90, 90, _count(chosen))
    for side, colour in [("above", canvas.BLUE), ("below", canvas.RED)][: 1 + below]:
        size = np.abs(far_field(chosen, angles, side).values[0, 0])
        theta = np.radians(angles if side == "above" else 180 - angles)
        ax.plot(theta, size, color=colour, linewidth=1.2, label=side)
        ax.fill_between(theta, size, color=colour, alpha=0.15, linewidth=0)

    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ticks = np.arange(-90, 270 if below else 91, 30)
    ax.set_thetagrids(ticks, [f"{tick if tick <= 90 else 180 - tick}°".replace("-", "−") for tick in ticks])
    ax.set_thetalim(-np.pi / 2, 1.5 * np.pi if below else np.pi / 2)
    ax.tick_params(axis="x", pad=7)
    ax.yaxis.set_major_locator(MaxNLocator(4, prune="lower" if below else None))
    ax.tick_params(axis="y", labelsize="small")
    ax.grid(color="0.85", linewidth=0.6)
    label = r"$|F(\theta)|$" + (f" ({canvas.unit(case)}$^{{1/2}}$)" if case.unit else "")
    canvas.set_title_of(ax, chosen)
    if below:
        ax.set_rlabel_position(-90)
        ax.legend(title=label, loc="upper left", bbox_to_anchor=(-0.15, 1.06), frameon=False, fontsize="small")
    else:
        ax.set_title(ax.get_title(), fontsize="medium", y=0.83)
        ax.text(0.5, 0.185, label, transform=ax.transAxes, ha="center", va="top")
    return ax


def _count(chosen: Selection) -> int:
    """Enough angles for the narrowest lobe, which the waist or the height of the source sets."""
    source, wave = chosen.sources[0], window.shortest_wave(chosen)
    if source.marker is not None:
        size = 2 * abs(source.marker[1] - window.heights(chosen)[1])
    else:
        size = (source.axis(wave) or (0, 0))[1]
    size += np.ptp(window.defect_span(chosen.run.physics, np.inf) or 0)
    return 2 * int(np.clip(50 * size / wave, 1800, 200_000)) + 1
