"""A map of the field, with the surfaces drawn in."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import distance_transform_edt

from blochcell.equations.base import is_opaque
from blochsweep.errors import CaseError
from blochsweep.plots import canvas, scenery
from blochsweep.results import window
from blochsweep.results.fields import field
from blochsweep.results.selection import Selection


class Component(NamedTuple):
    take: Callable[[np.ndarray], np.ndarray]
    label: str
    colours: str
    signed: bool


COMPONENTS = {
    "real": Component(np.real, r"$\mathrm{Re}\ %s$", "RdBu_r", True),
    "imag": Component(np.imag, r"$\mathrm{Im}\ %s$", "RdBu_r", True),
    "abs": Component(np.abs, "$|%s|$", "magma", False),
    "intensity": Component(lambda u: np.abs(u) ** 2, "$|%s|^2$", "magma", False),
    "phase": Component(lambda u: np.angle(u, deg=True), r"$\arg\ %s$ (degrees)", "twilight", True),
}
SYMBOLS = {"total": "u", "scattered": r"u^\mathrm{s}", "incident": r"u^\mathrm{i}"}


def draw(
    chosen: Selection, x: window.Span | None, y: window.Span | None, part: str, component: str, ax: Axes | None
) -> Axes:
    if component not in COMPONENTS:
        raise CaseError(f"component = {component!r}: use one of {', '.join(map(repr, COMPONENTS))}.")
    case, shown, indices = chosen.case, COMPONENTS[component], window.indices(chosen)
    default = window.default_window(chosen)
    x = default[0] if x is None else window.checked("x", x)
    y = default[1] if y is None else window.checked("y", y)
    u = _sample(chosen, x, y, part, shown.signed)
    values = shown.take(u)

    limit = peak = float(np.abs(values).max()) or 1.0
    if component == "phase":
        limit = peak = 180.0
    elif not chosen.sources[0].has_orders:  # a singularity or a hot spot would take up the whole scale
        limit = float(np.quantile(np.abs(values), 0.998)) or peak
    ax = canvas.map_axes(case, x, y, ax, right=1.3)
    image = ax.imshow(values, shown.colours, origin="lower", extent=(*x, *y), vmin=-limit * shown.signed, vmax=limit)
    image.set_interpolation("nearest" if component == "phase" else "hanning")
    extend = "neither" if limit == peak else "both" if shown.signed else "max"
    bar = ax.inset_axes((1.025, 0, 0.03 * max(1, (y[1] - y[0]) / (x[1] - x[0])), 1))
    ax.figure.colorbar(image, cax=bar, label=shown.label % SYMBOLS[part], extend=extend)

    lines, ink = scenery.surface_lines(case, x), "black" if shown.signed else "white"
    if case.wall is not None:
        scenery.fill_layer(ax, lines, len(lines) - 1, facecolor=scenery.WALL)
    for number, index in enumerate(indices[1:]):
        if is_opaque(index):
            scenery.fill_layer(ax, lines, number, facecolor=scenery.METAL, alpha=0.45)
    scenery.draw_surfaces(ax, lines, 0.9 if x[1] - x[0] < 25 * window.period_of(chosen) else 0.5, ink)
    top = window.heights(chosen)[1]
    scenery.mark_sources(ax, chosen.sources, top, chosen.wavelengths[0] / indices[0].real, ink)
    canvas.set_title_of(ax, chosen)
    return ax


def _sample(chosen: Selection, x: window.Span, y: window.Span, part: str, oscillating: bool) -> np.ndarray:
    """(rows, columns). Pixels in a wall take the nearest value, so that the colour runs right up to the surface."""
    wave = window.shortest_wave(chosen)
    across, up = window.pixel_centres(x, y, wave / 12, 600, 1600)
    if oscillating and max(across[1] - across[0], up[1] - up[0]) > wave / 2.5:
        text = "The window is too wide to resolve the waves, so the pattern is aliased. Narrow it, or show 'abs'."
        warnings.warn(text, stacklevel=4)
    u = field(chosen, across[None, :], up[:, None], part).values[0, 0]
    if (missing := np.isnan(u)).all():
        raise CaseError(f"y = {y}: the whole window lies inside the wall. Raise it.")
    return u[tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))]
