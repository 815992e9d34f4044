"""Surfaces, media and sources, drawn over any number of periods."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from blochsweep.case import Case, Source
from blochsweep.results.window import Span

WALL, METAL = "#b4b4b4", "#e3c16f"
MOST_PERIODS = 1500  # with more, a period is under a pixel, and a surface is drawn flat


def surface_lines(case: Case, x: Span) -> list[np.ndarray]:
    """For each surface, a polyline (n, 2) that runs past both ends of `x`."""
    left, right = (end / case.scale for end in x)
    lines = []
    for outline in case.outlines():
        traces = [curve.trace[:-1] for curve in outline]
        points = np.concatenate([each[:: 1 + int(min(right - left, 120) / 2)] for each in traces])
        if right - left > MOST_PERIODS:
            points = np.c_[[left, right], np.full(2, points[:, 1].max())]
        else:
            cells = np.arange(np.floor(left - points[:, 0].max()) - 1, np.ceil(right - points[:, 0].min()) + 2)
            points = (points + cells[:, None, None] * [1, 0]).reshape(-1, 2)
        lines.append(points * case.scale)
    return lines


def fill_layer(ax: Axes, lines: list[np.ndarray], number: int, **style: Any) -> Polygon:
    """Shade what lies below the surface `number`, down to the next."""
    upper = lines[number]
    floor = min(ax.get_ylim()[0], upper[:, 1].min())
    lower = lines[number + 1] if number + 1 < len(lines) else np.c_[upper[[0, -1], 0], [floor, floor]]
    patch = Polygon(np.r_[upper, lower[::-1]], linewidth=0, **style)
    ax.add_artist(patch)
    return patch


def draw_surfaces(ax: Axes, lines: list[np.ndarray], width: float, colour: str = "black") -> None:
    for line in lines:
        ax.plot(*line.T, color=colour, linewidth=width, zorder=3, scalex=False, scaley=False)


def mark_sources(ax: Axes, sources: Sequence[Source], top: float, wave: float, colour: str = "black") -> None:
    """A star on each line source, and an arrow along each wave that comes down to the height `top`."""
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    if points := [source.marker for source in sources if source.marker is not None]:
        style = {"markersize": 11, "markerfacecolor": "#ffe14d", "markeredgecolor": "black", "markeredgewidth": 0.7}
        ax.plot(*np.transpose(points), "*", zorder=5, scalex=False, scaley=False, **style)  # type: ignore[arg-type]
    waves = [(source, axis[0]) for source in sources if (axis := source.axis(wave)) is not None]
    top = max(top, low)
    for source, angle in [waves[0], waves[-1]] if len(waves) > 5 else waves:
        spot = source.footprint(top, wave)
        target = (left + right) / 2 if spot is None else spot[0]
        if high <= top or not left < target < right:
            continue
        back = np.array([-np.sin(angle), np.cos(angle)])
        room = min((high - top) / back[1], (target - left if angle > 0 else right - target) / (abs(back[0]) + 1e-9))
        tail, tip = (tuple([target, top] + share * room * back) for share in (0.92, 0.55))
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.4, "mutation_scale": 13}
        ax.annotate("", tip, tail, arrowprops=arrow, zorder=5)
