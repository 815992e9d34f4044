"""Surfaces, bodies and sources, drawn over any number of periods."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from blochcell.geometry.curves import Chain
from blochcell.geometry.defects import changed, repeated
from blochcell.geometry.painting import Paint
from blochsweep.case import Case, Source
from blochsweep.results.window import Cut, Span

WALL, METAL = "#b4b4b4", "#e3c16f"
STAR: dict[str, Any] = {
    "markersize": 11,
    "markerfacecolor": "#ffe14d",
    "markeredgecolor": "black",
    "markeredgewidth": 0.7,
}
MOST_PERIODS = 1500  # with more, a period is under a pixel, and a shape is drawn flat


class Shown(NamedTuple):
    """What later shapes leave of a surface or a body, as shapely geometries in the case's unit."""

    area: Any
    outline: Any


def shown(case: Case, x: Span, y: Span) -> list[Shown]:
    """For each surface, each body, and each defect that is a body. They run past the window's sides and its bottom."""
    layout = case.physics.layout if case.defects else None
    paints, scale = (case.paints(), case.scale) if layout is None else (layout.paints, case.physics.length)
    window = x[0] / scale, x[1] / scale, y[0] / scale
    wholes = [_whole(each, *window) for each in paints]
    if layout is not None:
        for number in {change.surface for change in layout.changes} if np.ptp(window[:2]) < MOST_PERIODS else ():
            curves = changed(repeated(paints[number], window[0] - 1, window[1] + 1)[0], number, layout.changes)
            wholes[number] = _under(np.r_[_points(curves, 1), [curves[-1].end]], *window)
        wholes += [_loops(_points(each.paint.outline, 1), np.array(each.shifts)) for each in layout.shapes]
    cover, visible = shapely.Polygon(), []
    for area, outline in reversed(wholes):
        left = (area, outline) if cover.is_empty else (area - cover, outline - cover)
        visible.append(Shown(*shapely.transform(left, lambda points: points * scale)))
        cover = cover | area
    return visible[::-1]


def _points(curves: Chain, step: int) -> np.ndarray:
    return np.concatenate([curve.trace[:-1:step] for curve in curves])


def _whole(paint: Paint, left: float, right: float, bottom: float) -> Shown:
    """Before anything covers it."""
    points = _points(paint.outline, 1 + int(min(right - left, 120) / 2))
    (first, low), (last, high) = points.min(axis=0), points.max(axis=0)
    if right - left > MOST_PERIODS:
        area = shapely.box(left - 1, min(bottom, low) - (right - left) if paint.is_surface else low, right + 1, high)
        return Shown(area, shapely.LineString([(left - 1, high), (right + 1, high)]))
    cells = np.arange(np.floor(left - last) - 1, np.ceil(right - first) + 2)
    if not paint.is_surface:
        return _loops(points, cells)
    return _under((points + cells[:, None, None] * [1, 0]).reshape(-1, 2), left, right, bottom)


def _loops(points: np.ndarray, shifts: np.ndarray) -> Shown:
    area = shapely.union_all(shapely.buffer(shapely.polygons(points + shifts[:, None, None] * [1, 0]), 0))
    return Shown(area, area.boundary)


def _under(line: np.ndarray, left: float, right: float, bottom: float) -> Shown:
    floor = min(bottom, line[:, 1].min()) - (right - left)
    under = shapely.Polygon(np.r_[line, [[line[-1, 0], floor], [line[0, 0], floor]]])
    return Shown(under.buffer(0), shapely.LineString(line))  # thinning the points may have made the polygon invalid


def fillings(case: Case, wavelength: int) -> list[complex | None]:
    """The index of each of the case's `media`, or None for a wall."""
    indices = iter(case.indices(wavelength))
    return [None if medium.is_wall else next(indices) for medium in case.media]


def fill(ax: Axes, shape: Shown, **style: Any) -> None:
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(shape.area)))  # holes then run the other way round
    if len(rings):
        path = Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
        ax.add_artist(PathPatch(path, linewidth=0, **style))


def draw_outlines(ax: Axes, shapes: list[Shown], width: float, colour: str = "black") -> None:
    for shape in shapes:
        parts = [np.r_[shapely.get_coordinates(part), [[np.nan, np.nan]]] for part in shapely.get_parts(shape.outline)]
        if parts:
            ax.plot(*np.concatenate(parts)[:-1].T, color=colour, linewidth=width, zorder=3, scalex=False, scaley=False)


def draw_section(ax: Axes, case: Case, source: Source, cut: Cut, wavelength: int, colour: str) -> None:
    """In a plane that holds the grooves' direction, every shape is a band."""
    span, is_level = cut.spans[cut.normal == "x"], cut.normal == "y"
    ends = [(end, cut.at) if is_level else (cut.at, end) for end in span]
    x, y = (span, (cut.at, cut.at)) if is_level else ((cut.at, cut.at + case.scale), span)
    band, edge = (ax.axvspan, ax.axvline) if is_level else (ax.axhspan, ax.axhline)
    for shape, index in zip(shown(case, x, y), fillings(case, wavelength)[1:], strict=True):
        for part in shapely.get_parts(shape.area & shapely.LineString(ends)):
            if part.length:
                low, high = np.reshape(part.bounds, (2, 2))[:, int(not is_level)]
                for end in {low, high} - set(span):
                    edge(end, color=colour, linewidth=0.6)
                if index is None:
                    band(low, high, color=WALL, linewidth=0)
    if source.is_point and source.marker is not None:
        place = dict(zip("xyz", (*source.marker, source.z), strict=True))
        ax.plot(*(place[axis] for axis in cut.axes), "*", zorder=5, scalex=False, scaley=False, **STAR)


def mark_sources(ax: Axes, sources: Sequence[Source], top: float, wave: float, colour: str = "black") -> None:
    """A star on each line source, and an arrow along each wave that comes down to the height `top`."""
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    if points := [source.marker for source in sources if source.marker is not None]:
        ax.plot(*np.transpose(points), "*", zorder=5, scalex=False, scaley=False, **STAR)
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
