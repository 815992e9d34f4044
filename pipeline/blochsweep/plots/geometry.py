"""The media of a case over a few periods, with the mesh of one cell."""

from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from blochcell.elements.space import Space
from blochcell.equations.base import is_opaque
from blochsweep.case import Case
from blochsweep.plots import canvas, scan, scenery
from blochsweep.results.summary import medium_name

FURTHEST = 30  # cells from the first strip, past which others are left out


def draw(case: Case, wavelength: int, source: int | None, spaces: list[Space], length: float, ax: Axes | None) -> Axes:
    """With `source` None, all are shown.

    The mesh is that of the cell, which is `length` wide, under the first source shown; or those of the defects' strips.
    """
    period, indices = length, case.indices(wavelength)
    wave = case.wavelengths[wavelength] / indices[0].real
    sources = case.sources if source is None else case.sources[source : source + 1]
    traces = [case.scale * curve.trace[:, 1] for outline in case.outlines() for curve in outline]
    surfaces = np.concatenate([*traces, case.physics.length * np.array(case.physics.span)])
    top = surfaces.max()
    spaces = [each for each in spaces if each.box[0, 0] < spaces[0].box[1, 0] + FURTHEST]
    (left, low), (right, high) = (
        period * np.min([s.box[0] for s in spaces], 0),
        period * np.max([s.box[1] for s in spaces], 0),
    )
    home = (sources[0].marker or sources[0].footprint(top, wave) or (0.0, 0.0))[0]
    shift, beside = (
        (0.0, 0.25 * period) if case.has_defects else (period * np.floor((home - left) / period), 0.75 * period)
    )
    heights = [each.marker[1] for each in sources if each.marker is not None]
    near = [low, high, *(y for y in (*heights, *surfaces) if low - 3 * period < y < high + 3 * period)]
    x = (left + shift - beside, right + shift + beside)
    y = (min(near) - 0.15 * period, max(near) + (0.15 if len(heights) == len(sources) else 0.45) * period)
    own_figure = ax is None
    ax = canvas.map_axes(case, x, y, ax, right=1.8)
    scan.add_panels(case, ax, own_figure)

    shapes, media = scenery.shown(case, x, y), case.media
    colours = [_colour(n, max(abs(n) for n in indices if not is_opaque(n))) for n in scenery.fillings(case, wavelength)]
    ax.set_facecolor(colours[0])
    for shape, colour in zip(shapes, colours[1:], strict=True):
        scenery.fill(ax, shape, facecolor=colour)
    ax.add_collection(
        LineCollection(
            [edge for each in spaces for edge in _edges(each) * period + [shift, 0]], colors="0.3", linewidths=0.35
        ),
        False,
    )
    scenery.draw_outlines(ax, shapes, 1.3)
    for line in spaces[0].dtn_lines:
        ax.axhline(line.level * period, color=canvas.RED, linestyle="--", linewidth=1)
    scenery.mark_sources(ax, sources, top, wave)

    elements = sum(len(each.elements) for each in spaces)
    named = {fill(medium_name(medium), 18).replace("$", r"\$"): c for medium, c in zip(media, colours, strict=True)}
    key: list = [Patch(facecolor=c, edgecolor="0.3", linewidth=0.5, label=name) for name, c in named.items()][:10]
    key.append(Line2D([], [], color=canvas.RED, linestyle="--", linewidth=1, label="DtN line"))
    key.append(Line2D([], [], color="0.3", linewidth=0.5, label=f"{elements:,} elements\nof order {spaces[0].order}"))
    ax.legend(handles=key, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    canvas.set_title(ax, case, wavelength, (source or 0) if len(sources) == 1 else None)
    return ax


def _colour(index: complex | None, densest: float) -> tuple[float, float, float]:
    """White for vacuum, and a deeper blue for a denser medium."""
    if index is None or is_opaque(index):
        return to_rgb(scenery.WALL if index is None else scenery.METAL)
    depth = 0.5 * np.clip((index.real - 1) / max(densest - 1, 1), 0, 1)
    return tuple(1 - depth * (1 - np.array(to_rgb(canvas.BLUE))))


def _edges(space: Space) -> np.ndarray:
    """(edges, order + 1, 2): each edge once, through its nodes, so that a curved one is drawn curved."""
    nodes = space.elements[:, space.reference.edge_nodes].reshape(-1, space.order + 1)
    return space.nodes[nodes[np.unique(nodes[:, [0, -1]], axis=0, return_index=True)[1]]]
