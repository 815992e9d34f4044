"""A map of the field, with the surfaces and bodies drawn in."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from scipy.ndimage import distance_transform_edt

from blochcell.equations.base import is_opaque
from blochsweep.errors import CaseError
from blochsweep.plots import canvas, scenery
from blochsweep.results import derived, window
from blochsweep.results.selection import Selection


class Component(NamedTuple):
    take: Callable[[np.ndarray], np.ndarray]
    label: str
    colours: Colormap | str
    signed: bool


COMPONENTS = {
    "real": Component(np.real, r"$\mathrm{Re}\ %s$", canvas.DIVERGING, True),
    "imag": Component(np.imag, r"$\mathrm{Im}\ %s$", canvas.DIVERGING, True),
    "abs": Component(np.abs, "$|%s|$", canvas.SEQUENTIAL, False),
    "intensity": Component(lambda u: np.abs(u) ** 2, "$|%s|^2$", canvas.SEQUENTIAL, False),
    "phase": Component(lambda u: np.angle(u, deg=True), r"$\arg\ %s$ (degrees)", "twilight", True),
}
SUPERSCRIPTS = {"total": "", "scattered": r"^\mathrm{s}", "incident": r"^\mathrm{i}"}
FLOW_LINES = 1.3  # Matplotlib's `density` of streamlines


def draw(
    chosen: Selection,
    windows: dict[str, window.Span | None],
    plane: str,
    at: float | None,
    part: str,
    component: str,
    quantity: str | None,
    ax: Axes | None,
) -> Axes:
    """`windows` are by the names of the axes."""
    name = derived.spelled(quantity or derived.usual(chosen)[0])
    quantity = {"E": "E2", "H": "H2"}.get(name, name)
    case, shown, cut = chosen.case, _component(quantity, component), window.cut_of(chosen, windows, plane, at)
    x, y = cut.spans
    across, up = _pixels(chosen, x, y, shown.signed)
    point: dict[str, Any] = {cut.axes[0]: across[None, :], cut.axes[1]: up[:, None], cut.normal: cut.at}
    found = derived.at_points(chosen, [quantity], point["x"], point["y"], point["z"], part, rough=True)
    sampled = found.to_dataarray().values[:, 0, 0]
    if (missing := np.isnan(sampled[0])).all():
        raise CaseError(f"y = {cut.at if cut.normal == 'y' else y}: the whole window lies inside the wall. Raise it.")
    # Pixels in a wall take the nearest value, so that the colour runs right up to its surface.
    nearest = tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))
    values = shown.take(np.linalg.norm(sampled, axis=0) if quantity == "S" else sampled[0])[nearest]

    limit = peak = float(np.abs(values).max()) or 1.0
    if component == "phase":
        limit = peak = 180.0
    elif quantity != "u" or not chosen.sources[0].has_orders:  # a singularity would take up the whole scale
        limit = float(np.quantile(np.abs(values), 1 - _off_scale(chosen, quantity))) or peak
    ax = canvas.map_axes(case, x, y, ax, right=1.3, names=cut.axes)
    image = ax.imshow(values, shown.colours, origin="lower", extent=(*x, *y), vmin=-limit * shown.signed, vmax=limit)
    image.set_interpolation("nearest" if component == "phase" else "hanning")
    image.set_interpolation_stage("data")  # colours that are blended afterwards lie off the map
    extend = "neither" if limit == peak else "both" if shown.signed else "max"
    bar = ax.inset_axes((1.025, 0, 0.03 * max(1, (y[1] - y[0]) / (x[1] - x[0])), 1))
    ax.figure.colorbar(image, cax=bar, label=shown.label % _symbol(chosen, quantity, part), extend=extend)
    if quantity == "S":
        sx, sy = np.ma.masked_invalid(sampled[["xyz".index(axis) for axis in cut.axes]])
        ax.streamplot(across, up, sx, sy, density=FLOW_LINES, color="#9fd8ff", linewidth=0.5, arrowsize=0.7)
        ax.set(xlim=x, ylim=y)
    ink = "black" if shown.signed else "white"
    if cut.normal == "z":
        _draw_scenery(ax, chosen, x, y, ink)
    else:
        scenery.draw_section(ax, chosen.case, chosen.sources[0], cut, chosen.wavelength_numbers[0], ink)
    canvas.set_title_of(ax, chosen)
    if cut.normal != "z" or chosen.sources[0].is_point:
        ax.set_title(f"{ax.get_title()}, in ${cut.normal}$ = {canvas.length(cut.at, case)}", fontsize="medium")
    return ax


def _component(quantity: str, component: str) -> Component:
    if component not in COMPONENTS:
        raise CaseError(f"component = {component!r}: use one of {', '.join(map(repr, COMPONENTS))}.")
    if not (quantity.startswith("S") or quantity.endswith("2")):
        return COMPONENTS[component]
    if component != "real" and not (quantity.endswith("2") and component == "intensity"):
        raise CaseError(f"component = {component!r}: {quantity} is a real number already. Leave it out.")
    if quantity.endswith("2"):
        return Component(np.real, "$|%s|^2$", canvas.SEQUENTIAL, False)
    return COMPONENTS["abs"] if quantity == "S" else COMPONENTS["real"]._replace(label="$%s$")


def _off_scale(chosen: Selection, quantity: str) -> float:
    """The share of the pixels. At an emitter, a vector is more singular than u."""
    return 0.02 if (quantity != "u" or chosen.sources[0].is_point) and chosen.sources[0].has_purcell else 0.002


def _symbol(chosen: Selection, quantity: str, part: str) -> str:
    """u is E_z or H_z, but for the scalar point source, whose field is no component of either."""
    if quantity == "u" and not chosen.sources[0].is_point:
        quantity = "Hz" if chosen.case.polarization == "TM" else "Ez"
    letter, axis = quantity[0], quantity[1:].rstrip("2")
    symbol = "u" if letter == "u" else f"{letter}_{axis}" if axis else rf"\mathbf{{{letter}}}"
    return symbol + SUPERSCRIPTS[part]


def _pixels(chosen: Selection, x: window.Span, y: window.Span, oscillating: bool) -> tuple[np.ndarray, np.ndarray]:
    wave = window.shortest_wave(chosen)
    across, up = window.pixel_centres(x, y, wave / 12, *((160, 320) if chosen.sources[0].is_point else (600, 1600)))
    if oscillating and max(across[1] - across[0], up[1] - up[0]) > wave / 2.5:
        text = "The window is too wide to resolve the waves, so the pattern is aliased. Narrow it, or show 'abs'."
        warnings.warn(text, stacklevel=4)
    return across, up


def _draw_scenery(ax: Axes, chosen: Selection, x: window.Span, y: window.Span, ink: str) -> None:
    shapes = scenery.shown(chosen.case, x, y)
    for shape, index in zip(shapes, scenery.fillings(chosen.case, chosen.wavelength_numbers[0])[1:], strict=True):
        if index is None:
            scenery.fill(ax, shape, facecolor=scenery.WALL)
        elif is_opaque(index):
            scenery.fill(ax, shape, facecolor=scenery.METAL, alpha=0.45)
    scenery.draw_outlines(ax, shapes, 0.9 if x[1] - x[0] < 25 * window.period_of(chosen) else 0.5, ink)
    wave = chosen.wavelengths[0] / window.indices(chosen)[0].real
    scenery.mark_sources(ax, chosen.sources, window.heights(chosen)[1], wave, ink)
