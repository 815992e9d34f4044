"""The fit of each measured surface over its points, with the height stretched to be seen."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mpl_toolkits.axes_grid1 import make_axes_locatable

from blochsweep.case import Case
from blochsweep.case.profiles.profile import Profile, Scan

_MOST_PANELS = 4
_HEIGHT, _GAP = 1.6, 0.85  # inches: a panel, and the room for its title and for the labels above it
_CURVE_POINTS = 400  # on a curved arc
_BEYOND = 0.05  # of a period, shown on each side so that a wall at the edge can be seen
_USED, _LEFT_OUT = "#0072b2", "#e69f00"  # Okabe and Ito's blue and orange


def add_panels(case: Case, ax: Axes, own_figure: bool) -> None:
    """Put a panel under `ax` for each measured surface. A figure of one's own grows; in another, `ax` gives way."""
    profiles = enumerate(layer.profile for layer in case.surfaces)
    measured = [(number, profile, profile.scan) for number, profile in profiles if profile.scan][:_MOST_PANELS]
    if not measured:
        return
    panels = _grow(ax, len(measured)) if own_figure else _divide(ax, len(measured))
    for panel, (number, profile, scan) in zip(panels, measured, strict=True):
        _draw(panel, profile, scan, case.scale)
        panel.set(xlabel=ax.get_xlabel(), ylabel=ax.get_ylabel())
        panel.set_title(f"surface[{number}] over its scan; height not to scale", fontsize="medium")
        panel.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small", markerscale=2)


def _grow(ax: Axes, count: int) -> list[Axes]:
    figure = ax.figure
    assert isinstance(figure, Figure)
    width, height = figure.get_size_inches()
    box, added = ax.get_position(original=True), count * (_HEIGHT + _GAP)
    bottom, total = box.y0 * height, height + added
    figure.set_size_inches(width, total)
    ax.set_position((box.x0, (bottom + added) / total, box.width, box.height * height / total))
    bottoms = bottom + (_HEIGHT + _GAP) * np.arange(count)[::-1]
    return [figure.add_axes((box.x0, low / total, box.width, _HEIGHT / total)) for low in bottoms]


def _divide(ax: Axes, count: int) -> list[Axes]:
    divider = make_axes_locatable(ax)
    return [divider.append_axes("bottom", size="60%", pad=_GAP) for _ in range(count)]


def _draw(panel: Axes, profile: Profile, scan: Scan, period: float) -> None:
    """All the scan's periods are laid on the one in which it starts."""
    left = min(x for x, _ in scan.used + scan.left_out)
    for points, colour, label in ((scan.left_out, _LEFT_OUT, "left out"), (scan.used, _USED, "scan")):
        if points:
            x, y = np.transpose(points)
            folded = left + (x - left) % 1
            panel.plot(folded * period, y * period, ".", color=colour, markersize=3, label=label)
    line = _polyline(profile)
    cells = np.floor(left - line[0, 0]) + np.arange(-1, 3)
    copies = np.concatenate([line + [cell, 0] for cell in cells])
    panel.plot(*(copies * period).T, color="black", linewidth=0.9, label="fit")
    panel.set_xlim((left - _BEYOND) * period, (left + 1 + _BEYOND) * period)


def _polyline(profile: Profile) -> np.ndarray:
    """(n, 2) over one period, in periods."""
    pieces = []
    for arc in profile.outline:
        if arc.straight:
            pieces.append(np.array([arc.start, arc.end]))
        else:
            x = np.linspace(arc.start[0], arc.end[0], _CURVE_POINTS)
            pieces.append(np.column_stack([x, arc.height(x)]))
    return np.concatenate(pieces)
